"""The battery that every model shares, and its constraints."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from .errors import InfeasibleError, InputError, check_number
from .linear_program import Indices, LinearProgram


@dataclass(frozen=True)
class Battery:
    """A store of energy. Rates are measured at the grid, and wear is paid per MWh discharged.

    ``final_mwh=None`` leaves the last level free. ``bus`` matters only in a network.
    """

    capacity_mwh: float
    charge_mw: float
    discharge_mw: float
    initial_mwh: float = 0
    min_mwh: float = 0
    final_mwh: float | None = None
    charge_efficiency: float = 1
    discharge_efficiency: float = 1
    wear_cost_per_mwh: float = 0
    bus: Hashable | None = None

    def __post_init__(self) -> None:
        for name in ("capacity_mwh", "charge_mw", "discharge_mw", "min_mwh", "wear_cost_per_mwh"):
            check_number(name, getattr(self, name), at_least=0)
        for name in ("charge_efficiency", "discharge_efficiency"):
            efficiency = check_number(name, getattr(self, name), above=0)
            if efficiency > 1:
                raise InputError(
                    f"{name} is a fraction of at most 1, not {efficiency:g}: write 95% as 0.95."
                )
        levels = ["min_mwh", "initial_mwh"] + ([] if self.final_mwh is None else ["final_mwh"])
        for name in levels:
            level_mwh = check_number(name, getattr(self, name))
            if level_mwh > self.capacity_mwh:
                raise InputError(
                    f"{name} ({level_mwh:g}) is above capacity_mwh ({self.capacity_mwh:g})."
                )
            if level_mwh < self.min_mwh:
                raise InputError(f"{name} ({level_mwh:g}) is below min_mwh ({self.min_mwh:g}).")

    @property
    def lossless(self) -> bool:
        return self.charge_efficiency == 1 and self.discharge_efficiency == 1

    def stored_mwh(self, charged_mwh: Any, discharged_mwh: Any) -> Any:
        """The change in level. Takes numbers, arrays or Pyomo expressions."""
        return self.charge_efficiency * charged_mwh - discharged_mwh / self.discharge_efficiency

    def levels_mwh(self, sold_mw: ArrayLike, step_h: ArrayLike = 1.0) -> np.ndarray:
        """The level after each period of a net schedule, whose last axis is time."""
        sold_mwh = np.asarray(sold_mw, dtype=float) * np.asarray(step_h, dtype=float)
        change_mwh = self.stored_mwh(np.maximum(-sold_mwh, 0), np.maximum(sold_mwh, 0))
        return self.initial_mwh + np.cumsum(change_mwh, axis=-1)

    def check_reachable(self, horizon_h: float) -> None:
        """Refuse a final level that the rates cannot reach within ``horizon_h``."""
        if self.final_mwh is None:
            return
        lowest_mwh = self.initial_mwh + self.stored_mwh(0, self.discharge_mw * horizon_h)
        highest_mwh = self.initial_mwh + self.stored_mwh(self.charge_mw * horizon_h, 0)
        if not lowest_mwh - 1e-9 <= self.final_mwh <= highest_mwh + 1e-9:
            raise InfeasibleError(
                f"final_mwh ({self.final_mwh:g}) is out of reach: in {horizon_h:g} h the battery "
                f"can end between {max(lowest_mwh, self.min_mwh):g} and "
                f"{min(highest_mwh, self.capacity_mwh):g} MWh. Change final_mwh or the rates."
            )


def check_battery(battery: object, name: str = "battery") -> None:
    if not isinstance(battery, Battery):
        raise InputError(f"{name} must be a Battery, not {type(battery).__name__}.")


def add_battery(
    block: pyo.Block, battery: Battery, periods: Iterable[Hashable], step_h: float = 1.0
) -> None:
    """Give a Pyomo block ``charge``, ``discharge``, ``level``, ``sold`` and ``wear_cost``.

    level[t] = level[t-1] + step_h (η_c charge[t] − discharge[t] / η_d), and a lossy battery gets
    one binary a period, or it would burn energy at a negative price by doing both at once.
    """
    block.periods = pyo.Set(initialize=list(periods))
    times = block.periods
    battery.check_reachable(len(times) * step_h)
    block.charge = pyo.Var(times, bounds=(0, battery.charge_mw))
    block.discharge = pyo.Var(times, bounds=(0, battery.discharge_mw))
    block.level = pyo.Var(times, bounds=(battery.min_mwh, battery.capacity_mwh))
    block.sold = pyo.Expression(times, rule=lambda b, t: b.discharge[t] - b.charge[t])
    block.wear_cost = pyo.Expression(
        expr=battery.wear_cost_per_mwh * step_h * sum(block.discharge.values())
    )

    @block.Constraint(times)
    def energy_balance(b: pyo.Block, t: Hashable) -> Any:
        before = battery.initial_mwh if t == times.first() else b.level[times.prev(t)]
        return b.level[t] == before + step_h * battery.stored_mwh(b.charge[t], b.discharge[t])

    if battery.final_mwh is not None:
        block.final_level = pyo.Constraint(expr=block.level[times.last()] == battery.final_mwh)
    if not battery.lossless:
        block.charging = pyo.Var(times, domain=pyo.Binary)
        block.charge_only_if_charging = pyo.Constraint(
            times, rule=lambda b, t: b.charge[t] <= battery.charge_mw * b.charging[t]
        )
        block.discharge_only_if_not = pyo.Constraint(
            times, rule=lambda b, t: b.discharge[t] <= battery.discharge_mw * (1 - b.charging[t])
        )


class BatteryColumns(NamedTuple):
    """Where a battery's variables, in MW and MWh, stand in a ``LinearProgram``."""

    charge: Indices
    discharge: Indices
    level: Indices


def add_battery_columns(
    program: LinearProgram,
    battery: Battery,
    shape: int | tuple[int, ...],
    step_h: ArrayLike = 1.0,
    one_way: ArrayLike = True,
) -> BatteryColumns:
    """The constraints of ``add_battery`` as a matrix, with time on the last axis of ``shape``.

    A lossy battery gets a binary wherever ``one_way`` is true. The caller prices wear.
    """
    charge = program.variables(shape, upper=battery.charge_mw)
    discharge = program.variables(shape, upper=battery.discharge_mw)
    level = program.variables(shape, lower=battery.min_mwh, upper=battery.capacity_mwh)
    hours = np.broadcast_to(np.asarray(step_h, dtype=float), level.shape[-1:])
    battery.check_reachable(float(hours.sum()))
    start_mwh = np.zeros(level.shape)
    start_mwh[..., 0] = battery.initial_mwh
    balance = program.constraints(shape, lower=start_mwh, upper=start_mwh)
    program.add(balance, level)
    program.add(balance[..., 1:], level[..., :-1], -1)
    program.add(balance, charge, -battery.stored_mwh(hours, 0))
    program.add(balance, discharge, -battery.stored_mwh(0, hours))
    if battery.final_mwh is not None:
        program.set_bounds(level[..., -1], battery.final_mwh, battery.final_mwh)
    if not battery.lossless:
        where = np.broadcast_to(np.asarray(one_way, dtype=bool), level.shape)
        charging = program.variables(int(where.sum()), upper=1, integer=True)
        program.require([(charge[where], 1), (charging, -battery.charge_mw)], upper=0)
        program.require(
            [(discharge[where], 1), (charging, battery.discharge_mw)], upper=battery.discharge_mw
        )
    return BatteryColumns(charge, discharge, level)
