import numpy as np
import pandas as pd
import pytest

import storagebid_lib as sb


@pytest.fixture(scope="session")
def battery():
    return sb.Battery(0.9, 0.2, 0.2, initial_mwh=0.5, min_mwh=0.2, final_mwh=0.5)


@pytest.fixture(scope="session")
def chain(data):
    table = pd.read_csv(data / "microgrid" / "wind_chain.csv")
    return sb.WindChain(table.energy_mwh, table.filter(like="to_"))


@pytest.fixture(scope="session")
def calm(data):
    day = pd.read_csv(data / "microgrid" / "day.csv")
    return sb.Microgrid(day.load_mwh, 0, day.buy_price, 100)


@pytest.fixture(scope="session")
def windy(calm, chain):
    return sb.Microgrid(calm.load_mwh, 0.02, calm.buy_price, 100, 0.3, 2, chain)


@pytest.fixture(scope="session")
def random_case():
    """Small cases on a step of 0.1 MWh. A third have prices in any order and of any sign."""

    def make(seed, slots=5, states=3):
        random = np.random.default_rng(seed)
        sell = random.uniform(0, 100, slots)
        buy, factor = sell + random.uniform(0, 200, slots), random.uniform(1, 3)
        if seed % 3 == 0:
            sell, buy = random.uniform(-150, 200, (2, slots))
            factor = random.uniform(0, 3)
        step_h = random.choice([0.25, 1])
        microgrid = sb.Microgrid(
            *(random.integers(-2, 6, slots) / 10, random.choice([0, 0.08]), buy, sell),
            grid_limit_mwh=[None, 0, 0.3][random.integers(3)],
            penalty_factor=factor,
            wind=sb.WindChain(
                random.integers(0, 6, states) / 10, random.dirichlet(np.ones(states), states)
            ),
            step_h=step_h,
        )
        efficiency = random.choice([1, 0.9, 0.7], 2)
        battery = sb.Battery(
            *(0.8, *random.uniform(0.15, 0.9, 2) / step_h, random.integers(2, 7) / 10, 0.1),
            final_mwh=[None, 0.3, 0.5][random.integers(3)],
            charge_efficiency=efficiency[0],
            discharge_efficiency=efficiency[1],
            wear_cost_per_mwh=random.choice([0, 25]),
        )
        return microgrid, battery

    return make
