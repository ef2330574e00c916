import numpy as np
import pandas as pd
import pytest

from storagebid_lib import InputError
from storagebid_lib.plots.sweep import plot_sweep


@pytest.fixture
def results():
    table = pd.DataFrame({"size_mwh": [4.0, 4, 1, 1, 2, 2], "bus": [21, 3] * 3})
    table["profit"] = table.size_mwh * table.bus
    table["cycles"] = 1
    table.loc[1, "profit"] = np.nan
    table.attrs = {"grid": {"size_mwh": "MWh", "bus": ""}, "headlines": ["profit", "cycles"]}
    return table


def test_one_quantity_gives_a_line_in_rising_order_for_each_headline(results):
    profit, cycles = plot_sweep(results[results.bus == 21], "profit", "cycles").axes
    assert profit.lines[0].get_xydata().tolist() == [[1, 21], [2, 42], [4, 84]]
    assert (profit.get_xlabel(), cycles.get_ylabel()) == ("size_mwh (MWh)", "cycles")


def test_one_label_gives_bars(results):
    (axes,) = plot_sweep(results[results.size_mwh == 2]).axes
    assert [bar.get_height() for bar in axes.patches] == [42, 6]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["21", "3"]


def test_two_parameters_give_a_heat_map_with_a_gap_for_a_failed_point(results):
    results.attrs = {}
    axes = plot_sweep(results, by=["bus", "size_mwh"]).axes[0]
    assert axes.collections[0].get_array().tolist() == [[84, 21, 42], [None, 3, 6]]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["21", "3"]


def test_an_unknown_headline_and_ambiguous_rows_are_refused(results):
    with pytest.raises(InputError, match="Did you mean 'profit'"):
        plot_sweep(results, "proft")
    with pytest.raises(InputError, match="one row for each value"):
        plot_sweep(results, by="bus")
