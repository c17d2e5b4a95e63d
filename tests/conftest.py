import os

import pytest

from bvpa_models import BivariatePareto, datasets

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
