"""The errors that storagebid raises, and the checks on plain values that every model shares."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any


class StoragebidError(Exception):
    """Base of every error that storagebid raises on purpose."""


class InputError(StoragebidError, ValueError):
    """An argument or a file cannot be used as given."""


class SolverError(StoragebidError, RuntimeError):
    """A solve gave no answer."""


class InfeasibleError(SolverError):
    """No point meets all the constraints."""


class UnboundedError(SolverError):
    """The objective improves without limit."""


class TimeLimitError(SolverError):
    """The time ran out before an answer was proved."""


def check_number(
    name: str,
    value: Any,
    *,
    at_least: float = -math.inf,
    above: float = -math.inf,
    at_most: float = math.inf,
) -> float:
    """Return ``value`` as a finite float within the bounds, or refuse it by name."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    for broken, rule in (
        (number < at_least, f"at least {at_least:g}"),
        (number <= above, f"above {above:g}"),
        (number > at_most, f"at most {at_most:g}"),
    ):
        if broken:
            raise InputError(f"{name} must be {rule}, not {number:g}.")
    return number


def check_count(name: str, value: Any, *, at_least: int = 1) -> int:
    """Return ``value`` as a whole number, or refuse it by name."""
    number = check_number(name, value, at_least=at_least)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number:g}.")
    return int(number)


def nearest_hint(word: object, known: Iterable[object]) -> str:
    """A sentence that names the known word nearest to ``word``; empty if none is near."""
    spellings = {str(item).casefold(): item for item in known}
    near = difflib.get_close_matches(str(word).casefold(), spellings, n=1)
    return f" Did you mean {spellings[near[0]]!r}?" if near else ""


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Refuse a ``value`` that is not among ``choices``."""
    if value not in list(choices):
        listed = ", ".join(map(repr, choices))
        raise InputError(
            f"{name} must be one of {listed}, not {value!r}.{nearest_hint(value, choices)}"
        )
