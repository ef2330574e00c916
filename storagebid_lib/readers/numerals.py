"""Numbers as people write them: either decimal mark, grouped digits, signs and units."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from .units import CURRENCY, UNIT

_BLANK = re.compile(
    r"-*|\.|\?|n[./]?[ae]\.?|nan|nat|null|none|missing|<na>|#[a-z/0]+[!?]?", re.IGNORECASE
)
_PLAIN = re.compile(r"-?\d+(?:\.(?:\d\d?|\d{4,}))?", re.ASCII)
_NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[+-]?) ?(?P<before>{CURRENCY})? ?(?P<inner_sign>[-(]?)"
    r"(?P<digits>[\d.,]+(?:[ '’]\d{3}[\d.,]*)*)(?P<exponent>e[+-]?\d+)?(?P<last_sign>-?)"
    rf" ?(?P<after>{UNIT})?(?P<close>\))?",
    re.IGNORECASE,
)
_FORMS = {
    mark: re.compile(rf"(?:[1-9]\d{{0,2}}(?:\{group}\d{{3}})+|\d*)(?:\{mark}\d*)?")
    for mark, group in (".,", ",.")
}


class Reading(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if impossible."""

    point: float | None
    comma: float | None
    unit: str = ""


def is_blank(cell: str | float) -> bool:
    return isinstance(cell, str) and bool(_BLANK.fullmatch(cell))


def is_decimal(text: str) -> bool:
    """Whether a cell holds a measurement rather than a name or a count."""
    return bool(re.fullmatch(r"-?[\d.,]*[.,]0*[1-9]\d*", text))


def read_number(cell: str | float) -> Reading | None:
    """Both readings of a cell, or None if it holds no finite number."""
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        value = float(cell)
        has_point = isinstance(cell, str) and "." in cell
        return Reading(value, None if has_point else value) if math.isfinite(value) else None
    found = _NUMBER.fullmatch(cell) if len(cell) < 60 else None
    if found is None:
        return None
    signs = "".join(found[part] or "" for part in ("open", "sign", "inner_sign", "last_sign"))
    if len(signs) > 1 or (signs == "(") != bool(found["close"]):
        return None
    unit = found["after"] or found["before"] or ""
    scale = (-1 if signs in ("-", "(") else 1) / (100 if unit == "%" else 1)
    digits = re.sub("[ '’]", "", found["digits"])
    point, comma = (_value(digits, found["exponent"] or "", mark, scale) for mark in ".,")
    return None if point is None and comma is None else Reading(point, comma, unit)


def _value(digits: str, exponent: str, mark: str, scale: float) -> float | None:
    group = "," if mark == "." else "."
    if digits == mark or not _FORMS[mark].fullmatch(digits) or (exponent and group in digits):
        return None
    value = scale * float(digits.replace(group, "").replace(mark, ".") + exponent)
    return value if math.isfinite(value) else None


def proven_marks(readings: Iterable[Reading | None]) -> set[str]:
    """The decimal marks of those numbers that can be read in one way only."""
    return {
        "." if reading.comma is None else ","
        for reading in readings
        if reading and None in reading[:2]
    }
