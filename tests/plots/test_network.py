import itertools

import numpy as np
import pandas as pd
import pytest

import storagebid_lib as sb
from storagebid_lib.market import Network
from storagebid_lib.plots import network_layout
from storagebid_lib.plots.network import draw_network
from storagebid_lib.plots.style import new_figure, to_png


@pytest.mark.parametrize("name", ["ieee30", "pglib_opf_case24_ieee_rts.m"])
def test_buses_keep_apart_and_stay_put(data, name):
    network = sb.read_market(data / name).network
    points = network_layout.layout(network)
    assert min(abs(a - b) for a, b in itertools.combinations(points, 2)) > 0.6
    network_layout._layout.cache_clear()
    assert np.array_equal(points, network_layout.layout(network.without(3)))


@pytest.mark.parametrize(
    "pairs", [[], [(0, 1)], [(0, 1), (1, 2), (2, 3)], [(0, 1), (0, 1), (2, 3)]]
)
def test_odd_networks_are_drawn_with_every_bus_labelled(pairs):
    buses = ["North", "b", 3, "Far away"]
    lines = [{"from_bus": buses[a], "to_bus": buses[b], "reactance_pu": 1} for a, b in pairs]
    figure, axes = new_figure()
    scale = draw_network(
        axes,
        Network(lines, buses),
        pd.Series({"b": 5.0, 3: 9.0}),
        marked_buses={"Battery": [3]},
        number_lines=True,
    )
    assert to_png(figure)
    assert {text.get_text() for text in axes.texts} >= set(map(str, buses))
    assert (scale.norm.vmin, scale.norm.vmax) == (5, 9)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["Battery"]
