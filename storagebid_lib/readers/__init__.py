"""Files in, checked objects out. Each reader loads on first use, so prices need no Pyomo."""

from importlib import import_module
from typing import Any

_HOMES = {
    "read_market": "market",
    "read_prices": "prices",
    "read_scenarios": "scenarios",
    "read_series": "series",
    "read_wind": "wind",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
