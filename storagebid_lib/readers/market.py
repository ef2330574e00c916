"""A market from a folder of tables or from a MATPOWER case."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError
from ..market import Market, Network
from ..market.tables import checked_table
from .matpower import DEFAULT_BLOCKS, read_case


def read_market(
    path: str | PathLike[str],
    *,
    load_shape: ArrayLike | None = None,
    blocks: int = DEFAULT_BLOCKS,
    step_h: float = 1.0,
) -> Market:
    """Read a folder that holds lines, offers and loads, or a MATPOWER case file."""
    if Path(path).is_dir():
        lines, offers, loads = (
            pd.read_csv(Path(path) / f"{n}.csv") for n in ("lines", "offers", "loads")
        )
        return Market(Network(lines), offers, loads, step_h=step_h)
    return _from_case(path, load_shape, blocks, step_h)


def _from_case(
    path: str | PathLike[str], load_shape: ArrayLike | None, blocks: int, step_h: float
) -> Market:
    case = read_case(path)
    units = case.cost_blocks(blocks)
    min_mw, max_mw = (case.gen[limit][units.unit].to_numpy() for limit in ("PMIN", "PMAX"))
    units["capacity_mw"] = units.to_mw - units.from_mw
    block = ["unit", "bus", "capacity_mw", "price"]
    offers = units[block].assign(min_mw=units.capacity_mw.where(units.to_mw <= min_mw, 0))
    # Below zero a unit consumes: at its price down to PMIN, and at any price down to PMAX.
    consumes, always = units.to_mw <= 0, units.from_mw >= max_mw
    buses = case.live_buses
    loads = pd.DataFrame({"bus": buses.BUS_I, "load_mw": buses.PD})
    steady = pd.concat(
        [
            pd.DataFrame({"bus": buses.BUS_I, "load_mw": buses.GS})[buses.GS != 0],
            pd.DataFrame({"bus": units.bus, "load_mw": units.capacity_mw})[always],
        ]
    )
    shape = _shape([1] if load_shape is None else load_shape)
    loads = pd.concat([_shaped(loads, shape), _shaped(steady, shape.assign(factor=1))])
    return Market(
        case.network(), offers[~consumes], loads, units[block][consumes & ~always], step_h
    )


def _shape(load_shape: ArrayLike) -> pd.DataFrame:
    """``hour`` and ``factor``. A Series keeps its labels; anything else counts from hour 1."""
    if np.ndim(load_shape) != 1 or not np.size(load_shape):
        raise InputError("load_shape must be a list of factors, one for each period.")
    factors = pd.Series(load_shape)
    hours = (
        factors.index + 1 if factors.index.equals(pd.RangeIndex(len(factors))) else factors.index
    )
    if hours.has_duplicates:
        raise InputError(f"load_shape has hour {hours[hours.duplicated()][0]} more than once.")
    shape = {"hour": hours, "factor": factors.to_numpy()}
    return checked_table("load_shape", shape, ["hour"], ["factor"])


def _shaped(loads: pd.DataFrame, shape: pd.DataFrame) -> pd.DataFrame:
    table = shape.merge(loads, how="cross")
    return table.assign(load_mw=table.load_mw * table.factor).drop(columns="factor")
