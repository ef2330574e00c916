"""Wind speeds, from a mast's table or from a file in the layout of NREL's System Advisor Model."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, check_number
from .columns import Table, as_text, one_source
from .files import PathLike, read_text
from .intervals import first_moment
from .names import key, listing, words
from .quantity import Quantity
from .request import Markers, Request, Zone
from .selection import Looks
from .series import from_tables, load_tables
from .sheets import text_sheets
from .time_columns import find_time_columns
from .wall_times import HOUR_S

MARKERS = (-99999, -9999.9, -9999, -999.9, -999, -99.9, -99, 99.9, 99.99, 999, 999.9, 9999, 99999)
FASTEST_M_S = 90.0
UNSTATED_YEAR = 2001  # for a typical year, which has no leap day

_SPEED = re.compile(r"speed|spd|^ws|^wind|geschw|vitesse|velo|^v\d|^ff?\d*$|ms$|kmh$|mph$|knots$")
_OTHER_STATISTIC = re.compile(r"std|stdev|\bsd\b|dev|max|\bmin(imum)?\b|gust|dir|power|\b[km]wh?\b")
_HEIGHT = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?(?:m(?!in|/)|$|[_ (\[])", re.IGNORECASE)


def read_wind(
    path: PathLike,
    height_m: float | None = None,
    column: str | None = None,
    unit: str | None = None,
    timezone: Zone | None = None,
    *,
    node: str | int | None = None,
    where: dict[str, object] | None = None,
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
    """Wind speed in m/s on a regular grid, by interval start, from CSV, xlsx or SAM ``.srw``.

    ``height_m`` chooses among the file's heights; an ``.srw`` file gives its first by default.
    Markers such as -999 count as gaps. The index has a zone only if the file or ``timezone``
    gives one. The other arguments are those of ``read_prices``, as are the result's ``attrs``,
    which also hold ``height_m`` (None if the file does not say).
    """
    options = dict(locals())
    del options["path"], options["height_m"]
    request = Request(**options)
    if height_m is not None:
        height_m = check_number("height_m", height_m, above=0)
    is_srw = isinstance(path, str | Path) and Path(path).suffix.lower() == ".srw"

    def likely(table: Table, columns: list[int]) -> list[int]:
        speeds = [i for i in columns if _is_speed(f"{table.columns[i]} {table.units[i]}")]
        heights = {i: _height(table.columns[i]) for i in speeds or columns}
        if height_m is None:
            return speeds[:1] if is_srw else speeds
        if height_m not in heights.values():
            raise InputError(
                f"{table.name} has no wind speed at height_m={height_m:g}. Its speeds are "
                f"{listing(table.columns[i] for i in heights)}."
            )
        return [i for i, height in heights.items() if height == height_m]

    looks = Looks(likely, unlike="power|[km]wh?$|dir|temp|price|load")
    quantity = Quantity(
        "m/s", looks, needs_dates=True, grouped=False, markers=MARKERS, check=_check_speeds
    )
    if is_srw:
        tables = [_srw_table(path, request)]
    else:
        tables = [_dated_if_a_year(table, request) for table in load_tables(path, request)]
    speeds = from_tables(tables, quantity, request)
    found = speeds.attrs["height_m"] = _height(speeds.attrs["column"])
    if height_m is not None and found != height_m:
        raise InputError(
            f"{path}: the column {speeds.attrs['column']!r} does not name a height of "
            f"{height_m:g} m. Leave out height_m=."
        )
    return speeds.rename("wind_speed_m_s")


def _is_speed(name: str) -> bool:
    return bool(_SPEED.search(key(name))) and not _OTHER_STATISTIC.search(" ".join(words(name)))


def _height(name: str) -> float | None:
    found = _HEIGHT.search(name)
    return float(found[1]) if found else None


def _check_speeds(table: Table, speeds: np.ndarray, unit_stated: bool) -> None:
    if (wrong := (speeds < 0) | (speeds > FASTEST_M_S)).any():
        raise InputError(
            f"{table.where(int(wrong.argmax()))}: {speeds[wrong][0]:g} m/s is not between 0 and "
            f"{FASTEST_M_S:g}. If it marks a gap, list it in missing=; otherwise check unit=."
        )


def _srw_table(path: PathLike, request: Request) -> Table:
    """Five rows come first: the site and year, a remark, and each field's name, unit and height."""
    name = Path(path).name
    sheets = list(text_sheets(name, read_text(path, request.encoding)))
    cells = sheets[0].cells if sheets else np.empty((0, 0), dtype=object)
    filled = np.flatnonzero((cells != "").any(axis=1))
    fields = [n for n, row in enumerate(filled[:20]) if "speed" in map(key, cells[row])]
    if not fields or len(filled) < fields[0] + 4:
        raise InputError(
            f"{name} is not in SAM's .srw layout, which has a row of fields with 'Speed' among "
            "them, then a row of units, a row of heights, and the data."
        )
    top, units, heights = filled[fields[0] : fields[0] + 3]
    years = [
        int(cell)
        for cell in map(as_text, cells[:top, 4:5].ravel())
        if re.fullmatch(r"(19|20)\d\d", cell)
    ]
    body = filled[fields[0] + 3 :]
    named = np.flatnonzero(cells[top] != "")
    table = Table(
        name,
        tuple(f"{cells[top, i]} {as_text(cells[heights, i])} m" for i in named),
        cells[body][:, named],
        body + 1,
        one_source(name, len(body)),
        tuple(map(as_text, cells[units, named])),
        separator=sheets[0].separator,
        decimal=request.decimal,
    )
    return _dated(table, years[0] if years else UNSTATED_YEAR, request)


def _dated_if_a_year(table: Table, request: Request) -> Table:
    """A typical year is often just 8,760 rows, with no dates."""
    told = request.start is not None or request.step_minutes is not None
    if told or len(table) != 8760 or find_time_columns(table, request.time_column).dated:
        return table
    return _dated(table, UNSTATED_YEAR, request)


def _dated(table: Table, year: int, request: Request) -> Table:
    """The table with a column of stamps, such that its rows fill the year in equal steps."""
    rows = len(table)
    step_s = next((HOUR_S * hours / rows for hours in (8760, 8784) if rows % hours == 0), None)
    if step_s is None:
        step_s = request.step_s or HOUR_S
        request.note(f"The rows are not a whole year; each is taken as {step_s / 60:g} minutes.")
    first = first_moment(request.start or f"{year}-01-01", request)
    request.note(f"The rows have no stamps, and are dated in order from {first:%Y-%m-%d %H:%M}.")
    if first.is_leap_year and rows % 8760 == 0:
        request.note(
            f"{first.year} is a leap year, but the file has 365 days. If it leaves out 29 "
            "February, the dates from then on are one day early."
        )
    times = pd.date_range(first, periods=rows, freq=pd.Timedelta(seconds=step_s)).astype(str)
    cells = np.column_stack([times.to_numpy(dtype=object), table.cells])
    return replace(table, columns=("start", *table.columns), cells=cells, units=("", *table.units))
