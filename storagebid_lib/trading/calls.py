"""When reserve is called. Operators seldom publish this, so it is an assumption."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import check_count, check_number


@dataclass(frozen=True)
class Calls:
    """In each clock hour, with ``probability``, the whole offer is called for the whole hour.

    Called energy is paid ``price_ratio`` times the real-time price. Draws depend on the ``seed``
    and the date alone, so every strategy meets the same calls, however long the history.
    """

    probability: float = 0.05
    price_ratio: float = 1
    seed: int = 0

    def __post_init__(self) -> None:
        check_number("The call probability", self.probability, at_least=0, at_most=1)
        check_number("The call price_ratio", self.price_ratio, at_least=0)
        check_count("seed", self.seed, at_least=0)

    def on(self, day: pd.Timestamp) -> np.ndarray:
        """Whether each of the day's 24 clock hours has a call."""
        draws = np.random.default_rng([int(self.seed), day.toordinal()]).random(24)
        return draws < self.probability
