"""Where a sheet's table is: the header under any title, and the data above any totals."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .names import bare, key
from .numerals import is_blank, read_number
from .stamps import is_stamp
from .units import UNIT

SEARCHED_ROWS = 200

_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|{UNIT}|utc|-|units?|[ymdhs]{{2,4}}\W[ymdhs\W]+", re.I)
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|average|avg|mean|min(imum)?|max(imum)?)\b.{0,20}", re.I
)


class Parts(NamedTuple):
    """Row positions. ``header`` is None if the data start at once."""

    title: list[int]
    header: int | None
    units: list[int]
    body: np.ndarray
    footer: list[int]


@lru_cache(maxsize=4096)
def _kind(cell: str | float) -> str:
    if is_blank(cell):
        return "blank"
    if is_stamp(cell):
        return "date"
    timed = isinstance(cell, str) and re.fullmatch(r"\d[\d:.\- ]*([ap]m)?", cell, re.I)
    return "number" if timed or read_number(cell) else "word"


def split(cells: np.ndarray, expect: Sequence[str] = ()) -> Parts:
    """Sort the rows of a sheet that has no empty ones. ``expect`` names likely columns."""
    kinds = np.array([[_kind(cell) for cell in row[:60]] for row in cells[:SEARCHED_ROWS]])
    is_word = kinds == "word"
    is_value = (kinds == "date") | (kinds == "number")
    lower = slice(len(kinds) // 2, None)
    valued = is_value[lower].sum(axis=0) >= np.maximum(is_word[lower].sum(axis=0), 1)
    dated = valued & (2 * (kinds[lower] == "date").sum(axis=0) > is_value[lower].sum(axis=0))
    values, texts = is_value[:, valued].sum(axis=1), is_word[:, valued].sum(axis=1)
    is_data = (kinds[:, dated] == "date").any(axis=1) if dated.any() else values > texts
    # Dates or a lone number above a row of names are a title.
    slight = (values == 1) | ~(kinds == "number").any(axis=1)
    is_data[:-1] &= ~(slight[:-1] & (values[1:] == 0) & (texts[1:] > 1))
    first = int(is_data.argmax()) if is_data.any() else len(kinds)

    wanted = set(map(key, expect))
    used = (cells[first:SEARCHED_ROWS] != "").any(axis=0) | (first == len(kinds))

    def merit(row: int) -> tuple[int, bool, float, int]:
        names = [str(cell) for cell in cells[row] if cell != ""]
        hits = sum(key(name) in wanted or key(bare(name)) in wanted for name in names)
        distinct = len(set(cells[row, used]) - {""}) - (0.5 if values[row] else 0)
        return hits, not _is_units(cells[row]), distinct, row if is_data.any() else -row

    header = max(range(first), key=merit, default=None)
    start = 0 if header is None else header + 1
    units = []
    # Without dates to go by, a row of words may be data with a fault, which must not be lost.
    while start < first and not values[start] and (dated.any() or _is_units(cells[start])):
        units.append(start)
        start += 1
    end = len(cells)
    while end > start and _is_footer(cells, start, end - 1):
        end -= 1
    body = np.arange(start, end)
    if header is not None:
        # Files that were joined end to end repeat their header.
        body = body[(cells[start:end] != cells[header]).any(axis=1)]
    return Parts(list(range(header or 0)), header, units, body, list(range(end, len(cells))))


def _is_units(row: np.ndarray) -> bool:
    verdicts = [bool(_UNIT_CELL.fullmatch(str(cell))) for cell in row if cell != ""]
    return 2 * sum(verdicts) > len(verdicts)


def _is_footer(cells: np.ndarray, start: int, row: int) -> bool:
    """A total or a remark: words stand where the first row of data has a value, or stand alone."""
    filled = {column: cell for column, cell in enumerate(cells[row]) if cell != ""}
    if row == start or any(map(is_stamp, filled.values())):
        return False
    alone = len(filled) == 1 < (cells[start] != "").sum()
    if {*map(_kind, filled.values())} == {"word"} and (alone or any(map(is_stamp, cells[start]))):
        return True
    return any(
        _TOTAL.fullmatch(str(cell))
        and (_kind(cells[start, column]) != "word" or key(cell) in ("total", "sum"))
        and cell not in cells[start:row, column]
        for column, cell in filled.items()
    )
