import pytest

from storagebid_lib import InputError
from storagebid_lib.readers.rts import read_rts


@pytest.fixture(scope="module")
def path(data):
    return data / "pglib_opf_case24_ieee_rts.m"


def test_the_published_totals(path):
    system = read_rts(path, {23: 200})
    units, total_mw = system.units, system.load_mw.sum(axis=1)
    assert units.copies.sum() == 32 - 6 - 4
    assert units.max_mw @ units.copies == 3405 - 300 - 80
    assert system.fast_units.set_index("bus").max_mw.to_dict() == {1: 40, 2: 40}
    assert total_mw[[4, 18]].tolist() == pytest.approx([0.59 * 2850, 2850])
    assert (375 * system.wind_shares).to_dict() == pytest.approx({22: 225, 17: 105, 11: 45})
    assert system.network.limits_mw[[23, 28]].tolist() == [200, 500]


def test_a_units_cost_is_exact_at_both_ends_of_its_range(path):
    unit = read_rts(path).units.loc["100 MW at 7"]
    for mw in (25, 100):
        quadratic = 0.052672 * mw**2 + 43.6615 * mw + 781.521
        assert unit.on_cost_per_h + unit.cost_per_mwh * mw == pytest.approx(quadratic)
    assert (unit.copies, unit.ramp_mw_per_h) == (3, 420)


def test_the_tie_break_sets_every_offer_apart_and_can_be_turned_off(path):
    apart, tied = read_rts(path).units, read_rts(path, tie_break_per_mwh=0).units
    assert apart.cost_per_mwh.is_unique
    assert not tied.cost_per_mwh.is_unique
    assert (apart.cost_per_mwh - tied.cost_per_mwh).max() == pytest.approx(0.02)
    assert tied.reserve_cost_per_mwh.tolist() == pytest.approx(list(tied.cost_per_mwh / 10))


def test_another_case_or_a_bad_setting_is_refused(path, data):
    with pytest.raises(InputError, match="ramp rates are unknown"):
        read_rts(data / "pglib_opf_case118_ieee.m")
    with pytest.raises(InputError, match="no line 39"):
        read_rts(path, {39: 200})
    with pytest.raises(InputError, match="no bus 25"):
        read_rts(path, farms={25: 1})
    with pytest.raises(InputError, match="reserve_cost_share"):
        read_rts(path, reserve_cost_share=-1)
