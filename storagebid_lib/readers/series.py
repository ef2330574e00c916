"""One quantity over time, from any tables. Prices, wind, loads and tariffs all pass this way."""

from typing import Any

import pandas as pd

from ..errors import InputError, check_choice
from .columns import Table
from .files import PathLike
from .grid import settle_gaps
from .names import bare
from .pieces import join, read_piece
from .quantity import Quantity, named_like
from .request import Markers, NotHereError, Request, Zone
from .selection import Looks
from .table import read_tables
from .units import PRICE
from .wall_times import HOUR_S


def read_series(
    path: PathLike,
    column: str | None = None,
    timezone: Zone | None = None,
    *,
    to: str | None = None,
    node: str | int | None = None,
    where: dict[str, object] | None = None,
    unit: str | None = None,
    missing: Markers | None = None,
    gaps: str = "refuse",
    duplicates: str = "refuse",
    stamps: str | None = None,
    day_first: bool | None = None,
    time_column: str | None = None,
    start: Any = None,
    step_minutes: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """A load or a tariff, by interval start or, if the file has no dates, by period number.

    Values come in MW, MWh or money per MWh, whichever the file's unit implies. ``to`` asks for
    one of ``"MW"``, ``"MWh"`` (in each interval) and ``"per MWh"``. The other arguments, and
    the result's ``attrs``, are those of ``read_prices``.
    """
    options = dict(locals())
    del options["path"], options["to"]
    check_choice("to", to, (None, "MW", "MWh", PRICE))
    pattern = "price|tariff|rate" if to == PRICE else "load|demand|consum" if to else "$^"
    request = Request(**options)
    return from_tables(
        load_tables(path, request), Quantity(to, Looks(named_like(pattern))), request
    )


def load_tables(path: PathLike, request: Request) -> list[Table]:
    expect = [str(name) for name in (request.column, request.time_column) if name is not None]
    tables, notes = read_tables(path, expect, decimal=request.decimal, encoding=request.encoding)
    request.notes += notes
    return tables


def from_tables(tables: list[Table], quantity: Quantity, request: Request) -> pd.Series:
    pieces, absences = [], []
    for table in tables:
        try:
            pieces.append(read_piece(table, quantity, request))
        except NotHereError as error:
            absences.append((len(table), str(error)))
            request.note(f"Skipped a table: {error}")
    if not pieces:
        raise InputError(max(absences)[1])
    first = pieces[0]
    name = first.selection.table.name
    series = join(pieces, request, trim=quantity.trims_blanks)
    step_h = pd.Timedelta(series.index.freq).total_seconds() / HOUR_S
    target = quantity.target or first.unit.target
    if target == "MWh":
        series *= step_h
    if (number := first.intervals.first_number) is not None:
        series.index = pd.RangeIndex(number, number + len(series), name="period")
    series = settle_gaps(series, name, request)
    table, column, node, product = first.selection
    series.name = bare(table.columns[column])
    series.attrs = {
        "layout": first.layout.name,
        "node": node,
        "column": f"{table.columns[column]} {product}".strip(),
        "unit": first.unit.label if target == first.unit.target else target,
        "step_h": step_h,
        "notes": request.notes,
    }
    return series
