"""Storage that is large enough to move the prices at which it trades."""

from .deterministic import (
    Region,
    build_kkt,
    build_regions,
    least_cost_dispatch,
    price_maker,
    price_regions,
)
from .settlement import FleetResult

__all__ = [
    "FleetResult",
    "Region",
    "build_kkt",
    "build_regions",
    "least_cost_dispatch",
    "price_maker",
    "price_regions",
]
