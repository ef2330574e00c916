from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import storagebid_lib as sb
from storagebid_lib.market import Market, Network, build_clearing

PUBLISHED_PRICES = [
    *(41.4, 37.9, 35.7, 35.1, 36.2, 43.0, 52.5, 58.0, 50.5, 44.7, 42.5, 41.8),
    *(41.1, 40.8, 41.9, 43.9, 47.6, 55.2, 63.0, 70.3, 66.0, 58.8, 52.6, 46.1),
]


def one_bus(load_mw, **more):
    offers = {"bus": 1, "capacity_mw": [50, 50], "price": [20, 40]}
    loads = {"hour": range(len(load_mw)), "bus": 1, "load_mw": load_mw}
    return Market(Network([], buses=[1]), offers, loads, **more)


def test_the_30_bus_day_has_the_published_prices(ieee30, solver):
    cleared = sb.clear(ieee30, solver=solver)
    assert cleared.generation_cost == pytest.approx(8_855_154, rel=1e-9)
    assert (cleared.prices.T - PUBLISHED_PRICES).abs().max(axis=None) < 1e-6
    assert cleared.report.solver == solver


def test_18_lines_at_200_mw_stop_the_market(ieee30, data):
    expected = pd.read_csv(data / "ieee30" / "expected_one_line_at_200mw.csv", index_col="line")
    stopped = []
    for line in ieee30.network.lines.index:
        try:
            sb.clear(ieee30, {line: 200})
        except sb.InfeasibleError as error:
            assert f"line {line} would carry" in str(error)
            stopped.append(line)
    assert len(stopped) == 18
    assert stopped == expected.index[~expected.clears_without_storage].tolist()


def test_a_congested_triangle_by_hand(triangle, solver):
    # Line ac carries 2/3 of a's output and 1/3 of b's. One more MW at c takes 2 from b, −1 from a.
    cleared = sb.clear(triangle, {"ac": 50}, solver=solver)
    assert cleared.dispatch.dispatch_mw.tolist() == pytest.approx([60, 30])
    assert cleared.prices.loc[1].tolist() == pytest.approx([10, 30, 50])
    assert cleared.flows_mw.loc[1].tolist() == pytest.approx([10, 50, 40])
    assert cleared.shadow_prices.loc[1].tolist() == pytest.approx([0, 60, 0])


def test_on_a_step_the_price_is_that_of_one_more_mwh(triangle, solver):
    prices = sb.clear(one_bus([0, 30, 50, 100]), solver=solver).prices[1]
    assert prices.tolist() == pytest.approx([20, 20, 40, 40])
    just_full = sb.clear(triangle, {"ac": 60}, solver=solver)
    assert just_full.prices.loc[1].tolist() == pytest.approx([10, 30, 50])


def test_a_bid_sets_the_price_and_short_steps_scale_cost_alone(solver):
    market = one_bus([30], bids={"bus": [1], "capacity_mw": [45], "price": [33]}, step_h=0.25)
    cleared = sb.clear(market, solver=solver)
    assert cleared.prices.iloc[0, 0] == pytest.approx(33)
    assert cleared.served.served_mw.tolist() == pytest.approx([20])
    assert (cleared.generation_cost, cleared.net_cost) == pytest.approx((250, 250 - 165))


def test_storage_moves_the_price():
    cleared = sb.clear(one_bus([40, 60]), injections_mw={1: [-15, 15]})
    assert cleared.prices[1].tolist() == pytest.approx([40, 20])


def test_an_island_with_nothing_to_dispatch_has_no_price(triangle, solver):
    market = replace(triangle, network=Network(triangle.network.lines, buses=[*"abcd"]))
    prices = sb.clear(market, solver=solver).prices.loc[1]
    assert prices.tolist() == pytest.approx([10, 10, 10, np.nan], nan_ok=True)


def test_an_infeasible_market_names_the_hour_and_the_cause(triangle, solver):
    must_run = replace(triangle, offers=triangle.offers.assign(min_mw=50))
    for market, message in (
        (one_bus([10, 130, 101]), "hour 1: load exceeds the offers by 30 MW.*also fails in hour 2"),
        (must_run, "must run exceeds demand by 10 MW"),
        (triangle.with_limits({"ac": 20}), "hour 1: at best, line ac would carry 30 MW"),
        (triangle.without("ac", "bc"), r"island of bus c \(line ac, bc is out\)"),
    ):
        with pytest.raises(sb.InfeasibleError, match=message):
            sb.clear(market, solver=solver)


def ptdf_prices(market, hour):
    """The same hour by shift factors and SciPy, where ``clear`` uses angles."""
    network, period = market.network, market.periods[market.hours.get_loc(hour)]
    limits_mw = network.limits_mw
    ptdf = network.ptdf.loc[limits_mw.index].to_numpy()
    base_mw = network.shift_flows_mw[limits_mw.index].to_numpy() - ptdf @ period.load_mw
    member = np.eye(network.islands.max() + 1)[network.islands].T
    both = np.vstack([ptdf, -ptdf])
    found = linprog(
        period.price,
        both[:, period.bus],
        np.r_[limits_mw - base_mw, limits_mw + base_mw],
        member[:, period.bus],
        member @ period.load_mw,
        np.column_stack([period.lower_mw, period.upper_mw]),
    )
    return found.eqlin.marginals @ member + found.ineqlin.marginals @ both


@pytest.mark.parametrize("seed", range(3))
def test_three_formulations_agree(random_market, seed, solver):
    market = random_market(seed)
    cleared = sb.clear(market, solver=solver)
    assert cleared.shadow_prices.abs().max(axis=None) > 1
    model = build_clearing(market)
    sb.solve(model, solver, duals=True)
    assert model.net_cost() == pytest.approx(cleared.net_cost)
    for hour, prices in cleared.prices.iterrows():
        duals = [model.dual[model.balance[hour, bus]] / market.step_h for bus in prices.index]
        assert prices.tolist() == pytest.approx(duals)
        assert prices.tolist() == pytest.approx(ptdf_prices(market, hour))


@pytest.mark.parametrize("seed", range(3))
def test_prices_are_slopes_of_cost_and_follow_from_shadow_prices(random_market, seed):
    market = random_market(seed)
    network, cleared = market.network, sb.clear(market)
    for bus in network.buses[:3]:
        more = sb.clear(market, injections_mw={bus: [-1e-3] * 3})
        slopes = (more.hourly.net_cost - cleared.hourly.net_cost) / (1e-3 * market.step_h)
        assert slopes.tolist() == pytest.approx(cleared.prices[bus].tolist(), abs=1e-4)
    reference = cleared.prices.loc[:, network.is_reference].to_numpy()[:, network.islands]
    congestion = (cleared.shadow_prices @ network.ptdf).to_numpy()
    assert cleared.prices.to_numpy() == pytest.approx(reference - congestion)
    assert (cleared.flows_mw.abs() <= network.lines.limit_mw + 1e-6).all(axis=None)


def test_the_builder_takes_a_bus_that_nothing_reaches(triangle):
    model = build_clearing(replace(triangle, network=Network(triangle.network.lines, [*"abcd"])))
    sb.solve(model, duals=True)
    assert model.dual[model.balance[1, "c"]] == pytest.approx(10)
