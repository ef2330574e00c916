"""What each table gives of a series, and those pieces joined."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import InputError
from .columns import Table, as_text
from .grid import on_grid, without_duplicates
from .intervals import Intervals, dated_intervals, undated_intervals
from .layouts import Layout, recognise
from .names import bare, counted, key, listing
from .numerals import is_decimal
from .quantity import Quantity, find_unit, without_markers
from .request import NotHereError, Request
from .selection import Selection, select
from .time_columns import find_time_columns
from .units import PRICE, Unit
from .wall_times import HOUR_S


@dataclass(frozen=True)
class Piece:
    """What one table gives."""

    selection: Selection
    layout: Layout
    unit: Unit
    values: np.ndarray
    intervals: Intervals
    time_columns: set[int]


def read_piece(table: Table, quantity: Quantity, request: Request) -> Piece:
    layout = recognise(table)
    if quantity.target != PRICE:
        layout = replace(layout, price="", unit="")
    columns = find_time_columns(table, request.time_column)
    if quantity.needs_dates and not columns.dated and request.start is None:
        raise NotHereError(
            f"{table.name} has no column of dates. Name it with time_column=, or pass start= and "
            "step_minutes= for rows that follow each other."
        )
    selection = select(table, columns.all, layout, request, quantity.looks)
    table = selection.table
    values, written = table.measure(selection.column, quantity.grouped)
    values = without_markers(table, values, layout, quantity, request)
    unit = find_unit(selection, written, layout, quantity, request)
    if columns.dated:
        intervals = dated_intervals(table, columns, layout, request, quantity.needs_zone)
    else:
        intervals = undated_intervals(table, columns, layout, request)
    if quantity.needs_zone and intervals.zone is None:
        raise InputError(f"{table.name}: the time zone of start= is unknown. Pass timezone=.")
    values = values * unit.factor
    if quantity.check:
        quantity.check(table, values, unit.complete)
    if unit.target == "MWh":
        # Energy travels as power, which stays the same when intervals are split or averaged.
        values = values / (intervals.length / HOUR_S)
    for note in table.notes:
        request.note(note)
    return Piece(selection, layout, unit, values, intervals, columns.all)


def _check_alike(pieces: list[Piece]) -> None:
    for what, found, remedy in (
        ("nodes", {p.selection.node for p in pieces}, "Choose one with node="),
        ("prices", {p.selection.product for p in pieces}, "Choose one with column="),
        ("currencies", {p.unit.currency for p in pieces}, "Read them apart"),
        ("units", {p.unit.target for p in pieces}, "Read them apart"),
        ("clocks", {str(p.intervals.zone) for p in pieces}, "Pass timezone="),
    ):
        if len({key(name) or name for name in found if name}) > 1:
            raise InputError(f"The files hold several {what}: {listing(sorted(found))}. {remedy}.")


def join(pieces: list[Piece], request: Request, trim: bool) -> pd.Series:
    """One series on a regular grid. ``trim`` leaves out blank rows at its two ends."""
    _check_alike(pieces)
    headings = [p.selection.table.columns[p.selection.column] for p in pieces]
    if len({key(bare(heading)) for heading in headings}) > 1:
        request.note(f"Joined columns with different names: {listing(headings)}.")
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
        (piece, a), (other_piece, b) = origins[[one, other]]
        remedy = _remedy(pieces[piece], a, b) if piece == other_piece else "Read them apart"
        return (
            f"{where(one)} and {where(other)} give different values for one interval. {remedy}, "
            "or pass duplicates='first', 'last' or 'mean'."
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
    ends = rows["start"][valued if trim else ~skipped].agg(["min", "max"])
    inside = rows["start"].between(*ends)
    for blank, place in (
        (skipped, "in the hour that spring skips"),
        (~inside & ~skipped, "before the first value or after the last"),
    ):
        if blank.any():
            request.note(f"Skipped {counted(blank.sum(), 'blank row')} {place}.")
    step = request.step_s or min(filter(None, (p.intervals.step for p in pieces)), default=None)
    edges = rows["start"].isin(ends) & ~rows["start"].isin(rows["start"][valued])
    rows = without_duplicates(rows[valued | edges], request, clash)
    return on_grid(rows, step, pieces[0].intervals.zone, request, where)


def _remedy(piece: Piece, one: int, other: int) -> str:
    """What would tell two rows for the same interval apart."""
    table, column = piece.selection[:2]
    if table.sources[one] != table.sources[other]:
        return "If the files or sheets are different places, name one with node="
    for i, name in enumerate(table.columns):
        a, b = map(as_text, table.cells[[one, other], i])
        if a != b and i not in {column, *piece.time_columns} and not any(map(is_decimal, (a, b))):
            return f"Choose rows with where={{{name!r}: {a!r}}}"
    return "If the clocks go back there, name their zone with timezone="
