"""Tomorrow's prices from earlier days.

A forecast is any function of ``past``, a table of day × time of day that holds only what is known
at gate closure, and of the ``day`` to come. It returns a price for each time of day.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import check_choice, check_count, check_number

Forecast = Callable[[pd.DataFrame, pd.Timestamp], ArrayLike]


def yesterday(past: pd.DataFrame, day: pd.Timestamp) -> np.ndarray:
    """The latest known day."""
    return past.to_numpy()[-1]


def seven_day_mean(past: pd.DataFrame, day: pd.Timestamp) -> np.ndarray:
    """The mean of the seven latest known days, or of as many as there are."""
    return past.to_numpy()[-7:].mean(axis=0)


@dataclass(frozen=True)
class Blend:
    """A weighted mean of earlier days with their spikes damped, adjusted for the type of day.

    A day's weight halves every ``half_life_days``, and is multiplied by ``other_type_weight`` if
    only one of it and the coming day is in the ``weekend`` (Monday is 0). Prices are damped from
    about ``damping_width`` typical deviations off their day's median; None leaves them whole.
    ``python -m benchmarks.trading --select`` shows how the first three defaults are chosen.
    """

    half_life_days: float = 3
    other_type_weight: float = 0.25
    damping_width: float | None = 2
    memory_days: int = 42
    weekend: tuple[int, ...] = (5, 6)

    def __post_init__(self) -> None:
        check_number("half_life_days", self.half_life_days, above=0)
        check_number("other_type_weight", self.other_type_weight, above=0, at_most=1)
        check_count("memory_days", self.memory_days)
        for number in self.weekend:
            check_choice("A day of weekend", number, range(7))
        if self.damping_width is not None:
            check_number("damping_width", self.damping_width, above=0)

    def __call__(self, past: pd.DataFrame, day: pd.Timestamp) -> np.ndarray:
        past = past.iloc[-int(self.memory_days) :]
        price = self._damped(past.to_numpy())
        age_days = (past.index[-1] - past.index).days.to_numpy()
        same = np.isin(past.index.day_of_week, self.weekend) == (day.day_of_week in self.weekend)
        weight = 0.5 ** (age_days / self.half_life_days) * np.where(same, 1, self.other_type_weight)
        weight /= weight.sum()
        forecast = weight @ price
        if examples := min(same.sum(), (~same).sum()):
            # Days of the other type are moved by the usual difference, in part if it rests on few.
            difference = price[same].mean(axis=0) - price[~same].mean(axis=0)
            forecast += examples / (examples + 2) * weight[~same].sum() * difference
        return forecast

    def _damped(self, price: np.ndarray) -> np.ndarray:
        """m + w asinh((p − m) / w): close to p near the day's median m, logarithmic far from it."""
        median = np.median(price, axis=1, keepdims=True)
        width = (self.damping_width or 0) * np.median(np.abs(price - median))
        return median + width * np.arcsinh((price - median) / width) if width else price


STRATEGIES: dict[str, Forecast] = {
    "blend": Blend(),
    "seven-day mean": seven_day_mean,
    "yesterday": yesterday,
}
