"""The tolerant table reader that every other reader stands on."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice
from . import header
from .columns import Table, as_text, one_source
from .files import PathLike, Unpacker
from .names import clean, counted, key, listing, matches, quoted
from .sheets import Sheet, read_sheets, tidy


def read_table(
    path: PathLike,
    expect: Sequence[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The one table in a file. ``expect`` names some columns, to find its header or sheet."""
    tables, notes = read_tables(path, expect, decimal=decimal, encoding=encoding)
    hits = [sum(bool(matches(name, table.columns)) for name in expect) for table in tables]
    best = [table for table, count in zip(tables, hits, strict=True) if count == max(hits)]
    if len(best) > 1:
        raise InputError(f"Found several tables: {listing(t.name for t in best)}. Keep only one.")
    notes += [f"Skipped {table.name}." for table in tables if table is not best[0]]
    return replace(best[0], notes=(*notes, *best[0].notes))


def read_tables(
    path: PathLike,
    expect: Sequence[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[list[Table], list[str]]:
    """Every table in a file, folder or archive, and notes on what was skipped.

    Files and sheets with the same header are joined into one table.
    """
    check_choice("decimal", decimal, (None, ".", ","))
    unpacker = Unpacker()
    alike: dict[object, list[Table]] = {}
    name = ""
    for name, content in unpacker.contents(path):
        found = [
            table
            for sheet in read_sheets(name, content, encoding)
            for section in _sections(sheet)
            if (table := _from_sheet(section, expect, decimal))
        ]
        if not found:
            unpacker.notes.append(f"Skipped {name}, which has no rows of data.")
        for table in found:
            # A title may name the currency or the node; its dates and counts do not matter.
            title = re.sub(r"\b\d+\b", "", table.title)
            form = (*map(key, table.columns), table.units, table.separator, title)
            alike.setdefault(form, []).append(table)
    if not alike:
        skipped = unpacker.notes[:3] if len(unpacker.notes) > 1 or not name else []
        raise InputError(" ".join([f"{path} is empty: it has no rows of data.", *skipped]))
    return [_join(tables) for tables in alike.values()], unpacker.notes


def _sections(sheet: Sheet) -> Iterator[Sheet]:
    """AEMO's reports hold several tables, whose rows start with I (header) or D (data)."""
    marks = sheet.cells[:, 0] if sheet.cells.size else np.array([])
    if list(marks[:2]) != ["C", "I"]:
        yield sheet
        return
    bounds = np.flatnonzero((marks == "I") | (marks == "C"))
    for start, end in zip(bounds, [*bounds[1:], len(marks)], strict=True):
        if marks[start] == "I":
            yield replace(sheet, cells=sheet.cells[start:end], first_row=int(start) + 1)


def _from_sheet(sheet: Sheet, expect: Sequence[str], decimal: str | None) -> Table | None:
    """The table on a sheet, or None if the sheet has no data."""
    filled = sheet.cells != ""
    rows = np.flatnonzero(filled.any(axis=1))
    if not rows.size:
        return None
    cells = sheet.cells[rows]
    parts = header.split(cells, expect)
    if not parts.body.size:
        return None
    names = cells[parts.header] if parts.header is not None else np.full(cells.shape[1], "")
    if parts.header:
        # In a header of two rows, the time columns are often named in the upper one alone.
        above = cells[parts.header - 1]
        names = np.where(names == "", above, names) if (above != "").sum() > 2 else names
    numbers = rows[parts.body] + sheet.first_row
    in_body = filled[rows[parts.body]]
    kept = np.flatnonzero((names != "") | in_body.any(axis=0))
    last_named = np.flatnonzero(names != "").max(initial=-1)
    beyond = in_body[:, last_named + 1 :].any(axis=1)
    if last_named >= 0 and sheet.separator == "," and beyond.any():
        raise InputError(
            f"{sheet.name}, row {numbers[beyond.argmax()]}: there are more cells than "
            "column names. A number or name that holds a comma must stand in quotes."
        )
    skipped = {
        "above the header": parts.title,
        "under the header": parts.units,
        "below the data": parts.footer,
    }
    return Table(
        sheet.name,
        tuple(as_text(names[i]) or f"column {i + 1}" for i in kept),
        cells[parts.body][:, kept],
        numbers,
        one_source(sheet.name, len(numbers)),
        tuple(_line(cells[parts.units, i]) for i in kept),
        _line(cells[parts.title]),
        sheet.separator,
        decimal,
        tuple(
            f"Not data: {counted(len(found), 'row')} {place}, {quoted(_line(cells[found]))}."
            for place, found in skipped.items()
            if found
        ),
    )


def from_frame(data: pd.Series | pd.DataFrame) -> tuple[Table, dt.tzinfo | None]:
    """A pandas object as a table, with its index among the columns, and the zone of its times."""
    name = f"The {type(data).__name__}"
    if data.empty:
        raise InputError(f"{name} is empty.")
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    zones = [dtype.tz for dtype in frame.dtypes if isinstance(dtype, pd.DatetimeTZDtype)]
    local = [zone for zone in zones if str(zone) != "UTC"]
    table = Table(
        name,
        tuple(clean(str(column)) for column in frame.columns),
        tidy(frame),
        np.arange(1, len(frame) + 1),
        one_source(name, len(frame)),
        ("",) * frame.shape[1],
    )
    return table, next(iter(local + zones), None)


def _line(cells: np.ndarray) -> str:
    return " ".join(as_text(cell) for cell in cells.ravel() if cell != "")


def _join(tables: list[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    return replace(
        tables[0],
        name=f"{tables[0].name} (and {len(tables) - 1:,} more)",
        cells=np.concatenate([table.cells for table in tables]),
        rows=np.concatenate([table.rows for table in tables]),
        sources=np.concatenate([table.sources for table in tables]),
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
    )
