"""Dates and times as text, in any common spelling, to wall-clock times and their UTC offsets."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from .names import quoted, words

# How the months' names start in the main languages of western Europe.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt", "apr|avr|abr", "ma[yijg]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "o[cktu]t", "nov", "de[czs]|dic"),
)
_OFFSET_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "aest": 10, "aedt": 11},
    **{"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_NAME = r"[^\W\d_]{3,10}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?(?:[-/]|\. ?)\d\d?(?:[-/]|\. ?)(?:\d{4}|\d\d)"
    r"|(?:19|20)\d\d[01]\d[0-3]\d|\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]"
    rf"|{_DAY}\.?[- /]?{_NAME}[- /,]*(?:\d{{4}}|\d\d)|{_NAME}[- ]{_DAY}[-, ]+\d{{4}}"
    rf"|\d{{4}}[- /]{_NAME}[- /]\d\d?"
)
CLOCK = r"\d\d?(?:[:.h]?\d\d(?:[:.]?\d\d(?:[.,]\d+)?)?)?(?: ?[ap]\.?m\.?| uhr)?"
ZONE = rf"(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|{'|'.join(_OFFSET_HOURS)}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_ZONED = rf"(?: ?\(? ?({ZONE}) ?\)?| dst)?"
_START = rf"{_WEEKDAY}({_DATE})(?:(?:[t:_]|,? (?:at |- )?|(?<=\d{{8}}))({CLOCK}))?{_ZONED}"
_END = rf"(?:(?:{_DATE})[t, ]+)?({CLOCK})(?: ?\(? ?(?:{ZONE}) ?\)?)?"
_INSTANT = re.compile(rf"{_START}()", re.IGNORECASE)
_SPAN = re.compile(rf"{_START} ?(?:-|to|bis|/) ?{_END}", re.IGNORECASE)
_CLOCK_PARTS = re.compile(r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)? ?([ap])?\D*")
DAY_S = 86_400


class Stamps(NamedTuple):
    """Seconds, row by row. An offset or an end that the text does not give is NaN."""

    day: np.ndarray  # the date's midnight since 1970, on the wall clock
    clock: np.ndarray  # since that midnight
    offset: np.ndarray  # ahead of UTC
    end_clock: np.ndarray


def match_stamp(text: str) -> re.Match[str] | None:
    """Groups: the date, the time of day, the zone, and the time at which a span ends."""
    return _INSTANT.fullmatch(text) or _SPAN.fullmatch(text)


def is_stamp(cell: str | float) -> bool:
    found = match_stamp(cell) if isinstance(cell, str) else None
    return bool(found and (_date(found[1], True) or _date(found[1], False)))


def read_stamps(
    texts: Sequence[str] | np.ndarray,
    where: Callable[[int], str],
    day_first: bool | None = None,
    usual_day_first: bool | None = None,
) -> Stamps:
    """Parse a column. ``usual_day_first`` is the publisher's habit, and yields to evidence."""
    codes, distinct = pd.factorize(np.asarray(texts, dtype=object))
    is_span = _holds_spans(distinct[:100])
    found = [(_SPAN.fullmatch(text) if is_span else None) or match_stamp(text) for text in distinct]

    def refuse(position: int, problem: str) -> InputError:
        row = int(np.argmax(codes == position))
        return InputError(f"{where(row)}: {quoted(distinct[position])} {problem}")

    if None in found:
        raise refuse(found.index(None), "is not a date and time, such as 2024-03-25 13:00.")
    dates, clocks, zones, ends = zip(*(match.groups("") for match in found if match), strict=True)
    if day_first is None:
        day_first = _day_first(set(dates), usual_day_first)
    if day_first is None:
        position = next(i for i, d in enumerate(dates) if _date(d, True) != _date(d, False))
        raise refuse(
            position, "may have the day or the month first. Pass day_first=True or day_first=False."
        )
    order = "day" if day_first else "month"
    days = _each(dates, lambda text: _midnight(_date(text, day_first)))
    if np.isnan(days).any():
        raise refuse(
            int(np.isnan(days).argmax()), f"is no date with the {order} first (day_first)."
        )
    seconds = _each(clocks, lambda text: read_clock(text or "0"))
    if np.isnan(seconds).any():
        raise refuse(int(np.isnan(seconds).argmax()), "has no such time of day.")
    columns = (days, seconds, _each(zones, read_offset), _each(ends, read_clock))
    return Stamps(*(column[codes] for column in columns))


def _holds_spans(texts: Sequence[str]) -> bool:
    """In 01:00-05:00 the tail is an offset if it stays put, and an end if it moves along."""
    spans = [span for span in map(_SPAN.fullmatch, texts) if span and span[2]]
    lengths = {(read_clock(span[4]) - read_clock(span[2])) % DAY_S for span in spans}
    ends = {span[4] for span in spans}
    return len(ends) > min(len(lengths), 2)


def _each(texts: Sequence[str], parse: Callable[[str], float]) -> np.ndarray:
    return np.fromiter(map(cache(parse), texts), dtype=float)


def _midnight(date: dt.date | None) -> float:
    return (date - dt.date(1970, 1, 1)).total_seconds() if date else np.nan


def _day_first(texts: set[str], usual: bool | None) -> bool | None:
    """The order that the dates prove or custom settles; None if it stays open."""
    days = {order: [_date(text, order) for text in texts] for order in (True, False)}
    failures = {order: dates.count(None) for order, dates in days.items()}
    if failures[True] != failures[False]:
        return failures[True] < failures[False]
    if days[True] == days[False] or failures[True] or all("." in text for text in texts):
        return True
    if usual is None:
        return None
    # A spreadsheet may have respelt the dates, which shows as days that lie a month apart.
    extent = {order: np.ptp([*map(_midnight, dates)]) for order, dates in days.items()}
    return usual if extent[usual] <= extent[not usual] else None


def _date(text: str, day_first: bool) -> dt.date | None:
    numbers = re.findall(r"\d+", text)
    if name := re.search(r"[a-z]{3,}", " ".join(words(text))):
        months = [n for n, starts in enumerate(_MONTHS, 1) if re.match(starts, name[0])]
        if not months or len(numbers) != 2:
            return None
        numbers.insert(1, str(months[0]))
        day_first = True
    elif len(numbers) == 1:
        numbers = [text[:4], text[4:6], text[6:]]
    if len(numbers[0]) == 4:
        year, month, day = map(int, numbers)
    else:
        day, month, year = map(int, numbers)
        day, month = (day, month) if day_first else (month, day)
        year += 0 if year >= 100 else 2000 if year < 69 else 1900
    try:
        return dt.date(year, month, day) if 1900 < year < 2200 else None
    except ValueError:
        return None


def read_clock(text: str) -> float:
    """Seconds since midnight, up to 24:00; NaN if the text is no time of day."""
    found = _CLOCK_PARTS.fullmatch(text.lower())
    if found is None:
        return np.nan
    hour, minute, second = (float(part.replace(",", ".")) for part in found.groups("0")[:3])
    if found[4] and hour <= 12:
        hour = hour % 12 + (12 if found[4] == "p" else 0)
    seconds = round(3600 * hour + 60 * minute + second)
    return seconds if seconds <= DAY_S and minute < 60 and second <= 60 else np.nan


def read_offset(text: str) -> float:
    """Seconds ahead of UTC, from ``+01:00``, ``UTC-6`` or ``CEST``; NaN for anything else."""
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        return int(found[1] + "60") * (60 * int(found[2]) + int(found[3] or 0))
    return 3600 * _OFFSET_HOURS.get(text.lower(), np.nan)
