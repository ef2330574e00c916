import numpy as np
import pandas as pd
import pytest

import storagebid_lib as sb
from storagebid_lib.readers.microgrid import read_load_and_tariff, read_wind_chain


@pytest.fixture
def day(data):
    return data / "microgrid" / "day.csv"


def dated(path, start, freq, **columns):
    table = pd.DataFrame(columns)
    table.index = pd.date_range(start, periods=len(table), freq=freq, name="time")
    table.to_csv(path)
    return path


@pytest.mark.parametrize("step_h", [1, 0.25, 1 / 6])
def test_the_shipped_day_costs_the_same_in_shorter_slots(day, step_h):
    table = read_load_and_tariff(day, day, step_h)
    assert len(table) == round(24 / step_h)
    assert table.load_mwh @ table.buy_price == pytest.approx(844.08)


def test_a_meter_in_kw_meets_a_daily_tariff_from_midnight(day, tmp_path):
    meter = dated(tmp_path / "m.csv", "2024-01-01 23:00", "30min", load_kw=[9, 9] + [100, 300] * 48)
    table = read_load_and_tariff(meter, day)
    np.testing.assert_allclose(table.load_mwh, [0.2] * 48)
    assert table.buy_price[[1, 9, 33]].tolist() == [210, 300, 300]
    notes = " ".join(table.attrs["notes"])
    assert "Left out 2 values of load_mwh" in notes
    assert "Repeated the 24 h of buy_price" in notes


def test_dated_files_are_matched_by_time(tmp_path):
    load = dated(tmp_path / "l.csv", "2024-01-01", "h", load_mwh=np.arange(48.0))
    prices = {"sell_price": np.arange(48) - 5, "buy_price": np.arange(48) + 200}
    table = read_load_and_tariff(load, dated(tmp_path / "t.csv", "2024-01-02", "h", **prices))
    assert len(table) == 24
    assert table.loc[1].to_dict() == {"load_mwh": 24, "buy_price": 200, "sell_price": -5}
    with pytest.raises(sb.InputError, match="share no time"):
        read_load_and_tariff(load, dated(tmp_path / "t.csv", "2025-01-02", "h", **prices))


def test_files_that_do_not_line_up_are_refused(day, tmp_path):
    (tmp_path / "t.csv").write_text("hour,price\n1,10\n2,20\n3,30\n")
    with pytest.raises(sb.InputError, match="buy_price covers 3 h"):
        read_load_and_tariff(day, tmp_path / "t.csv")
    with pytest.raises(sb.InputError, match="whole slot of 5 h"):
        read_load_and_tariff(day, day, 5)


def test_a_chain_is_matched_by_state_and_checked(tmp_path):
    path = tmp_path / "chain.csv"
    path.write_text("State;Energy_MWh;to_2;to_1\n1;0;0,25;0,75\n2;0,3;1;0\n")
    assert read_wind_chain(path).transition.tolist() == [[0.75, 0.25], [0, 1]]
    path.write_text("state,energy_mwh,to_1,to_2\n1,0,1,0\n2,0.3,0.5,0.4\n")
    with pytest.raises(sb.InputError, match=r"chain\.csv: Row 2 .* sums to 0\.9"):
        read_wind_chain(path)


def test_each_file_takes_its_own_options(tmp_path):
    path = dated(tmp_path / "both.csv", "2024-01-01", "h", a=[100, 200], b=[21, 30])
    options = {"load": {"column": "a", "unit": "kW"}, "tariff": {"column": "b", "unit": "ct/kWh"}}
    table = read_load_and_tariff(path, path, timezone="Europe/Rome", **options)
    np.testing.assert_allclose(table, [[0.1, 210], [0.2, 300]])


@pytest.mark.parametrize("header", ["hour,load_mwh", "hour,load_mwh,sell_price"])
def test_no_other_column_passes_for_the_purchase_price(tmp_path, header):
    path = tmp_path / "day.csv"
    path.write_text(
        "\n".join([header, *(f"{hour}" + ",0.5" * header.count(",") for hour in (1, 2))])
    )
    with pytest.raises(sb.InputError, match="price"):
        read_load_and_tariff(path, path)


def test_a_missing_load_is_named_or_filled_on_request(tmp_path):
    (path := tmp_path / "day.csv").write_text("hour,load_mwh,buy_price\n1,1,9\n2,,9\n3,3,9\n")
    with pytest.raises(sb.InputError, match="1 from interval 2"):
        read_load_and_tariff(path, path)
    filled = read_load_and_tariff(path, path, load={"gaps": "interpolate"})
    assert filled.load_mwh.tolist() == [1, 2, 3]
