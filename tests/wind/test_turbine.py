import numpy as np
import pandas as pd
import pytest

from storagebid_lib import InputError
from storagebid_lib.wind import TurbineCurve

CUBIC = TurbineCurve(1.5, 3, 12, 25)


def test_the_cubic_curve_by_hand():
    speeds = [0, 2.9, 3, 6, 12, 25, 25.1, np.inf]
    assert CUBIC.power_mw(speeds) == pytest.approx([0, 0, 0, 1.5 * 189 / 1701, 1.5, 1.5, 0, 0])
    assert CUBIC.power_mw(20) == 1.5


def test_a_polynomial_curve():
    curve = TurbineCurve(0.3, 2, 14, 20, (-0.11922, 0.06467, -0.00253))
    assert curve.power_mw([2, 8, 14 - 1e-9, 14]) == pytest.approx(
        [0, 0.23622, 0.29028, 0.3], abs=1e-8
    )


def test_labels_and_gaps_are_kept():
    days = pd.DataFrame([[12, np.nan]], ["Monday"], [1, 2])
    pd.testing.assert_frame_equal(CUBIC.power_mw(days), days / 8)
    assert CUBIC.power_mw(days[1]).to_dict() == {"Monday": 1.5}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 3, 12, 25), "rated_mw must be above 0"),
        ((1, 12, 3, 25), "rated_m_s must be above 12"),
        ((1, 3, 12, 10), "cut_out_m_s must be at least 12"),
        ((1, 3, 12, 25, []), "no terms"),
        ((0.3, 2, 14, 20, (0.11922, 0.06467, -0.00253)), "Check its signs"),
        ((0.3, 2, 14, 20, (-119.22, 64.67, -2.53)), "its unit"),
    ],
)
def test_impossible_curves_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        TurbineCurve(*arguments)


@pytest.mark.parametrize(("speeds", "message"), [([5, -999], "-999"), (["calm"], "numbers")])
def test_impossible_speeds_are_refused(speeds, message):
    with pytest.raises(InputError, match=message):
        CUBIC.power_mw(speeds)
