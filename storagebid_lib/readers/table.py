"""The tolerant table reader that every other reader stands on."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..errors import InputError, check_choice, nearest_hint
from . import header
from .files import PathLike, Unpacker
from .names import clean, counted, key, listing, matches, quoted
from .numerals import Reading, is_blank, proven_marks, read_number
from .sheets import Sheet, read_sheets, tidy
from .units import parse_unit


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells that remember where they came from.

    Methods that take ``*names`` use the first of those spellings that the table has.
    """

    name: str
    columns: tuple[str, ...]
    cells: np.ndarray = field(repr=False)
    rows: np.ndarray = field(repr=False)  # each row's number in its file
    sources: np.ndarray = field(repr=False)  # each row's file
    units: tuple[str, ...]  # what stands between each column's name and its data
    title: str = ""
    separator: str = ""
    decimal: str | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.cells)

    def where(self, row: int) -> str:
        return f"{self.sources[row]}, row {self.rows[row]}"

    def take(self, rows: np.ndarray) -> "Table":
        return replace(
            self, cells=self.cells[rows], rows=self.rows[rows], sources=self.sources[rows]
        )

    def find(self, *names: str) -> int | None:
        """The position of a column, or None."""
        for name in names:
            found = matches(name, self.columns)
            if any((self.cells[:, other] != self.cells[:, found[0]]).any() for other in found[1:]):
                raise InputError(
                    f"{self.name} has {len(found)} different columns called {name!r}: "
                    f"{listing(self.columns[i] for i in found)}. Rename or remove all but one."
                )
            if found:
                return found[0]
        return None

    def has(self, *names: str) -> bool:
        return self.find(*names) is not None

    def position(self, *names: str) -> int:
        if (found := self.find(*names)) is None:
            raise InputError(
                f"{self.name} has no column {names[0]!r}. Its columns are "
                f"{listing(self.columns)}.{nearest_hint(names[0], self.columns)}"
            )
        return found

    def text(self, *names: str) -> list[str]:
        return self.text_at(self.position(*names)).tolist()

    def text_at(self, column: int) -> np.ndarray:
        codes, cells = pd.factorize(self.cells[:, column])
        return np.array([*map(as_text, cells)], dtype=object)[codes]

    def labels(self, *names: str) -> list[int | str]:
        """Names of things. Whole numbers become ints, so that 7, 7.0 and 7,0 are one label."""
        column = self.position(*names)
        codes, texts = pd.factorize(self.text_at(column))
        if "" in texts:
            raise self._refusal(column, "", "is empty.")
        return np.array([*map(_label, texts)], dtype=object)[codes].tolist()

    def numbers(self, *names: str, blanks: bool = False) -> np.ndarray:
        """A column as floats, in the unit that its name implies. ``blanks`` allows NaN."""
        column = self.position(*names)
        values, unit = self.measure(column)
        stated, implied = parse_unit(f"{self.columns[column]} {unit}"), parse_unit(names[0])
        if stated and stated.factor != (implied.factor if implied else 1):
            raise InputError(
                f"{self.name}: {names[0]!r} is given in {stated.written!r}. Convert it to MW, MWh "
                "or money per MWh."
            )
        if not blanks and np.isnan(values).any():
            cell = self.cells[np.isnan(values).argmax(), column]
            raise self._refusal(column, cell, f"has no value{f' ({cell!r})' if cell else ''}.")
        return values

    def measure(self, column: int) -> tuple[np.ndarray, str]:
        """A column as floats, NaN where blank, and any unit written under its name or in it."""
        codes, cells = pd.factorize(self.cells[:, column])
        readings = [read_number(cell) for cell in cells]
        marks = {self.decimal} if self.decimal else proven_marks(readings) or self._marks()
        values = [self._value(column, *pair, marks) for pair in zip(cells, readings, strict=True)]
        units = {reading.unit.casefold(): reading.unit for reading in readings if reading}
        units.pop("", None)
        if len(units) > 1:
            raise InputError(
                f"{self.name}: the column {self.columns[column]!r} mixes the units "
                f"{listing(units.values())}. Convert it to one."
            )
        unit = " ".join([self.units[column], *units.values()]).strip()
        return np.array(values, dtype=float)[codes], unit

    def _value(self, column: int, cell: str, reading: Reading | None, marks: set[str]) -> float:
        if reading is None:
            if is_blank(cell):
                return np.nan
            raise self._refusal(column, cell, f"holds {quoted(cell)}, which is not a number.")
        if len(marks) == 1:
            value = reading.point if "." in marks else reading.comma
        elif reading.point == reading.comma or None in reading[:2]:
            value = reading.comma if reading.point is None else reading.point
        elif self.separator == "," and "." in cell:
            value = reading.point
        else:
            raise self._refusal(
                column,
                cell,
                f"holds {quoted(cell)}, which may mean {reading.point:g} or {reading.comma:g}. "
                "Pass decimal='.' or decimal=','.",
            )
        if value is None:
            problem = f"holds {quoted(cell)}, which is no number with decimal={self.decimal!r}."
            raise self._refusal(column, cell, problem)
        return value

    def _marks(self) -> set[str]:
        """The decimal marks that the other columns prove."""
        return proven_marks(map(read_number, set(self.cells[:1000].ravel())))

    def _refusal(self, column: int, cell: str | float, problem: str) -> InputError:
        row = int(np.argmax(self.cells[:, column] == cell))
        return InputError(f"{self.where(row)}: the column {self.columns[column]!r} {problem}")


