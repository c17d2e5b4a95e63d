"""A model defined outside the package gets the whole interface."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bvpa_models.distributions import Kernel, Law
from bvpa_models.fitting.family import Family, Method
from bvpa_models.fitting.spec import Estimate
from bvpa_models.model import ParetoModel


class Exponentials(Kernel):
    names = ("mean1", "mean2")

    def levels(self, x, params):
        return np.maximum(x, 0) / params[..., None]

    def values(self, y, params):
        return y * params[..., None]

    def log_sf(self, y, params):
        return -y.sum(axis=-2)

    def logpdf(self, x, params):
        return -self.levels(x, params).sum(axis=0) - np.log(params).sum()

    def draw(self, rng, params, batch, n):
        return self.values(rng.standard_exponential((batch, 2, n)), params), None


@dataclass(frozen=True)
class Pair(Law):
    mean1: float
    mean2: float
    kernel = Exponentials()

    def marginals(self):
        return stats.expon(0, self.mean1), stats.expon(0, self.mean2)

    def kendall_tau(self):
        return 0.0


def means(data, spec, hint, callback=None):
    return Estimate.direct(data.x.mean(axis=-1), np.zeros(len(data), int))


class PairFamily(Family):
    title, kernel = "Independent Exponentials", Pair.kernel
    methods = {"mle": Method("the means", means)}  # noqa: RUF012

    def law(self, params):
        return Pair(*params)


class PairModel(ParetoModel):
    family = PairFamily()


@pytest.mark.filterwarnings("ignore:The fit misses")
def test_a_family_with_two_parameters():
    x = Pair(2, 5).rvs(200, rng=0)
    results = PairModel(x).fit()
    assert_allclose(results.llf, stats.expon(0, x.mean(axis=0)).logpdf(x).sum())
    exact = np.outer(x.sum(axis=0), 1 / stats.gamma(200).ppf([0.975, 0.025]))
    assert_allclose(results.conf_int(), exact, rtol=0.02)
    text = str(results.summary())
    assert (
        "Independent Exponentials" in text and "mean2" in text and "Olkin" not in text
    )
    assert results.goodness_of_fit(99)["pvalue"].min() > 0.01
    assert PairModel(x**2).fit().goodness_of_fit(99).loc["margin 1", "pvalue"] == 0.01
