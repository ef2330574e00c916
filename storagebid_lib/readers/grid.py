"""From intervals in any order to a series on a regular grid, with every gap in plain sight."""

import datetime as dt
from collections.abc import Callable

import numpy as np
import pandas as pd

from ..errors import InputError
from .names import counted
from .request import Request

MAX_INTERVALS = 5_000_000

#: Says where a row of the frame came from.
Where = Callable[[int], str]


def without_duplicates(
    rows: pd.DataFrame, request: Request, clash: Callable[[int, int], str]
) -> pd.DataFrame:
    """One row for each interval, in order. ``rows`` has start, length and value."""
    interval = ["start", "length"]
    distinct = rows.drop_duplicates([*interval, "value"])
    if len(distinct) < len(rows):
        request.note(f"Skipped {counted(len(rows) - len(distinct), 'row')} that repeat others.")
    again = distinct.duplicated(interval)
    if again.any():
        if request.duplicates == "refuse":
            later = again.idxmax()
            same = distinct[interval].eq(distinct.loc[later, interval]).all(axis=1)
            raise InputError(clash(same.idxmax(), later))
        request.note(
            f"{counted(again.sum(), 'row')} gave a second value for an interval; the "
            f"{request.duplicates} is used."
        )
        values = rows.groupby(interval)["value"].transform(request.duplicates)
        distinct = distinct[~again].assign(value=values)
    return distinct.sort_values("start")


def on_grid(
    rows: pd.DataFrame, step: float | None, zone: dt.tzinfo | None, request: Request, where: Where
) -> pd.Series:
    """The time-weighted mean over each step, or NaN unless the whole step has values.

    With no ``step``, it is the longest that divides every interval, and no value is changed.
    """
    start, length = (rows[name].to_numpy().round().astype("int64") for name in ("start", "length"))
    end = start + length
    origin = start[0]
    crooked = np.append(False, start[1:] < end[:-1])
    if step is None:
        size = int(np.gcd.reduce(length))
        crooked |= (start - origin) % size > 0
    else:
        size = int(step)
        ahead = _index(start[:1], zone)[0].utcoffset() or dt.timedelta()
        origin -= (origin + int(ahead.total_seconds())) % size
    if crooked.any():
        row = int(crooked.argmax())
        remedy = "Keep one series" if step else "Pass step_minutes= to average uneven stamps"
        raise InputError(
            f"{where(rows.index[row])}: the interval from {_index(start[[row]], zone)[0]} does not "
            f"fit after the one of {length[row - 1] / 60:g} minutes at "
            f"{where(rows.index[row - 1])}. {remedy}, or correct the row."
        )
    count = -((origin - end[-1]) // size)
    if count > MAX_INTERVALS:
        raise InputError(
            f"From {where(rows.index[0])} to {where(rows.index[-1])} there are {count:,} intervals "
            f"of {size / 60:g} minutes; the limit is {MAX_INTERVALS:,}. Check those two dates."
        )
    edges = origin + size * np.arange(count + 1)
    if (length != size).any() or ((start - origin) % size).any():
        kinds = np.unique(length) / 60
        request.note(
            f"Intervals of {' to '.join(f'{m:.3g}' for m in np.unique(kinds[[0, -1]]))} minutes "
            f"are put on steps of {size / 60:g}: longer ones are split, and shorter ones averaged."
        )
    cuts = np.unique(np.concatenate([edges, start, end]))
    source = np.searchsorted(start, cuts[:-1], side="right") - 1
    covered = (source >= 0) & (cuts[:-1] < end[source])
    pieces = np.where(covered, rows["value"].to_numpy()[source], np.nan) * (np.diff(cuts) / size)
    values = np.bincount((cuts[:-1] - origin) // size, weights=pieces)
    first = _index(edges[:1], zone)[0]
    index = pd.date_range(first, periods=count, freq=pd.Timedelta(seconds=size), unit="us")
    return pd.Series(values, index.rename("start"))


def _index(seconds: np.ndarray, zone: dt.tzinfo | None) -> pd.DatetimeIndex:
    index = pd.to_datetime(seconds, unit="s", utc=zone is not None)
    return index if zone is None else index.tz_convert(zone)


def settle_gaps(series: pd.Series, name: str, request: Request) -> pd.Series:
    """Report the NaNs, and keep, refuse or fill them as the caller asks."""
    absent = series.isna().to_numpy()
    if not absent.any():
        return series
    first, after = np.flatnonzero(np.diff(absent, prepend=False, append=False)).reshape(-1, 2).T
    since = "from" if isinstance(series.index, pd.DatetimeIndex) else "from interval"
    runs = [f"{b - a:,} {since} {series.index[a]}" for a, b in zip(first[:5], after, strict=False)]
    more = f", and {counted(len(first) - 5, 'more gap')}" if len(first) > 5 else ""
    found = f"No value for {absent.sum():,} of {len(series):,} intervals: {', '.join(runs)}{more}."
    if request.gaps == "refuse":
        markers = [note for note in request.notes if "as a marker" in note]
        remedy = "Pass gaps='keep' to get NaN there, or gaps='interpolate' to fill them."
        raise InputError(" ".join([f"{name}: {found}", *markers, remedy]))
    if request.gaps == "keep":
        request.note(f"{found} They are NaN.")
        return series
    request.note(f"{found} They are filled in, on a straight line between their neighbours.")
    return series.interpolate(limit_direction="both")