def as_text(cell: str | float) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _label(text: str) -> int | str:
    if re.fullmatch(r"[+-]?\d{1,18}", text):
        return int(text)
    if re.fullmatch(r"[+-]?\d+([.,]0+|([.,]\d+)?e\+?\d\d?)", text, re.IGNORECASE):
        number = float(text.replace(",", "."))
        return int(number) if number.is_integer() and re.search("[.,+]", text) else text
    return text


def read_table(
    path: PathLike,
    expect: Sequence[str] = (),
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The one table in a file. ``expect`` names some of its columns, to find its header or sheet."""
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
    for name, content in unpacker.contents(path):
        found = [
            table
            for sheet in read_sheets(name, content, encoding)
            for section in _sections(sheet)
            if (table := from_sheet(section, expect, decimal))
        ]
        if not found:
            unpacker.notes.append(f"Skipped {name}, which has no rows of data.")
        for table in found:
            # A title may name the currency or the node; its dates and counts do not matter.
            title = re.sub(r"\b\d+\b", "", table.title)
            form = (*map(key, table.columns), table.units, table.separator, title)
            alike.setdefault(form, []).append(table)
    if not alike:
        raise InputError(" ".join([f"{path} is empty: it has no rows of data.", *unpacker.notes]))
    return [_join(tables) for tables in alike.values()], unpacker.notes


def _sections(sheet: Sheet) -> Iterator[Sheet]:
    """AEMO's reports hold several tables, whose rows start with I (header) or D (data)."""
    marks = sheet.cells[:, 0] if sheet.cells.size else np.array([])
    if list(marks[:2]) != ["C", "I"]:
        yield sheet
        return
    section = np.cumsum(marks == "I")
    for number in range(1, section[-1] + 1):
        inside = (section == number) & (marks != "C")
        yield replace(sheet, cells=np.where(inside[:, None], sheet.cells, ""))


def from_sheet(sheet: Sheet, expect: Sequence[str], decimal: str | None) -> Table | None:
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
    in_body = filled[rows[parts.body]]
    kept = np.flatnonzero((names != "") | in_body.any(axis=0))
    last_named = np.flatnonzero(names != "").max(initial=-1)
    beyond = in_body[:, last_named + 1 :].any(axis=1)
    if last_named >= 0 and sheet.separator == "," and beyond.any():
        raise InputError(
            f"{sheet.name}, row {rows[parts.body][beyond.argmax()] + 1}: there are more cells than "
            "column names. A number or name that holds a comma must stand in quotes."
        )
    skipped = [(parts.title, "above the header"), (parts.footer, "below the data")]
    return Table(
        sheet.name,
        tuple(as_text(names[i]) or f"column {i + 1}" for i in kept),
        cells[parts.body][:, kept],
        rows[parts.body] + 1,
        np.full(len(parts.body), np.array(sheet.name, dtype=object)),
        tuple(_line(cells[parts.units, i]) for i in kept),
        _line(cells[parts.title].ravel()),
        sheet.separator,
        decimal,
        tuple(
            f"Skipped {counted(len(found), 'row')} {place}: {quoted(_line(cells[found].ravel()))}."
            for found, place in skipped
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
        np.full(len(frame), np.array(name, dtype=object)),
        ("",) * frame.shape[1],
    )
    return table, next(iter(local + zones), None)


def _line(cells: np.ndarray) -> str:
    return " ".join(as_text(cell) for cell in cells if cell != "")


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
