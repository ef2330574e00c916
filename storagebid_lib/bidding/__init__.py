"""Day-ahead energy and reserve bids of a price-taking battery, and their settlement."""

from .bids import Bids, bid, profit_bound
from .scenarios import Scenarios
from .settlement import Settlement, settle
from .statistics import compare

__all__ = ["Bids", "Scenarios", "Settlement", "bid", "compare", "profit_bound", "settle"]
