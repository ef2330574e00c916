"""One quantity over time, from any tables. Prices, wind, loads and tariffs all pass this way."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice
from .files import PathLike
from .grid import on_grid, settle_gaps, without_duplicates
from .intervals import Intervals, dated_intervals, undated_intervals
from .layouts import PLAIN, Layout, recognise
from .names import bare, counted, key, listing
from .request import Markers, NotHereError, Request, Zone
from .selection import Likely, Selection, select
from .table import Table, read_tables
from .time_columns import find_time_columns
from .units import PRICE, Unit, parse_unit
from .wall_times import HOUR_S

# Loggers and databases write these for "no value", but a price or a net load can really be one.
DOUBTFUL_MARKERS = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, -999999.0)


@dataclass(frozen=True)
class Quantity:
    """What is being read."""

    target: str | None  # its unit in the result; None takes MW, MWh or per MWh as the file implies
    likely: Likely
    needs_dates: bool = False
    needs_zone: bool = False
    markers: Sequence[float] = ()  # values that it cannot really take
    #: Refuses values, in the result's unit, that cannot be right. Told if the unit was stated.
    check: Callable[[Table, np.ndarray, bool], None] | None = None


@dataclass(frozen=True)
class _Piece:
    """What one table gives."""

    selection: Selection
    layout: Layout
    unit: Unit
    values: np.ndarray
    intervals: Intervals
    time_columns: set[int]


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
    return from_path(path, Quantity(to, named_like(pattern)), Request(**options))


def named_like(pattern: str) -> Likely:
    return lambda table, columns: [i for i in columns if re.search(pattern, key(table.columns[i]))]


def from_path(path: PathLike, quantity: Quantity, request: Request) -> pd.Series:
    expect = [str(name) for name in (request.column, request.time_column) if name is not None]
    tables, notes = read_tables(path, expect, decimal=request.decimal, encoding=request.encoding)
    request.notes += notes
    return from_tables(tables, quantity, request)


def from_tables(tables: list[Table], quantity: Quantity, request: Request) -> pd.Series:
    pieces, absences = [], []
    for table in tables:
        try:
            pieces.append(_piece(table, quantity, request))
        except NotHereError as error:
            absences.append((len(table), str(error)))
            request.note(f"Skipped {table.name}: {str(error).removeprefix(table.name).strip()}")
    if not pieces:
        raise InputError(max(absences)[1])
    _check_alike(pieces)
    first = pieces[0]
    name = first.selection.table.name
    series = _join(pieces, request)
    step_h = pd.Timedelta(series.index.freq).total_seconds() / HOUR_S
    target = quantity.target or first.unit.target
    if target == "MWh":
        series *= step_h
    if (number := first.intervals.first_number) is not None:
        skipped = int(series.index[0].timestamp() / HOUR_S / step_h + 0.5)
        series.index = pd.RangeIndex(len(series), name="period") + number + skipped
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


def _piece(table: Table, quantity: Quantity, request: Request) -> _Piece:
    layout = recognise(table)
    if quantity.target != PRICE:
        layout = replace(layout, price="", unit="")
    columns = find_time_columns(table, request.time_column)
    if not columns.dated:
        # Before anything else, so that a sheet of remarks is passed over whatever it holds.
        undated_intervals(table, columns, layout, request, quantity.needs_dates)
    selection = select(table, columns.all, layout, request, quantity.likely)
    table = selection.table
    values, written = table.measure(selection.column)
    values = _without_markers(table, values, layout, quantity, request)
    unit = _unit(selection, written, layout, quantity, request)
    if columns.dated:
        intervals = dated_intervals(table, columns, layout, request, quantity.needs_zone)
    else:
        intervals = undated_intervals(table, columns, layout, request, quantity.needs_dates)
    if quantity.needs_zone and intervals.zone is None:
        raise InputError(f"{table.name}: the time zone of start= is unknown. Pass timezone=.")
    values = values * unit.factor
    if quantity.check:
        quantity.check(table, values, bool(unit.written))
    if unit.target == "MWh":
        # Energy travels as power, which stays the same when intervals are split or averaged.
        values = values / (intervals.length / HOUR_S)
    for note in table.notes:
        request.note(note)
    return _Piece(selection, layout, unit, values, intervals, columns.all)


def _without_markers(
    table: Table, values: np.ndarray, layout: Layout, quantity: Quantity, request: Request
) -> np.ndarray:
    markers = quantity.markers if request.missing is None else request.missing
    marked = np.isin(values, markers)
    if marked.any():
        shown = ", ".join(f"{value:g}" for value in np.unique(values[marked]))
        request.note(f"Took {shown} as a marker of no value, in {counted(marked.sum(), 'row')}.")
    doubtful = np.isin(values, DOUBTFUL_MARKERS) & ~marked
    if request.missing is None and doubtful.any():
        where, value = table.where(int(doubtful.argmax())), values[doubtful][0]
        if layout.name == PLAIN.name:
            raise InputError(
                f"{where}: {value:g} may be real, or may mean no value. Pass missing=[{value:g}] "
                "to make it a gap, or missing=[] to keep it."
            )
        request.note(f"{where}: {value:g} is kept as real. missing=[{value:g}] makes it a gap.")
    return np.where(marked, np.nan, values)


def _unit(
    selection: Selection, written: str, layout: Layout, quantity: Quantity, request: Request
) -> Unit:
    """The caller's word first, then whatever stands nearest to the numbers."""
    table, target = selection.table, quantity.target
    heading = table.columns[selection.column]
    if request.unit is not None:
        texts = [str(request.unit)]
    else:
        beside = [i for i in map(table.find, ("currency", "unit", "units")) if i is not None]
        values = {i: sorted(set(table.text_at(i)) - {""}) for i in beside}
        for i, found in values.items():
            if len(found) > 1:
                raise InputError(
                    f"{table.name} mixes {listing(found)}. Choose one with "
                    f"where={{{table.columns[i]!r}: {found[0]!r}}}."
                )
        own = " ".join([heading, written, *(text for found in values.values() for text in found)])
        # Nord Pool's unit stands in the title, which may have been merged into the first name.
        titles = re.findall(r"\S+ ?/ ?[kM]Wh|m/s|km/h", f"{table.title} {table.columns[0]}", re.I)
        texts = [layout.unit or own.strip(), *titles[:1]]
    unit = next(filter(None, (parse_unit(text, target) for text in texts)), None)
    if unit is None:
        if request.unit is not None:
            raise InputError(
                f"unit={request.unit!r} is not known. Examples are 'EUR/MWh', 'ct/kWh', 'kW', "
                "'kWh', 'm/s', 'km/h', 'mph' and 'knots'."
            )
        taken = f"are taken as {target}" if target else "are left as they are"
        request.note(f"{heading!r} names no unit, so its values {taken}. unit= changes that.")
        return Unit("", target or "")
    if target and (unit.target == PRICE) != (target == PRICE):
        raise InputError(
            f"{table.name}: {heading!r} is in {unit.label}, not {target}. See column=."
        )
    if unit.factor != 1:
        request.note(f"Multiplied by {unit.factor:.6g}, from {unit.written!r} to {unit.label}.")
    return unit


