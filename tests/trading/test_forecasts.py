import numpy as np
import pandas as pd
import pytest

import storagebid_lib as sb
from storagebid_lib.trading import Blend, Calls, seven_day_mean, simulate_history, yesterday

MONDAY, SATURDAY = pd.Timestamp("2024-07-01"), pd.Timestamp("2024-07-06")


def days_before(day, rows):
    index = pd.date_range(end=day - pd.Timedelta(days=1), periods=len(rows))
    return pd.DataFrame(np.array(rows, dtype=float), index)


def test_the_baselines():
    past = days_before(MONDAY, [[day, -day] for day in range(10)])
    assert yesterday(past, MONDAY).tolist() == [9, -9]
    assert seven_day_mean(past, MONDAY).tolist() == [6, -6]
    assert seven_day_mean(past.tail(2), MONDAY).tolist() == [8.5, -8.5]


def test_the_blend_by_hand():
    friday, saturday, sunday = 10, 40, 40
    past = days_before(MONDAY, [[friday], [saturday], [sunday]])
    # The weights are 1/4, 1/4 and 1/2. One working day earns a third of the difference of −30.
    expected = friday / 4 + 3 / 4 * (40 - 30 / 3)
    assert Blend(1, 0.5, None)(past, MONDAY) == pytest.approx([expected])


def test_one_spike_moves_the_mean_s_peak_but_not_the_blend_s():
    usual = 30 + 20 * np.sin(np.arange(24) * np.pi / 12)
    rows = np.tile(usual, (14, 1))
    rows[-3, 18] = 900
    past = days_before(SATURDAY, rows)
    assert seven_day_mean(past, SATURDAY).argmax() == 18
    assert Blend()(past, SATURDAY).argmax() == usual.argmax()


def test_the_blend_follows_the_type_of_day():
    index = pd.date_range(end="2024-07-05", periods=28)
    past = pd.DataFrame([[50, 30, 10] if d.day_of_week < 5 else [10, 30, 50] for d in index], index)
    assert Blend()(past, SATURDAY).argmax() == 2
    assert Blend()(past, SATURDAY + pd.Timedelta(days=2)).argmax() == 0


def test_the_blend_does_not_depend_on_the_currency_or_the_price_level():
    past = days_before(MONDAY, np.random.default_rng(0).lognormal(3, 1, (20, 24)))
    assert Blend()(7 * past - 500, MONDAY) == pytest.approx(7 * Blend()(past, MONDAY) - 500)
    assert Blend()(0 * past + 5, MONDAY) == pytest.approx(np.full(24, 5))


def test_calls_come_as_often_as_stated_and_nest():
    days = pd.date_range("2024-01-01", periods=200)
    rare, common = (np.array([Calls(p).on(day) for day in days]) for p in (0.05, 0.3))
    assert (rare.mean(), common.mean()) == pytest.approx((0.05, 0.3), abs=0.015)
    assert common[rare].all()
    assert (Calls(0.3, seed=1).on(days[0]) != common[0]).any()


def test_the_simulated_history_follows_its_seed_and_the_clocks():
    history = simulate_history(40, seed=1)
    assert history.equals(simulate_history(40, seed=1))
    assert not history.equals(simulate_history(40, seed=2))
    assert len(history) == 40 * 24 - 1


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: Blend(half_life_days=0), "half_life_days"),
        (lambda: Blend(other_type_weight=2), "other_type_weight"),
        (lambda: Blend(damping_width=-1), "damping_width"),
        (lambda: Blend(memory_days=0), "memory_days"),
        (lambda: Blend(weekend=("Saturday",)), "weekend"),
        (lambda: Calls(probability=5), "probability"),
        (lambda: Calls(price_ratio=-1), "price_ratio"),
        (lambda: simulate_history(0), "days"),
    ],
)
def test_impossible_settings_are_refused(make, name):
    with pytest.raises(sb.InputError, match=name):
        make()
