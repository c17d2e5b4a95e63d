import numpy as np
from numpy.testing import assert_allclose

from bvpa_models import (
    BivariateParetoModel,
    CopulaPareto,
    compare_models,
)

GUMBEL = CopulaPareto(0, 0, 1, 2, 0.3, 0.2, 1.4)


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
