import numpy as np
import pytest
from numpy.testing import assert_allclose

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    CopulaPareto,
    compare_models,
)

GUMBEL = CopulaPareto(0, 0, 1, 2, 0.3, 0.2, 1.4)


@pytest.mark.study
def test_the_adjusted_p_value_holds_its_level(law):
    tables = [
        BivariateParetoModel(law.rvs(150, seed)).fit("pmle").goodness_of_fit(39, seed)
        for seed in range(80)
    ]
    smallest = np.array([table["adjusted"].min() for table in tables])
    assert_allclose(
        [smallest.mean(), (smallest <= 0.25).mean()], [0.53, 0.23], atol=0.1
    )
    for table in tables:
        assert (table["adjusted"] >= table["pvalue"]).all()
        assert table.loc["independence", "adjusted"] == 1


def test_dependence_counts_against_independence():
    models = compare_models(GUMBEL.rvs(300, rng=0), models=["independence"])
    assert not models.passes
    assert models.goodness.loc["independence", "adjusted"] < 0.01


def test_a_plain_pass_stops_early():
    models = compare_models(GUMBEL.rvs(300, rng=1), models=["gumbel"])
    assert models.passes and "goodness" not in vars(models)


@pytest.fixture(scope="module")
def tied():
    return compare_models(GUMBEL.rvs(400, rng=2), models="all", quantiles="auto")


def test_weights_follow_the_criterion(tied):
    expected = np.exp(-(tied.table["hqic"] - tied.table["hqic"].min()) / 2).fillna(0)
    assert_allclose(tied.weights, expected / expected.sum())
    text = " ".join(str(tied).split())
    assert "weight" in text and "near tie" in text


@pytest.mark.filterwarnings("ignore:.*does not work on the mixture")
def test_the_average_pools_the_populations_draws(tied):
    def figure(d):
        return [d.tail.copula == tied.best, d.sf([8, 12])]

    estimate, lower, upper = tied.average(figure, nrep=199)
    each = {
        k: r.population.sf([8, 12])
        for k, r in tied.results.items()
        if tied.weights[k] >= 0.01
    }
    assert_allclose(
        estimate[1], np.average([*each.values()], weights=tied.weights[[*each]])
    )
    assert_allclose(
        [estimate[0], lower[0], upper[0]], [tied.weights[tied.best], 0, 1], atol=0.01
    )
    assert lower[1] < GUMBEL.sf([8, 12]) < upper[1]


@pytest.mark.filterwarnings("ignore:.*does not work on the mixture")
def test_each_model_has_its_share_of_the_draws(tied):
    """An indicator's upper bound is 1 only if the model's share exceeds the tail."""
    share = tied.weights[tied.weights >= 0.01].iloc[1]
    name = tied.weights[tied.weights == share].index[0]

    def upper(tail):
        return tied.average(
            lambda d: float(d.tail.copula == name), 2 * tail, nrep=199
        ).upper

    # Otherwise the bound is 0, and is stretched to the estimate.
    assert_allclose([upper(share - 0.03), upper(share + 0.03)], [1, share], atol=0.01)


def test_the_average_of_one_model_is_its_interval():
    models = compare_models(GUMBEL.rvs(200, rng=0), models=["gumbel"])
    expected = models.results["gumbel"].interval(lambda d: d.theta, nrep=59)
    assert models.average(lambda d: d.theta, nrep=59) == expected


def test_a_line_takes_all_the_weight_only_if_its_model_fits():
    x = BivariatePareto(0, 0, 1, 1, 1, 1, 1).rvs(300, rng=0)
    assert compare_models(x, models="all").weights["Marshall-Olkin"] == 1
    x = CopulaPareto(0, 0, 1, 1, 0.3, 0.3, 2.5).rvs(300, rng=0)
    x[:15, 1] = x[:15, 0]
    models = compare_models(x, models="all")
    assert models.weights["Marshall-Olkin"] == 0 and models.weights.idxmax() == "gumbel"
