"""What the time columns of each row say, before any time zone is applied."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from .layouts import Layout
from .names import key, quoted
from .numerals import read_number
from .request import Request
from .stamps import DAY_S, Stamps, read_clock, read_offset, read_stamps
from .table import Table
from .time_columns import CLOCK_CELL, TimeColumns, date_texts, is_hour, marked_side

HOUR_S = 3600
_PERIODS_A_DAY = np.array([24, 48, 96, 144, 288])


@dataclass(frozen=True)
class WallTimes:
    """Seconds, row by row: the time on the wall is ``day + clock``."""

    day: np.ndarray
    clock: np.ndarray
    offset: np.ndarray  # NaN where the row does not say
    length: np.ndarray  # likewise
    side: str | None  # which end of its interval the time marks, if the table says
    numbered: bool = False  # hours or periods are counted, not read from a clock


def wall_times(table: Table, columns: TimeColumns, layout: Layout, request: Request) -> WallTimes:
    day, clock, offset, end = _dates(table, columns, layout, request)
    main = columns.date if columns.clock is None else columns.clock
    side = None if main is None else marked_side(table.columns[main])
    length = np.full(len(table), np.nan)
    numbered = False
    if columns.zone is not None:
        offset = np.array([read_offset(text) for text in table.text_at(columns.zone)])
    if columns.clock is not None:
        clock, end, numbered = _clock(table, columns.clock)
    if columns.end is not None and columns.clock is not None:
        end = _clock(table, columns.end)[0]
    elif columns.end is not None:
        end = read_stamps(date_texts(table, columns.end), table.where, *_order(layout, request))[1]
    if not np.isnan(end).all():
        # Only the time of day counts, as files get the end's date wrong. 00:59 stands for 01:00.
        length, side = np.ceil((end - clock) % DAY_S / 60) * 60, "start"
        length += 60 * (length % 300 == 240)
    elif (clock >= DAY_S).any() and (clock > 0).all():
        side = side or "end"
    if numbered and columns.dated:
        side = request.stamps or side or ("start" if (clock == 0).any() else None)
        if side is None:
            raise InputError(
                f"{table.name}: the hours may count from 0 or from 1. Pass stamps='start' if hour "
                "1 starts at 01:00, or stamps='end' if it ends then."
            )
    if columns.minute is not None:
        clock = clock + 60 * table.numbers(table.columns[columns.minute])
    elif columns.period is not None and columns.dated:
        parts = table.numbers(table.columns[columns.period])
        if columns.clock is None or parts.max() > 12:
            length[:] = request.step_s or _period_length(table, parts)
            clock, side, numbered = (parts - min(parts.min(), 1) + 1) * length, "end", True
        elif numbered and parts.max() > 0:
            length[:] = HOUR_S / (layout.parts_per_hour or parts.max() - min(parts.min(), 1) + 1)
            clock = clock - HOUR_S * (side == "end") + (parts - min(parts.min(), 1)) * length
            side = "start"
    elif numbered and not (clock % HOUR_S).any():
        length[:] = HOUR_S
    return WallTimes(day, clock, offset, length, side, numbered)


def _order(layout: Layout, request: Request) -> tuple[bool | None, bool | None]:
    return request.day_first, layout.day_first


def _dates(table: Table, columns: TimeColumns, layout: Layout, request: Request) -> Stamps:
    if columns.date is not None:
        texts = date_texts(table, columns.date)
    elif columns.calendar:
        parts = (table.numbers(table.columns[i]) for i in columns.calendar)
        texts = np.array(["{:g}-{:g}-{:g}".format(*date) for date in zip(*parts, strict=True)])
    else:
        texts = np.full(len(table), "1970-01-01")
    return read_stamps(texts, table.where, *_order(layout, request))


def _clock(table: Table, column: int) -> tuple[np.ndarray, np.ndarray, bool]:
    """Each row's time of day, the end of its span, and whether the column counts hours."""
    texts = table.text_at(column)
    if all(map(read_number, set(texts))):
        hours = table.numbers(table.columns[column])
        if hours.max() <= 25 or (is_hour(table.columns[column]) and hours.max() % 100):
            # Some files call the repeated hour 25, and list it where it falls.
            repeat = np.flatnonzero((hours[1:] == 25) & (hours[:-1] < 4) & (hours[:-1] > 1)) + 1
            hours[repeat] = hours[repeat - 1]
            if hours.max() < 1 and key(table.columns[column]) == "time":
                hours *= 24  # a spreadsheet's fraction of a day
            return np.round(hours * HOUR_S), np.full(len(table), np.nan), True
        texts = np.array([f"{hour:04.0f}" for hour in hours], dtype=object)  # 0030 for 00:30
    codes, distinct = pd.factorize(texts)
    found = [CLOCK_CELL.fullmatch(text) for text in distinct]
    seconds = np.array([[*map(read_clock, m.groups("") if m else ("", ""))] for m in found])[codes]
    if np.isnan(seconds[:, 0]).any():
        row = int(np.isnan(seconds[:, 0]).argmax())
        raise InputError(f"{table.where(row)}: {quoted(texts[row])} is not a time of day.")
    spans = not np.isnan(seconds[:, 1]).all()
    return seconds[:, 0], seconds[:, 1], not spans and not any(":" in text for text in distinct)


def _period_length(table: Table, parts: np.ndarray) -> float:
    """From the count of periods in a day, which may be an hour short or long."""
    count = parts.max() - min(parts.min(), 1) + 1
    fitting = _PERIODS_A_DAY[np.isin(24 * count / _PERIODS_A_DAY, (23, 24, 25))]
    if not fitting.size:
        raise InputError(f"{table.name} does not say how long a period is. Pass step_minutes=.")
    return DAY_S / fitting[0]
