"""Summaries of profit over scenarios: the mean of the worst days, and confidence intervals."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..errors import InputError, check_choice, check_number


def cvar(profit: ArrayLike, probability: ArrayLike, tail: float) -> float:
    """Conditional value at risk: the mean profit over the worst ``tail`` of the probability."""
    check_number("tail", tail, above=0, at_most=1)
    order = np.argsort(np.asarray(profit))
    counted = np.minimum(np.cumsum(np.asarray(probability)[order]), tail)
    return float(np.diff(counted, prepend=0) @ np.asarray(profit)[order] / tail)


def compare(
    profits: Mapping[str, pd.Series], baseline: str, confidence: float = 0.95
) -> pd.DataFrame:
    """Each design's mean daily profit, and its gain on ``baseline``, with Student's t intervals.

    The days must be independent and equally likely. Gains are paired day by day, which takes out
    the luck that all designs share. A ``margin`` is half an interval's width.
    """
    check_choice("baseline", baseline, profits)
    if check_number("confidence", confidence, above=0) >= 1:
        raise InputError(f"confidence must be below 1, not {confidence:g}: write 95% as 0.95.")
    days = pd.DataFrame(dict(profits))
    for day, design in np.argwhere(days.isna())[:1]:
        raise InputError(
            f"{days.columns[design]} has no profit for day {days.index[day]}. "
            "Settle every design on the same days."
        )
    if len(days) < 2:
        raise InputError("A confidence interval needs at least two days.")
    gains = days.sub(days[baseline], axis="index")
    quantile = stdtrit(len(days) - 1, (1 + confidence) / 2)
    columns = {"profit": days.mean(), "profit_margin": quantile * days.sem()}
    columns |= {"gain": gains.mean(), "gain_margin": quantile * gains.sem()}
    return pd.DataFrame(columns).rename_axis("design")
