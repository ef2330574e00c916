from dataclasses import replace

import numpy as np
import pytest

import storagebid_lib as sb
from storagebid_lib.microgrid import follow, simulate


def test_simulated_days_meet_the_value_function_within_their_standard_error(windy, battery):
    policy = sb.microgrid_policy(windy, battery)
    errors = []
    for state, expected in policy.expected_cost.items():
        days = simulate(policy, first_state=state, seed=state)
        errors.append((days.mean_cost - expected) / days.standard_error)
    assert np.abs(errors).max() < 3
    assert 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.5


@pytest.mark.parametrize("seed", range(12))
def test_so_do_random_cases_with_losses_and_penalties(random_case, seed):
    microgrid, battery = random_case(seed)
    penalty = 700 if battery.final_mwh == 0.3 else None
    policy = sb.microgrid_policy(microgrid, battery, 0.1, final_penalty=penalty)
    runs = simulate(policy, 20_000, seed=seed)
    assert abs(runs.mean_cost - policy.expected_cost.mean()) < 3.5 * runs.standard_error + 1e-9


def test_a_seed_repeats_and_a_state_must_exist(windy, battery):
    policy = sb.microgrid_policy(windy, battery)
    assert simulate(policy, 5, seed=1).cost.equals(simulate(policy, 5, seed=1).cost)
    assert not simulate(policy, 5, seed=1).cost.equals(simulate(policy, 5, seed=2).cost)
    with pytest.raises(sb.InputError, match="first_state"):
        simulate(policy, first_state=0)


def test_a_followed_path_balances_and_keeps_the_limits(windy, battery):
    lossy = replace(battery, charge_efficiency=0.9, discharge_efficiency=0.85)
    path = follow(sb.microgrid_policy(windy, lossy), np.repeat([0.3, 0, 0.14], 8), seed=3)
    np.testing.assert_allclose(path.level_mwh, lossy.levels_mwh(path.sold_mw))
    np.testing.assert_allclose(path.bought_mwh, path.load_mwh - path.wind_mwh - path.sold_mw)
    assert path.wind_state[[1, 9, 17]].tolist() == [10, 1, 5]
    assert 0.1 < path.sold_mw.abs().max() <= 0.2 + 1e-9
    assert path.level_mwh[24] == pytest.approx(0.5)


def test_following_a_sure_day_costs_its_value(calm, battery):
    assert follow(sb.microgrid_policy(calm, battery), 0).cost.sum() == pytest.approx(787.08)
