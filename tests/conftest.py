import os

import numpy as np
import pandas as pd
import pytest

from bvpa_models import BivariatePareto, CopulaPareto, datasets

# The workers inherit this. Each has one core, so more threads only slow it down.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def law():
    return BivariatePareto(2, -1, 3, 0.7, 0.9, 0.6, 1.1)


@pytest.fixture
def x(law):
    return law.rvs(400, random_state=1)


@pytest.fixture
def claims():
    return datasets.load_loss_alae()


@pytest.fixture
def large_claims(claims):
    return claims[(claims["Loss"] >= 25_000) & (claims["ALAE"] >= 10_000)]


@pytest.fixture
def capped():
    return {"Loss": datasets.load_loss_alae(capped=True)["capped"]}


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    age, line = rng.uniform(20, 80, 500), rng.choice(["home", "motor", "ship"], 500)
    factors = np.exp(np.outer(age - 50, [0.02, 0]) + 0.5 * (line == "ship")[:, None])
    x = CopulaPareto(0, 0, 2, 5, 0.3, 0.1, 1.6).rvs(500, rng) * factors
    return pd.DataFrame(
        {"a": x[:, 0], "b": x[:, 1], "age": age, "line": line}, range(1000, 500, -1)
    )
