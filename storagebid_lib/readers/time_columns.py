"""Which columns of a table tell the time, found by what they hold and what they are called."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from .columns import Table, as_text
from .names import bare, key, listing, words
from .numerals import is_blank, read_number
from .stamps import CLOCK, ZONE, is_stamp, match_stamp, read_clock

_START = {"start", "begin", "beginning", "starting", "from", "von", "anfang", "beginn", "hb"}
_END = {"end", "ending", "to", "until", "bis", "ende", "he", "stop"}
_HOUR = {"hour", "hours", "hr", "he", "hb", "stunde", "heure", "hora", "ora", "uur", "timme"}
_TIMELIKE = re.compile(r"time|dat[eu]|day|stamp|zeit|epoch|unix|^ts?$|^dt$|^column1$|^index$")
_BOOKKEEPING = re.compile(r"publi|updat|chang|creat|issue|modif|retriev|version")
_PERIOD = r"t|(settlement|trading|delivery|time)?(period|interval|slot|step|quarter)(id|no|number)?"
_ABOUT_A_VALUE = re.compile(r"price|load|demand|speed|wind|ahead|intraday|[km]wh?$|perh")
# Golden-ratio steps never fall into the rhythm of a table's days or nodes.
_SPREAD = np.arange(30) * 0.618034 % 1
_ZONE_NAMES = {
    "Europe/Berlin": r"\b(ces?t|mes?z)\b",
    "Europe/Helsinki": r"\bees?t\b",
    "Europe/Lisbon": r"\bwet\b",
    "Europe/London": r"\bbst\b",
    "America/New_York": r"\bept\b",
    "America/Chicago": r"\bcpt\b",
    "America/Denver": r"\bmpt\b",
    "America/Los_Angeles": r"\bppt\b",
    "Australia/Brisbane": r"\baest\b",
}
# A time of day or a span of them, with the marks that some files put on the repeated hour.
CLOCK_CELL = re.compile(rf"(?:h[eb]? ?)?({CLOCK}) ?[*xab]?(?: ?- ?({CLOCK}) ?[*xab]?)?", re.I)


@dataclass(frozen=True)
class TimeColumns:
    """Column positions. Each is None where the table has no such column."""

    date: int | None  # dates, with or without a time of day
    calendar: list[int]  # or else the year, the month and the day
    clock: int | None  # the time of day or the hour's number
    minute: int | None
    period: int | None  # a numbered part of the hour or, with no clock, of the day
    end: int | None
    repeated: int | None  # flags the second pass through the repeated autumn hour
    zone: int | None
    all: set[int]

    @property
    def dated(self) -> bool:
        return self.date is not None or bool(self.calendar)


def sample(table: Table, column: int) -> list[str]:
    """Some distinct cells from all over a column, blanks left out."""
    cells = table.cells[:, column]
    picked = pd.unique(np.concatenate([cells[:30], cells[(_SPREAD * len(cells)).astype(int)]]))
    found = [as_text(cell) for cell in picked if not is_blank(cell)]
    return found or [as_text(cell) for cell in pd.unique(cells)[:30] if not is_blank(cell)]


def _mostly(verdicts: list[bool]) -> bool:
    return 2 * sum(verdicts) > len(verdicts)


def marked_side(name: str) -> str | None:
    """Which end of an interval a column's name says that it marks."""
    found, joined = set(words(name)), key(name)
    if found & _START or re.search("start|begin", joined):
        return "start"
    ending = found & _END or re.search("ending|end(time|date)|(hour|al)end", joined)
    return "end" if ending else None


def named_zone(table: Table, column: int | None) -> str | None:
    """The time zone in a column's heading, such as ``MTU (CET/CEST)``."""
    if column is None:
        return None
    heading = f"{table.columns[column]} {table.units[column]}"
    spaced = " ".join(words(heading))
    for zone, pattern in _ZONE_NAMES.items():
        if re.search(pattern, spaced):
            return zone
    if offset := re.search(r"(?:utc|gmt) ?([+-]\d\d?(?::\d\d)?)", heading, re.I):
        return offset[1]
    return "UTC" if re.search(r"(utc|gmt)\b", spaced) else None


def is_hour(name: str) -> bool:
    return bool(_HOUR & set(words(bare(name))) or re.fullmatch(r"(delivery)?hour\w*|h", key(name)))


def date_texts(table: Table, column: int) -> np.ndarray:
    """A column's stamps as text. Spreadsheet day numbers and Unix times are spelt out."""
    scale = _number_scale(sample(table, column))
    if scale is None:
        return table.text_at(column)
    seconds, origin, suffix = scale
    stamps = np.round(table.measure(column)[0].clip(0, 9e9 / seconds) * seconds)
    return (pd.to_datetime(stamps, unit="s", origin=origin).astype(str) + suffix).fillna("").values


