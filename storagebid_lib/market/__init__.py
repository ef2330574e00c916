"""A nodal electricity market on a DC network, and how it clears."""

from .clearing import Clearing, clear
from .market import Market
from .model import build_clearing
from .network import Network

__all__ = ["Clearing", "Market", "Network", "build_clearing", "clear"]
