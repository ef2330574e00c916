"""Economic bids: a price and a quantity for each battery and period, the same in all scenarios.

An offer to sell clears in full above its price, not at all below it, and in any part at it; a bid
to buy likewise. With ``least`` and ``most`` the ends of the bid, one of them zero, that is

    sold > least  ⇒  price ≥ bid price,        sold < most  ⇒  price ≤ bid price.
"""

from collections.abc import Hashable

import numpy as np
import pyomo.environ as pyo

from .problem import Problem
from .reclear import AT_BOUND_MW, SAME_PRICE
from .settlement import failed_check


def add_economic_bids(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Tie the fleets and ``kkt`` prices in ``model.scenario`` together by ``bid[hour, name]``."""
    hours, scenarios = problem.market.hours, list(model.scenario)

    @model.Block(list(hours), list(problem.batteries))
    def bid(b: pyo.Block, hour: Hashable, name: Hashable) -> None:
        number = problem.names.get_loc(name)
        sell_mw, buy_mw = problem.sell_mw[number], problem.buy_mw[number]
        sold = {k: model.scenario[k].battery[name].sold[hour] for k in scenarios}
        price = {k: model.scenario[k].hour[hour].price[problem.bus[number]] for k in scenarios}
        lowest, highest = min(p.lb for p in price.values()), max(p.ub for p in price.values())
        b.price = pyo.Var(bounds=(lowest, highest))
        b.most, b.least = pyo.Var(bounds=(0, sell_mw)), pyo.Var(bounds=(-buy_mw, 0))
        b.selling = pyo.Var(domain=pyo.Binary)
        b.above = pyo.Var(scenarios, domain=pyo.Binary)
        b.below = pyo.Var(scenarios, domain=pyo.Binary)
        b.offer_only_if_selling = pyo.Constraint(expr=b.most <= sell_mw * b.selling)
        b.bid_only_if_not = pyo.Constraint(expr=b.least >= -buy_mw * (1 - b.selling))
        b.clearing = pyo.ConstraintList()
        for k in scenarios:
            b.clearing.add(sold[k] >= b.least)
            b.clearing.add(sold[k] <= b.most)
            b.clearing.add(sold[k] <= b.least + max(sell_mw, buy_mw) * b.above[k])
            b.clearing.add(sold[k] >= b.most - max(sell_mw, buy_mw) * b.below[k])
            b.clearing.add(price[k] >= b.price - (highest - price[k].lb) * (1 - b.above[k]))
            b.clearing.add(price[k] <= b.price + (price[k].ub - lowest) * (1 - b.below[k]))


def read_bids(sold_mw: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The quantity and the price of the bids that clear like this, from arrays by scenario.

    The price is midway between the scenarios that take the bid and those that leave it. It is NaN
    where the bid does the same in all, and so needs none.
    """
    most_mw, least_mw = np.maximum(sold_mw.max(axis=0), 0), np.minimum(sold_mw.min(axis=0), 0)
    at_most = np.where(sold_mw > least_mw + AT_BOUND_MW, prices, np.inf).min(axis=0)
    at_least = np.where(sold_mw < most_mw - AT_BOUND_MW, prices, -np.inf).max(axis=0)
    both_ways = np.minimum(most_mw, -least_mw) > AT_BOUND_MW
    if (both_ways | (at_least > at_most + SAME_PRICE)).any():
        raise failed_check("no single bid gives a battery's trades in all the scenarios")
    priced = np.isfinite(at_least) & np.isfinite(at_most)
    return most_mw + least_mw, np.where(priced, [at_least, at_most], np.nan).mean(axis=0)
