"""The models of ``bidding_model`` written as matrices, which is far quicker than Pyomo."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..battery import Battery, BatteryColumns, add_battery_columns
from ..errors import InputError, check_number
from ..linear_program import Indices, LinearProgram
from .operation import peak_hours
from .scenarios import Scenarios, check_scenarios


@dataclass(frozen=True)
class Problem:
    """The checked inputs that all methods share."""

    scenarios: Scenarios
    battery: Battery
    reserve_while_charging: bool = True
    risk_weight: float = 0
    risk_tail: float = 0.1

    def __post_init__(self) -> None:
        check_scenarios("scenarios", self.scenarios)
        if not isinstance(self.battery, Battery):
            raise InputError(f"battery must be a Battery, not {type(self.battery).__name__}.")
        if not isinstance(self.reserve_while_charging, bool | np.bool_):
            raise InputError(
                f"reserve_while_charging is True or False, not {self.reserve_while_charging!r}."
            )
        check_number("risk_weight", self.risk_weight, at_least=0, at_most=1)
        check_number("risk_tail", self.risk_tail, above=0, at_most=1)

    @property
    def most_reserve_mw(self) -> float:
        """A battery that stops charging gives reserve too."""
        return self.battery.discharge_mw + self.reserve_while_charging * self.battery.charge_mw


class BidProgram(NamedTuple):
    program: LinearProgram
    energy: Indices
    reserve: Indices


def day_ahead_program(problem: Problem) -> BidProgram:
    """P ≥ −charge_mw, R ≥ 0 and P + R ≤ discharge_mw; if asked, R = 0 wherever P < 0."""
    battery, length = problem.battery, len(problem.scenarios.hours)
    program = LinearProgram("the bidding problem", maximize=True)
    energy = program.variables(length, -battery.charge_mw, battery.discharge_mw)
    reserve = program.variables(length, upper=problem.most_reserve_mw)
    program.require([(energy, 1), (reserve, 1)], upper=battery.discharge_mw)
    if not problem.reserve_while_charging:
        buying = program.variables(length, upper=1, integer=True)
        # With the purchase as a variable of its own, these rows are the hour's convex hull.
        bought = program.variables(length)
        program.require([(energy, 1), (bought, 1)], lower=0)
        program.require([(bought, 1), (buying, -battery.charge_mw)], upper=0)
        offered = [(energy, 1), (bought, 1), (reserve, 1)]
        program.require([*offered, (buying, battery.discharge_mw)], upper=battery.discharge_mw)
    return BidProgram(program, energy, reserve)


def add_path(
    program: LinearProgram, problem: Problem, parts: list[Indices], one_way: ArrayLike
) -> BatteryColumns:
    """A battery whose net sale is the sum of ``parts``."""
    shape = np.broadcast_shapes(*(part.shape for part in parts))
    path = add_battery_columns(program, problem.battery, shape, problem.scenarios.step_h, one_way)
    program.require([(path.charge, 1), (path.discharge, -1), *((x, 1) for x in parts)], 0, 0)
    return path


def scenario_program(problem: Problem, method: str) -> BidProgram:
    """The program of ``immediate``, ``peak`` or ``exact``, with a profit for each scenario."""
    bids = program, energy, reserve = day_ahead_program(problem)
    scenarios, battery = problem.scenarios, problem.battery
    da_energy, da_reserve, ha_energy, ha_reserve, call_mw = scenarios.arrays()
    terms = [(energy, da_energy), (reserve, da_reserve)]
    if method == "immediate":
        used = _add_calls(bids, problem, enforced=ha_reserve < ha_energy)
        path = add_path(program, problem, [energy, reserve], one_way=True)
        terms += [(reserve, ha_energy), (used, ha_reserve - ha_energy)]
    else:
        used = _add_calls(bids, problem, enforced=np.full(call_mw.shape, method == "exact"))
        may_sell = peak_hours(scenarios) if method == "peak" else True
        sold = program.variables(call_mw.shape, upper=np.where(may_sell, np.inf, 0))
        path = add_path(program, problem, [energy, used, sold], one_way=ha_energy < 0)
        terms += [(used, ha_reserve), (sold, ha_energy)]
        if method == "peak":
            plan = add_path(program, problem, [energy, reserve], one_way=False)
            program.require([(path.level, 1), (plan.level, -1)], lower=0)
            if not battery.lossless:  # Without losses, the row above says the same.
                waiting = program.variables(call_mw.shape)
                balance = program.require([(waiting, 1), (reserve, -1), (used, 1), (sold, 1)], 0, 0)
                program.add(balance[:, 1:], waiting[:, :-1], -1)
    terms.append((path.discharge, np.full(call_mw.shape, -battery.wear_cost_per_mwh)))
    _add_objective(program, problem, terms)
    return bids


def _add_calls(bids: BidProgram, problem: Problem, enforced: np.ndarray) -> Indices:
    """v ≤ min(r_max, R), with equality where ``enforced``.

    An hour's calls, sorted, cut R into steps that fill from the bottom. All the scenarios share
    the steps, which makes the relaxation far tighter than a big-M for each.
    """
    program = bids.program
    call_mw = np.minimum(problem.scenarios.reserve_call_mw.to_numpy(), problem.most_reserve_mw)
    used = np.empty(call_mw.shape, dtype=np.intp)
    for t, reserve in enumerate(bids.reserve):
        called = call_mw[:, t] > 0
        if not (enforced[:, t] & called).any():
            used[:, t] = program.variables(len(call_mw), upper=call_mw[:, t])
            program.require([(used[called, t], 1), (reserve, -1)], upper=0)
            continue
        edges_mw, rank = np.unique(
            [0, problem.most_reserve_mw, *call_mw[:, t]], return_inverse=True
        )
        reached = program.variables(len(edges_mw), upper=edges_mw)
        filled = program.variables(len(edges_mw) - 1, upper=1)
        program.require([(reached[1:], 1), (reached[:-1], -1), (filled, -np.diff(edges_mw))], 0, 0)
        program.require([(reached[-1:], 1), (reserve, -1)], 0, 0)
        strict = np.isin(np.arange(1, len(filled)), rank[2:][enforced[:, t]])
        passed = program.variables(len(strict), upper=1, integer=strict)
        program.require([(filled[1:], 1), (passed, -1)], upper=0)
        program.require([(passed, 1), (filled[:-1], -1)], upper=0)
        used[:, t] = reached[rank[2:]]
    return used


def _add_objective(
    program: LinearProgram, problem: Problem, terms: list[tuple[Indices, np.ndarray]]
) -> None:
    """(1 − w) E[profit] + w CVaR, where a scenario's profit is the sum of (columns, prices)."""
    weight, step_h = problem.scenarios.probability.to_numpy(), problem.scenarios.step_h
    for columns, price in terms:
        value = (1 - problem.risk_weight) * step_h * weight[:, None] * price
        np.add.at(program.cost, np.broadcast_to(columns, price.shape), value)
    if problem.risk_weight:
        threshold = program.variables(1, lower=-np.inf, cost=problem.risk_weight)
        cost = -problem.risk_weight * weight / problem.risk_tail
        shortfall = program.variables(len(weight), cost=cost)
        rows = program.require([(shortfall, 1), (threshold, -1)], lower=0)
        for columns, price in terms:
            program.add(rows[:, None], columns, step_h * price)
