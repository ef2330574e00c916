import numpy as np
import pandas as pd
import pytest

import storagebid_lib as sb
from storagebid_lib.readers import read_series


def quarters(header):
    return [f"time,{header}", *(f"2024-06-20 00:{15 * n:02},{100 * (n + 1)}" for n in range(4))]


@pytest.mark.parametrize(("column", "to"), [("load_mwh", "MWh"), ("buy_price", "per MWh")])
def test_the_shipped_day(data, column, to):
    path = data / "microgrid" / "day.csv"
    expected = pd.read_csv(path, index_col="hour")[column].to_dict()
    assert read_series(path, column).to_dict() == read_series(path, to=to).to_dict() == expected


@pytest.mark.parametrize(
    ("header", "options", "values", "unit"),
    [
        ("Load (kW)", {}, [0.1, 0.2, 0.3, 0.4], "MW"),
        ("Load (W)", {}, [1e-4, 2e-4, 3e-4, 4e-4], "MW"),
        ("Load (kW)", {"to": "MWh"}, [0.025, 0.05, 0.075, 0.1], "MWh"),
        ("load_kwh", {"to": "MW"}, [0.4, 0.8, 1.2, 1.6], "MW"),
        ("load_kwh", {"step_minutes": 60}, [1], "MWh"),
        ("Load (kW)", {"step_minutes": 60}, [0.25], "MW"),
        ("load", {"unit": "kW", "to": "MWh", "step_minutes": 30}, [0.075, 0.175], "MWh"),
        ("tariff (ct/kWh)", {}, [1000, 2000, 3000, 4000], "per MWh"),
    ],
)
def test_power_is_averaged_and_energy_summed(write, header, options, values, unit):
    series = read_series(write(quarters(header)), **options)
    np.testing.assert_allclose(series, values)
    assert series.attrs["unit"] == unit


def test_a_price_is_not_read_as_a_load(write):
    with pytest.raises(sb.InputError, match="EUR/MWh, not MW"):
        read_series(write(quarters("EUR/MWh")), to="MW")


def test_a_tariff_in_bands_of_the_day(write):
    tariff = read_series(write(["band;EUR/MWh", "00:00-06:00;1", "06:00-22:00;2", "22:00-24:00;3"]))
    assert (tariff.tolist(), tariff.attrs["step_h"]) == ([1] * 3 + [2] * 8 + [3], 2)


@pytest.mark.parametrize(
    ("lines", "options", "first", "step_h"),
    [
        (["hour,load", *(f"{hour},1" for hour in range(1, 201))], {}, 1, 1),
        (["hour,load", "0,1", "0.25,1", "0.5,1"], {}, 1, 0.25),
        (["slot,load", "0,1", "1,1", "2,1"], {"step_minutes": 30}, 0, 0.5),
        (["time,load", "00.00,1", "00.15,1", "00.30,1"], {}, 1, 0.25),
        (["name,load", "a,1", "", "a,1"], {}, 1, 1),
    ],
)
def test_rows_without_dates_are_numbered(write, lines, options, first, step_h):
    load = read_series(write(lines), **options)
    assert load.index.tolist() == list(range(first, first + len([*filter(None, lines)]) - 1))
    assert load.attrs["step_h"] == step_h


@pytest.mark.parametrize("rows", [["1,5", "3,5", "4,5"], ["1,", "2,5", "3,5", "4,5"]])
def test_a_missing_hour_never_shortens_the_day(write, rows):
    with pytest.raises(sb.InputError, match="1 of 4 intervals"):
        read_series(write(["hour,load", *rows]))


def test_operators_loads_are_on_their_clocks(write):
    aemo = [f"SA1,2024/06/20 00:{minute:02}:00,900,40" for minute in (5, 10)]
    nyiso = [f"06/20/2024 00:{minute:02}:00,EDT,W,1,900" for minute in (0, 5)]
    for lines, offset in (
        (["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP", *aemo], "+10:00"),
        (["Time Stamp,Time Zone,Name,PTID,Load", *nyiso], "-04:00"),
    ):
        load = read_series(write(lines), to="MW")
        assert (load.index[0], load.tolist()) == (
            pd.Timestamp(f"2024-06-20 00:00{offset}"),
            [900] * 2,
        )
