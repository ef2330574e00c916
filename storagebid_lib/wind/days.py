"""Days of hourly wind speed: those of a record, and new ones drawn to resemble them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..errors import InputError, check_choice, check_count

SAMPLERS = ("persistent", "independent")
HOURS = pd.RangeIndex(1, 25, name="hour")


def observed_days(speed_m_s: pd.Series, months: Iterable[int] = range(1, 13)) -> pd.DataFrame:
    """Mean speed by date (rows) and clock hour (columns; hour 1 starts at midnight).

    Every date of the record within ``months`` has a row. An hour that lacks a reading is NaN.
    """
    if not isinstance(getattr(speed_m_s, "index", None), pd.DatetimeIndex) or speed_m_s.empty:
        raise InputError("The wind speeds must be a Series labelled by time, as from read_wind.")
    months = list(months)
    for month in months:
        check_choice("each month", month, range(1, 13))
    clock = speed_m_s.index.tz_localize(None)
    days = speed_m_s.groupby([clock.normalize(), clock.hour + 1]).mean(skipna=False).unstack()
    dates = pd.date_range(days.index[0], days.index[-1], name="date")
    chosen = dates[dates.month.isin(months)]
    if chosen.empty:
        raise InputError(
            f"The wind record, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, has no day in the "
            f"months {months}. Choose months that it covers."
        )
    return days.reindex(index=chosen, columns=HOURS)


def sample_days(
    observed_m_s: ArrayLike,
    count: int,
    sampler: str = "persistent",
    seed: int | np.random.Generator = 0,
) -> pd.DataFrame:
    """Draw ``count`` days. Each hour follows that hour's distribution in the observed days.

    ``"independent"`` draws each hour on its own. ``"persistent"`` ties the hours together with
    a Gaussian copula fitted to the observed days. A larger count extends a smaller one.
    """
    observed = _complete(observed_m_s)
    count = check_count("count", count)
    check_choice("sampler", sampler, SAMPLERS)
    if not isinstance(seed, np.random.Generator):
        seed = np.random.default_rng(check_count("seed", seed, at_least=0))
    if sampler == "independent":
        normal = seed.standard_normal((count, observed.shape[1]))
    else:
        scores = ndtri((observed.rank().to_numpy() - 0.5) / len(observed))
        scores -= scores.mean(axis=0)
        length = np.linalg.norm(scores, axis=0)
        # A random blend of the observed days has their correlations, even if those are singular.
        blend = seed.standard_normal((count, len(observed)))
        normal = np.einsum("kd,dh->kh", blend, scores / np.where(length > 0, length, 1))
    speeds = [
        np.quantile(observed.iloc[:, hour], ndtr(normal[:, hour]), method="hazen")
        for hour in range(observed.shape[1])
    ]
    return pd.DataFrame(
        np.transpose(speeds), pd.RangeIndex(1, count + 1, name="scenario"), observed.columns
    )


def autocorrelation(days: ArrayLike) -> pd.Series:
    """The correlation between hours of one day, by the hours between them, less the daily cycle."""
    pairs = _complete(days).corr().to_numpy()
    lags = pd.RangeIndex(1, len(pairs), name="lag_h")
    return pd.Series([pairs.diagonal(lag).mean() for lag in lags], lags, name="correlation")


def _complete(days: ArrayLike) -> pd.DataFrame:
    try:
        table = pd.DataFrame(days, dtype=float)
    except (TypeError, ValueError):
        raise InputError("Give the days as a table of numbers, one row a day.") from None
    if not isinstance(days, pd.DataFrame):
        table.columns = pd.RangeIndex(1, table.shape[1] + 1, name="hour")
    if len(table) < 2:
        raise InputError(f"At least two whole days of wind are needed, not {len(table)}.")
    for row, column in np.argwhere(~np.isfinite(table.to_numpy()))[:1]:
        raise InputError(
            f"Day {table.index[row]} has no value in hour {table.columns[column]}. "
            "Leave out the days with gaps, with dropna()."
        )
    return table
