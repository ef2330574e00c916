"""Prices, from operators' files as downloaded, from plain tables, or from pandas."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from .columns import Table
from .files import PathLike
from .quantity import Quantity, named_like
from .request import Markers, Request, Zone
from .selection import Looks
from .series import from_tables, load_tables
from .table import from_frame
from .units import PRICE


def read_prices(
    path: PathLike | pd.Series | pd.DataFrame,
    node: str | int | None = None,
    column: str | None = None,
    timezone: Zone | None = None,
    *,
    where: dict[str, object] | None = None,
    unit: str | None = None,
    missing: Markers | None = None,
    gaps: str = "keep",
    duplicates: str = "refuse",
    stamps: str | None = None,
    day_first: bool | None = None,
    time_column: str | None = None,
    start: Any = None,
    step_minutes: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Prices per MWh on a regular grid, labelled by zone-aware interval start.

    ``path`` is a file, a folder or a zip of files, a Series, or a frame such as gridstatus gives.
    Most files need only ``node`` or ``column``; a message names any other argument that is needed.

    node, column: the place and the price to read, where there are several.
    timezone: the zone of the result, and the clock of stamps whose zone is not otherwise known.
    where: keeps the rows with these values, as in ``{"market": "DAM"}``.
    unit: the file's unit, such as ``"ct/kWh"``.
    missing: numbers that mean no value, such as ``[-999]``.
    gaps: ``"keep"`` intervals with no value as NaN, ``"refuse"`` them, or ``"interpolate"``.
    duplicates: ``"refuse"`` two values for one interval, or take the first, last or mean.
    stamps: whether a stamp marks the ``"start"`` or the ``"end"`` of its interval.
    day_first: whether 01/02/2024 is in February.
    time_column: the column of stamps, where there are several.
    start: the first interval's start, for rows with no dates.
    step_minutes: the step of the result. Shorter intervals are averaged, and longer ones split.
    decimal, encoding: the decimal mark and the text encoding.

    ``attrs["notes"]`` of the result lists all that was skipped, assumed, converted or missing.
    ``attrs`` also holds the layout, node, column, unit and step_h.
    """
    options = dict(locals())
    del options["path"]
    request = Request(**options)
    if not isinstance(path, pd.Series | pd.DataFrame):
        return from_tables(load_tables(path, request), _PRICES, request)
    table, zone = from_frame(path)
    request.timezone = request.timezone or zone
    # In pandas, no value is NaN, and the numbers are the caller's own.
    request.missing = request.missing or []
    return from_tables([table], replace(_PRICES, check=None), request)


def _check_scale(table: Table, prices: np.ndarray, unit_stated: bool) -> None:
    sizes = np.abs(prices[~np.isnan(prices)])
    if not unit_stated and sizes.any() and sizes.max() < 1:
        raise InputError(
            f"{table.name} gives no unit, and with every price below 1 it may be per kWh. "
            "Pass unit=, such as 'EUR/kWh' or 'EUR/MWh'."
        )


_PRICES = Quantity(
    PRICE,
    Looks(
        named_like("price|preis|prix|pre[cz]|pri[sj]|hinta|cena|lb?mp|spp|rrp|mcp|(eur|usd)mwh"),
        unlike="load|demand|volume|speed",
    ),
    needs_dates=True,
    needs_zone=True,
    trims_blanks=True,
    check=_check_scale,
)
