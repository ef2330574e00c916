"""Writing files so that none is ever seen half-written, and no text in them runs as a formula."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


def write_atomic(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    partial.write_bytes(content.encode() if isinstance(content, str) else content)
    partial.replace(path)


def _as_text(cell: Any) -> Any:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def write_csv(path: Path, table: pd.DataFrame | pd.Series, index: bool = True) -> None:
    """Write a table. Text that a spreadsheet would run gets a leading apostrophe."""
    frame = pd.DataFrame(table).map(_as_text).rename(index=_as_text, columns=_as_text)
    frame = frame.rename_axis(
        index=[*map(_as_text, frame.index.names)], columns=[*map(_as_text, frame.columns.names)]
    )
    write_atomic(path, frame.to_csv(index=index, lineterminator="\n"))
