import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

from storagebid_lib import InputError
from storagebid_lib.wind import autocorrelation, observed_days, sample_days


@pytest.fixture(scope="module")
def autumn(data):
    speeds = np.loadtxt(data / "texas_panhandle_2012.srw", delimiter=",", skiprows=5, usecols=2)
    record = pd.Series(speeds, pd.date_range("2013", periods=8760, freq="h"))
    days = observed_days(record, [9, 10, 11])
    assert np.array_equal(days, speeds.reshape(365, 24)[243:334])
    return days


def test_short_steps_are_averaged_and_gaps_stay_gaps():
    record = pd.Series(np.arange(96.0), pd.date_range("2020-05-01", periods=96, freq="30min"))
    record.iloc[50] = np.nan
    days = observed_days(record)
    assert days.iloc[0].tolist() == list(np.arange(0.5, 48, 2))
    assert np.argwhere(days.isna()).tolist() == [[1, 1]]


def test_hours_follow_the_local_clock():
    times = pd.date_range("2024-03-09", "2024-03-11 23:00", freq="h", tz="America/Chicago")
    days = observed_days(pd.Series(times.hour + 1.0, times))
    assert days.iloc[2].tolist() == list(range(1, 25))
    assert np.argwhere(days.isna()).tolist() == [[1, 2]]


@pytest.mark.parametrize("sampler", ["persistent", "independent"])
def test_each_hour_keeps_its_distribution(autumn, sampler):
    drawn = sample_days(autumn, 4000, sampler)
    assert max(ks_2samp(drawn[h], autumn[h], method="asymp").statistic for h in autumn) < 0.05
    assert drawn.min().ge(autumn.min()).all()
    assert drawn.max().le(autumn.max()).all()


def test_only_the_persistent_sampler_keeps_persistence(autumn):
    recorded = autocorrelation(autumn).loc[:12]
    kept, lost = (
        autocorrelation(sample_days(autumn, 4000, sampler)).loc[:12]
        for sampler in ("persistent", "independent")
    )
    assert recorded[1] > 0.85
    assert (kept - recorded).abs().max() < 0.08
    assert lost.abs().max() < 0.03


def test_autocorrelation_by_hand():
    assert autocorrelation([[0, 5, 1], [2, 3, 4]]).tolist() == pytest.approx([-1, 1])


@pytest.mark.parametrize("sampler", ["persistent", "independent"])
def test_a_seed_fixes_the_days_whatever_their_number(autumn, sampler):
    few, many = (sample_days(autumn, count, sampler, seed=3) for count in (5, 50))
    pd.testing.assert_frame_equal(few, many.head(5), check_exact=True)
    assert not few.equals(sample_days(autumn, 5, sampler, seed=4))


def test_singular_records_are_sampled():
    drawn = sample_days([[1, 1, 7], [2, 2, 7], [4, 4, 7]], 50)
    assert drawn[1].nunique() > 10
    assert drawn[1].equals(drawn[2])
    assert (drawn[3] == 7).all()


JANUARY = pd.Series(1.0, pd.date_range("2020", periods=48, freq="h"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: observed_days(pd.Series([1.0, 2.0])), "labelled by time"),
        (lambda: observed_days(JANUARY, [9]), r"no day in the months \[9\]"),
        (lambda: observed_days(JANUARY, [13]), "not 13"),
        (lambda: sample_days([[1, 2]], 5), "two whole days"),
        (lambda: sample_days([[1, 2], [3, np.nan]], 5), "no value in hour 2"),
        (lambda: sample_days([[1], [2]], 0), "count must be at least 1"),
        (lambda: sample_days([[1], [2]], 5, "persistant"), "Did you mean 'persistent'"),
        (lambda: sample_days([[1], [2]], 5, seed=-1), "seed must be at least 0"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
