"""What every result shares: it cannot be changed, says how it was solved, and displays well."""

from dataclasses import dataclass, fields
from html import escape
from numbers import Integral, Real
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class SolveReport:
    """Which solver made an answer, in what time, and its relative gap to the best bound."""

    solver: str
    seconds: float
    gap: float = 0.0
    hit_time_limit: bool = False

    def __str__(self) -> str:
        stopped = ", stopped at the time limit" if self.hit_time_limit else ""
        return f"{self.solver}, {self.seconds:.2f} s, gap {self.gap:.2%}{stopped}"


class Frozen:
    """Base for frozen dataclasses that hold tables. Editing a table leaves the owner as it was.

    Declare subclasses with ``@dataclass(frozen=True, repr=False, eq=False)``.
    """

    def __getattribute__(self, name: str) -> Any:
        value = object.__getattribute__(self, name)
        # pandas copies on write, so a shallow copy is both cheap and safe.
        return value.copy(deep=False) if isinstance(value, pd.DataFrame | pd.Series) else value

    def _rows(self: Any) -> list[tuple[str, str]]:
        shown = (field.name for field in fields(self) if field.repr)
        return [(name, _describe(getattr(self, name))) for name in shown]

    def __repr__(self) -> str:
        return "\n".join([type(self).__name__, *(f"  {k}: {v}" for k, v in self._rows())])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><td {left}><code>{name}</code></td><td {left}>{escape(text)}</td></tr>"
            for name, text in self._rows()
        )
        return f'<table><tr><th colspan="2" {left}>{type(self).__name__}</th></tr>{rows}</table>'


def _describe(value: Any) -> str:
    if isinstance(value, pd.DataFrame):
        rows, columns = value.shape
        names = f": {', '.join(map(str, value.columns))}" if 0 < columns <= 8 else ""
        return f"table, {rows:,} × {columns:,}{names}"
    if isinstance(value, pd.Series):
        return f"series of {len(value):,}"
    if isinstance(value, Frozen):
        return type(value).__name__
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{round(float(value), 4) + 0.0:,.{2 if abs(float(value)) >= 10 else 4}f}"
    return str(value)