def _check_alike(pieces: list[_Piece]) -> None:
    for what, found, remedy in (
        ("nodes", {p.selection.node for p in pieces}, "Choose one with node="),
        ("prices", {p.selection.product for p in pieces}, "Choose one with column="),
        ("currencies", {p.unit.currency for p in pieces}, "Read them apart"),
        ("units", {p.unit.target for p in pieces}, "Read them apart"),
        ("clocks", {str(p.intervals.zone) for p in pieces}, "Pass timezone="),
    ):
        if len({key(name) or name for name in found if name}) > 1:
            raise InputError(f"The files hold several {what}: {listing(sorted(found))}. {remedy}.")


def _join(pieces: list[_Piece], request: Request) -> pd.Series:
    frames = [
        pd.DataFrame({"start": p.intervals.start, "length": p.intervals.length, "value": p.values})
        for p in pieces
    ]
    rows = pd.concat(frames, keys=range(len(frames)), names=["piece", "row"]).reset_index()
    origins = rows[["piece", "row"]].to_numpy()

    def where(label: int) -> str:
        piece, row = origins[label]
        return pieces[piece].selection.table.where(row)

    def clash(one: int, other: int) -> str:
        remedy = "If the clocks go back there, pass timezone=. Otherwise pass"
        if origins[one, 0] == origins[other, 0]:
            piece = pieces[origins[one, 0]]
            table, column = piece.selection[:2]
            a, b = (table.take(origins[[label], 1]) for label in (one, other))
            for i in sorted(set(range(len(table.columns))) - piece.time_columns - {column})[::-1]:
                if a.cells[0, i] != b.cells[0, i] and "." not in (text := a.text_at(i)[0]):
                    remedy = f"Choose rows with where={{{table.columns[i]!r}: {text!r}}}, or pass"
        return (
            f"{where(one)} and {where(other)} give different values for one interval. {remedy} "
            "duplicates='first', 'last' or 'mean'."
        )

    valued, skipped = rows["value"].notna(), rows["start"].isna()
    if (valued & skipped).any():
        raise InputError(
            f"{where((valued & skipped).idxmax())}: that day has no such time on the clock. If the "
            "file ignores summer time, pass a fixed offset such as timezone='UTC-6'."
        )
    if not valued.any():
        table, column = pieces[0].selection[:2]
        raise InputError(f"{table.name}: the column {table.columns[column]!r} has no values.")
    inside = rows["start"].between(*rows["start"][valued].agg(["min", "max"]))
    for blank, place in (
        (skipped, "in the hour that spring skips"),
        (~inside & ~skipped, "before the first value or after the last"),
    ):
        if blank.any():
            request.note(f"Skipped {counted(blank.sum(), 'blank row')} {place}.")
    step = request.step_s or min(filter(None, (p.intervals.step for p in pieces)), default=None)
    rows = without_duplicates(rows[valued], request, clash)
    return on_grid(rows, step, pieces[0].intervals.zone, request, where)
