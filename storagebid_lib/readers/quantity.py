"""What a column's numbers mean: their unit, and which of them stand for no value."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .columns import Table
from .layouts import PLAIN, Layout
from .names import counted, fold, key, listing
from .request import Request
from .selection import Likely, Looks, Selection
from .units import PRICE, Unit, parse_unit

# Loggers and databases write these for "no value", but a price or a net load can really be one.
DOUBTFUL_MARKERS = (-999.0, -999.9, -9999.0, -9999.9, -99999.0, -999999.0)

_AMOUNT = re.compile(r"(total|net)?(load|demand|consumption|generation|volume)([kmg]wh?)?")
_UNIT_IN_TITLE = re.compile(
    r"(?:euro )?[^\s(\[]+(?: ?/ ?| per | pro )[km]wh|m/s|km/h"
    r"|(?<=\bin )(?:[kmg]wh?|knots|mph|cents|pence)\b(?! ?/| per )",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Quantity:
    """What is being read."""

    target: str | None  # its unit in the result; None takes MW, MWh or per MWh as the file implies
    looks: Looks
    needs_dates: bool = False
    needs_zone: bool = False
    trims_blanks: bool = False  # whether blanks at either end mean "not published", not a gap
    grouped: bool = True  # whether it can reach 1,000, so that 1,234 may be a whole number
    markers: Sequence[float] = ()  # values that it cannot really take
    #: Refuses values, in the result's unit, that cannot be right. Told if the unit was stated.
    check: Callable[[Table, np.ndarray, bool], None] | None = None


def named_like(pattern: str) -> Likely:
    return lambda table, columns: [i for i in columns if re.search(pattern, key(table.columns[i]))]


def without_markers(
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


def find_unit(
    selection: Selection, written: str, layout: Layout, quantity: Quantity, request: Request
) -> Unit:
    """The caller's word first, then whatever stands nearest to the numbers."""
    table, target = selection.table, quantity.target
    heading = table.columns[selection.column]
    if request.unit is not None:
        texts = [str(request.unit)]
    else:
        beside = [i for i in map(table.find, ("currency", "unit", "units")) if i is not None]
        values = {i: [*{fold(t): t for t in set(table.text_at(i)) if t}.values()] for i in beside}
        for i, found in values.items():
            if len(found) > 1:
                raise InputError(
                    f"{table.name} mixes {listing(sorted(found))}. Choose one with "
                    f"where={{{table.columns[i]!r}: {min(found)!r}}}."
                )
        own = " ".join([heading, written, *(text for found in values.values() for text in found)])
        # Nord Pool's unit stands in the title, which may have been merged into the first name.
        titles = _UNIT_IN_TITLE.findall(f"{table.title} {table.columns[0]}")
        texts = [own.strip(), *titles[:1], layout.unit]
    units = [unit for text in texts if (unit := parse_unit(text, target))]
    if request.unit is not None and not units:
        raise InputError(
            f"unit={request.unit!r} is not known. Examples are 'EUR/MWh', 'ct/kWh', 'kW', 'kWh', "
            "'m/s', 'km/h', 'mph' and 'knots'."
        )
    unstated = Unit("", target or "", complete=False)
    unit = next((unit for unit in units if unit.complete), [*units, unstated][0])
    if not unit.complete:
        taken = f"are taken as {unit.label}" if unit.target else "are left as they are"
        request.note(
            f"{heading!r} does not give its unit, so its values {taken}. unit= changes that."
        )
    if target and (unit.target == PRICE) != (target == PRICE):
        raise InputError(
            f"{table.name}: {heading!r} is in {unit.label}, not {target}. See column=."
        )
    # Among prices a bare "MWh" means per MWh, which would let a lone load column pass for one.
    if target == PRICE and request.column is None and _AMOUNT.fullmatch(key(heading)):
        raise InputError(
            f"{table.name}: {heading!r} looks like an amount of energy, not a price. "
            f"Pass column={heading!r} if it is one."
        )
    if unit.factor != 1:
        request.note(f"Multiplied by {unit.factor:.6g}, from {unit.written!r} to {unit.label}.")
    return unit
