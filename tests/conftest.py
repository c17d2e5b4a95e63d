import pytest

from bvpa_models import BivariatePareto, datasets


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
