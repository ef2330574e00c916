"""MILP (53) of Mohsenian-Rad's paper as it is printed, for the benchmark to time.

It has bus angles, a price and a quantity for each bid, power in GW, and one large number L. The
library's ``kkt`` solves the same problem, faster. This one is only for lossless batteries that
start empty, fixed loads and one island.
"""

from typing import Any

import pyomo.environ as pyo

import storagebid_lib as sb
from storagebid_lib.market import Market

L = 1000


def profit_as_printed(market: Market, batteries: list[sb.Battery]) -> float:
    network = market.network
    buses = range(len(network.buses))
    susceptance = network.susceptance_pu.tolist()
    ends = network.positions(network.lines.from_bus), network.positions(network.lines.to_bus)
    lines = list(zip(*ends, susceptance, (network.lines.limit_mw / 1000).tolist(), strict=True))
    model = pyo.ConcreteModel("the paper's MILP")
    model.free, model.positive = pyo.VarList(), pyo.VarList(domain=pyo.NonNegativeReals)
    model.binary, model.rows = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
    require = model.rows.add

    def multiplier(slack: Any) -> Any:
        """(24) to (46): a constraint slack ≥ 0, and its multiplier, one of which is zero."""
        dual, switch = model.positive.add(), model.binary.add()
        require(slack >= 0)
        require(dual <= L * (1 - switch))
        require(slack <= L * switch)
        return dual

    profit, levels = 0, [0] * len(batteries)
    for bus, _, upper_mw, offered, load_mw in market.periods:
        price, angle = ([model.free.add() for _ in buses] for _ in range(2))
        require(angle[0] == 0)
        surplus, angle_gradient = (-load_mw / 1000).tolist(), [0] * len(buses)
        profit -= sum(load * price[n] for n, load in enumerate(surplus))
        for n, upper, offer in zip(bus, (upper_mw / 1000).tolist(), offered.tolist(), strict=True):
            output = model.free.add()
            at_lower, at_upper = multiplier(output), multiplier(upper - output)
            require(offer - price[n] - at_lower + at_upper == 0)
            surplus[n] += output
            profit -= offer * output + upper * at_upper
        for i, battery in enumerate(batteries):
            (n,) = network.positions([battery.bus])
            sell, buy, selling = model.positive.add(), model.positive.add(), model.binary.add()
            sold, bid_price, level = model.free.add(), model.free.add(), model.positive.add()
            require(sell <= selling * battery.discharge_mw / 1000)
            require(buy <= (1 - selling) * battery.charge_mw / 1000)
            require(level == levels[i] - sold)
            require(level <= battery.capacity_mwh / 1000)
            require(bid_price - price[n] - multiplier(sold + buy) + multiplier(sell - sold) == 0)
            surplus[n] += sold
            levels[i] = level
        for start, end, weight, limit in lines:
            flow, spread = weight * (angle[start] - angle[end]), price[start] - price[end]
            if limit < float("inf"):
                forward, backward = multiplier(limit - flow), multiplier(limit + flow)
                spread += forward - backward
                profit -= limit * (forward + backward)
            for n, sign in ((start, 1), (end, -1)):
                surplus[n] -= sign * flow
                angle_gradient[n] += sign * weight * spread
        for n in buses:
            require(surplus[n] == 0)
            require(angle_gradient[n] == 0)
    model.profit = pyo.Objective(expr=1000 * profit, sense=pyo.maximize)
    sb.solve(model)
    return pyo.value(model.profit)
