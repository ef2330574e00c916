import pytest

from storagebid_lib.workbook.market_day import market_day
from storagebid_lib.workbook.notebook import Notebook


def test_a_case_of_one_period_becomes_the_peak_of_a_day(tmp_path, monkeypatch):
    monkeypatch.setenv("STORAGEBID_OUT", str(tmp_path))
    market, prose = market_day(Notebook("test", {}), "data/pglib_opf_case24_ieee_rts.m")
    assert len(market.hours) == 24
    assert market.load_mw.sum(axis=1).max() == pytest.approx(2850)
    assert "daily shape" in prose