def _number_scale(texts: list[str]) -> tuple[float, str, str] | None:
    readings = [None if is_stamp(text) else read_number(text) for text in texts]
    numbers = [reading.point or reading.comma or 0 for reading in readings if reading]
    # Seconds in one unit, the origin, and the zone: spreadsheet days, Unix seconds, milliseconds.
    for low, high, scale in (
        (30_000, 70_000, (86_400.0, "1899-12-30", "")),
        (6e8, 4e9, (1.0, "unix", "Z")),
        (6e11, 4e12, (1e-3, "unix", "Z")),
    ):
        if (
            numbers
            and len(numbers) == len(texts)
            and all(low < number < high for number in numbers)
        ):
            return scale
    return None


def find_time_columns(table: Table, time_column: str | None) -> TimeColumns:
    samples = {i: found for i in range(len(table.columns)) if (found := sample(table, i))}
    names = table.columns

    def named(pattern: str) -> list[int]:
        return [i for i in samples if re.fullmatch(pattern, key(bare(names[i])))]

    dates = [i for i, texts in samples.items() if _holds_dates(names[i], texts)]
    counts = [i for i, texts in samples.items() if _mostly([t[0].isdigit() for t in texts])]
    clocks = [i for i, t in samples.items() if i not in dates and _holds_clock(names[i], t)]
    periods = [i for i in named(_PERIOD) if i in counts and i not in dates + clocks]
    calendar = [*named("year|yr|jahr")[:1], *named("month|mo|monat")[:1], *named("day|dy|tag")[:1]]
    minutes = named("minute|min")
    flags = named("repeatedhour(flag)?|dstflag")
    zones = [i for i in named("(time)?zone|tz") if re.fullmatch(ZONE, samples[i][0], re.I)]
    every = {*dates, *clocks, *periods, *calendar, *minutes, *flags, *zones}
    if len(names) > 1:
        # pandas saves its row numbers in a first column that has no name.
        every |= {i for i in named("column1|unnamed0") if samples[i][:2] == ["0", "1"]}

    chosen = None if time_column is None else table.position(time_column)
    if chosen is not None:
        dates, clocks = (dates, [chosen]) if chosen in clocks else ([chosen], clocks)
        every.add(chosen)
    dates = [i for i in dates if not _BOOKKEEPING.search(key(names[i]))] or dates
    timed = [i for i in dates if chosen not in clocks and _has_time_of_day(samples.get(i, []))]
    date = _best(table, timed or dates)
    clock = None if timed else _best(table, clocks)
    main = date if timed else clock
    ends = [
        i
        for i in (timed or clocks)
        if i != main
        and marked_side(names[i]) == "end"
        and named_zone(table, i) == named_zone(table, main)
        and not samples[i][0].isdigit()
    ]
    if timed:
        minutes = periods = []
    others = [next(iter(found), None) for found in (minutes, periods, ends, flags, zones)]
    minute, period, end, flag, zone = others
    calendar = calendar if date is None and len(calendar) == 3 else []
    return TimeColumns(date, calendar, clock, minute, period, end, flag, zone, every)


def _holds_dates(name: str, texts: list[str]) -> bool:
    timelike = bool(_TIMELIKE.search(key(name)))
    if _mostly([is_stamp(text) for text in texts]):
        return timelike or not texts[0].isdigit()
    return timelike and not _ABOUT_A_VALUE.search(key(name)) and _number_scale(texts) is not None


def _holds_clock(name: str, texts: list[str]) -> bool:
    if not _mostly([bool(CLOCK_CELL.fullmatch(text) or read_number(text)) for text in texts]):
        return False
    if _mostly([read_number(text) is None for text in texts]):
        return True
    named = is_hour(name) or key(bare(name)) in ("time", "uhrzeit", "hhmm")
    return named and not _ABOUT_A_VALUE.search(key(name))


def _has_time_of_day(texts: list[str]) -> bool:
    """Whether any stamp is more than a date. Spreadsheets write a date as its midnight."""
    if _number_scale(texts):
        return any(len(text) > len("45000") for text in texts)
    found = filter(None, map(match_stamp, texts))
    return any(read_clock(parts[2] or "0") or parts[4] for parts in found)


def _best(table: Table, columns: list[int]) -> int | None:
    """The column that leaves least open: one with a zone, and then one that marks the start."""

    def merit(column: int) -> tuple[bool, bool, bool]:
        parts = [match_stamp(text) for text in sample(table, column)[:1]]
        zoned = named_zone(table, column) == "UTC" or any(found and found[3] for found in parts)
        side = marked_side(table.columns[column])
        return zoned, side == "start", side != "end"

    best = [column for column in columns if merit(column) == max(map(merit, columns))]
    stated = all(merit(column)[0] or named_zone(table, column) for column in best)
    if not stated and any((table.cells[:, i] != table.cells[:, best[0]]).any() for i in best[1:]):
        raise InputError(
            f"{table.name} has several time columns: {listing(table.columns[i] for i in best)}. "
            "Name the one to use with time_column=."
        )
    return next(iter(best), None)
