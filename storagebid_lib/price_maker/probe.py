"""Clear one period at many injections of the fleet, and many periods in one LP.

The market here is elastic: a line may be overloaded at the congestion cap, and a bus may be left
short or long at the price cap. It always clears, and its duals are the prices that obey the caps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..linear_program import Deadline, LinearProgram
from ..market.program import TOLERANCE_MW
from .problem import Problem

# The simplex method slows down per block as independent blocks are added to one LP.
COLUMNS_PER_LP = 20_000


class Reading(NamedTuple):
    """By point: prices by bus, shadow prices and flows by limited line, and any use of slack."""

    prices: np.ndarray
    shadow_prices: np.ndarray
    flows_mw: np.ndarray
    strained: np.ndarray


class SmallMarket:
    """One period in shift-factor form, with only the ``watched`` lines limited."""

    def __init__(self, problem: Problem, period: int, watched: np.ndarray) -> None:
        self.problem, self.watched = problem, watched
        bus, lower_mw, upper_mw, price, self.load_mw = problem.periods[period]
        self.factors = np.vstack([problem.in_island, problem.ptdf[watched]])
        islands = len(problem.in_island)
        self.room_mw = np.r_[np.zeros(islands), problem.limit_mw[watched]]
        self.shift_mw = np.r_[np.zeros(islands), problem.shift_mw[watched]]

        # Only a bus whose price could pass the cap needs slack.
        lowest, highest = problem.price_bounds(period, watched)
        short = np.flatnonzero(highest > problem.price_cap)
        long = np.flatnonzero(lowest < -problem.price_cap)
        self.bus = np.r_[bus, short, long]
        self.sign = np.r_[np.ones(len(bus) + len(short)), -np.ones(len(long))]
        overload = np.eye(len(self.factors))[:, islands:]
        self.matrix = np.hstack([self.factors[:, self.bus] * self.sign, overload, -overload])
        self.price = price
        self.penalty = np.repeat(
            [problem.price_cap, problem.congestion_cap], [len(short) + len(long), 2 * len(watched)]
        )
        self.lower_mw = np.r_[lower_mw, np.zeros(len(self.penalty))]
        self.upper_mw = np.r_[upper_mw, np.full(len(self.penalty), np.inf)]

    def add_to(
        self, program: LinearProgram, points_mw: np.ndarray, harshness: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """A copy of the period for each point, with the caps multiplied by ``harshness``."""
        cost = np.r_[self.price, harshness * self.penalty]
        columns = program.variables((len(points_mw), len(cost)), self.lower_mw, self.upper_mw, cost)
        need_mw = self.factors @ self.load_mw - self.shift_mw
        need_mw = need_mw - points_mw @ self.factors[:, self.problem.sites].T
        rows = program.constraints(need_mw.shape, need_mw - self.room_mw, need_mw + self.room_mw)
        row, column = np.nonzero(self.matrix)
        program.add(rows[:, row], columns[:, column], self.matrix[row, column])
        return columns, rows

    def read(self, points_mw: np.ndarray, values: np.ndarray, duals: np.ndarray) -> Reading:
        problem = self.problem
        shadow_prices = np.zeros((len(duals), len(problem.lines)))
        shadow_prices[:, self.watched] = 0.0 - duals[:, len(problem.in_island) :]
        flows_mw = (
            (values[:, : len(self.bus)] * self.sign) @ problem.ptdf[:, self.bus].T
            + points_mw @ problem.ptdf[:, problem.sites].T
            + (problem.shift_mw - problem.ptdf @ self.load_mw)
        )
        strained = values[:, len(self.price) :].max(axis=1, initial=0) > TOLERANCE_MW
        return Reading(duals @ self.factors, shadow_prices, flows_mw, strained)


class Query(NamedTuple):
    """``points_mw`` is point × site."""

    market: SmallMarket
    points_mw: np.ndarray
    harshness: float


def probe(queries: Sequence[Query], solver: str, clock: Deadline) -> list[Reading]:
    """Answer every query, with as few calls to the solver as is efficient."""
    parts: list[list[Reading]] = [[] for _ in queries]
    pending = [
        (number, market, points_mw[start : start + size], harshness)
        for number, (market, points_mw, harshness) in enumerate(queries)
        for size in [1 + COLUMNS_PER_LP // len(market.lower_mw)]
        for start in range(0, len(points_mw), size)
    ][::-1]
    while pending:
        program, placed = LinearProgram("the search for price regions"), []
        while pending and len(program.cost) < COLUMNS_PER_LP:
            number, market, points_mw, harshness = pending.pop()
            placed.append(
                (number, market, points_mw, *market.add_to(program, points_mw, harshness))
            )
        solution = program.solve(
            solver, clock.remaining_s(program.name), options={"highs": {"presolve": "off"}}
        )
        for number, market, points_mw, columns, rows in placed:
            parts[number].append(
                market.read(points_mw, solution.values[columns], solution.duals[rows])
            )
    return [Reading(*map(np.concatenate, zip(*part, strict=True))) for part in parts]
