"""The batteries' own constraints, as matrix columns and as Pyomo blocks."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..battery import add_battery, add_battery_columns
from ..linear_program import Deadline, Indices, LinearProgram
from ..solver import solve
from .problem import Plan, Problem


class FleetColumns:
    """``charge`` and ``discharge`` are period × battery."""

    def __init__(self, program: LinearProgram, problem: Problem) -> None:
        self.program, self.problem = program, problem
        columns = [
            add_battery_columns(program, battery, len(problem.periods), problem.market.step_h)
            for battery in problem.fleet
        ]
        self.charge, self.discharge, _ = np.transpose(columns, (1, 2, 0))
        program.upper[self.charge], program.upper[self.discharge] = problem.buy_mw, problem.sell_mw

    def add_sales(self, rows: Indices, factors: Any = 1.0, period: Any = slice(None)) -> None:
        """Add ``factors`` × MW sold to ``rows``. Both broadcast against the battery axis."""
        self.program.add(rows, self.discharge[period], factors)
        self.program.add(rows, self.charge[period], -np.asarray(factors))

    def add_wear(self, profit_row: Indices) -> None:
        wear_per_mw = self.problem.market.step_h * self.problem.wear_per_mwh
        self.program.add(profit_row, self.discharge, -wear_per_mw)

    def sold_mw(self, values: np.ndarray) -> np.ndarray:
        return values[self.discharge] - values[self.charge]


def add_fleet(block: pyo.Block, problem: Problem) -> None:
    """Give a block ``battery[name]``, ``injection[hour, bus]`` at the sites, and ``wear_cost``."""
    market = problem.market
    hours, sites = list(market.hours), list(market.network.buses[problem.sites])

    @block.Block(list(problem.batteries))
    def battery(unit: pyo.Block, name: Hashable) -> None:
        add_battery(unit, problem.batteries[name], hours, market.step_h)

    @block.Expression(hours, sites)
    def injection(b: pyo.Block, hour: Hashable, bus: Hashable) -> Any:
        here = (name for name, unit in problem.batteries.items() if unit.bus == bus)
        return sum(b.battery[name].sold[hour] for name in here)

    block.wear_cost = pyo.Expression(expr=sum(unit.wear_cost for unit in block.battery.values()))


def solve_model(
    model: pyo.ConcreteModel, fleet: Any, problem: Problem, gap: float, solver: str, clock: Deadline
) -> Plan:
    """Solve a builder's model, and read the schedule from its block ``fleet``."""
    # Solving again with the binaries fixed removes what big-M rows let through within tolerance.
    report = solve(
        model, solver, clock.remaining_s(model.name), gap=gap, accept_incumbent=True, duals=True
    )
    units = [fleet.battery[name] for name in problem.batteries]
    sold_mw = np.array([[pyo.value(unit.sold[h]) for unit in units] for h in problem.market.hours])
    objective = pyo.value(next(model.component_data_objects(pyo.Objective)))
    bound = objective + report.gap * max(abs(objective), 1)
    return Plan(sold_mw, objective, bound, report.hit_time_limit)
