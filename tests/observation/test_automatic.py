import numpy as np
import pytest
from numpy.testing import assert_allclose

from bvpa_models import (
    BivariateParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    exceedances,
    threshold_stability,
)

LAW = CopulaPareto(0, 0, 1, 2, 0.3, 0.2, 1.5)


def chosen(x, **keywords):
    model = CopulaParetoModel(x, **{"quantiles": "auto"} | keywords)
    return model.sample.recording.thresholds[:, 0]


@pytest.mark.parametrize(("n", "count"), [(40, 15), (1500, 151), (1_000_000, 11_500)])
def test_the_count_grows_as_the_two_thirds_power(n, count):
    x = LAW.rvs(n, rng=0)
    above = x > chosen(x)
    assert (count <= above.sum(axis=0)).all() and (above.sum(axis=0) <= count + 9).all()
    assert above.all(axis=1).sum() >= 10


def test_it_stays_above_zeros_and_below_limits():
    x = np.maximum(LAW.rvs(2000, rng=0) - [5, 0], 0)
    first, second = chosen(x, limits=(None, 1.5))
    assert first == 0 and 0.4 < second < 0.8
    assert CopulaParetoModel(x, limits=(None, 1.5), quantiles="auto").fit().converged


def test_it_leaves_enough_distinct_values_under_a_limit():
    x = np.round(LAW.rvs(20_000, rng=0))
    assert chosen(x, limits=(None, 9))[1] == 3.5  # 4 to 8 are above it
    assert CopulaParetoModel(x, limits=(None, 9), quantiles="auto").fit().converged


def test_negative_dependence_lowers_the_thresholds():
    x = CopulaPareto(0, 0, 1, 1, 0.3, 0.3, -0.3, "gaussian").rvs(1500, rng=0)
    assert (x > chosen(x)).all(axis=1).sum() >= 10


def test_units_order_and_columns_do_not_matter():
    x = LAW.rvs(500, rng=0)
    assert_allclose(chosen(3 * x[::-1, ::-1] + 7), 3 * chosen(x)[::-1] + 7)
    assert_allclose(chosen(x, quantiles=("auto", None)), [chosen(x)[0], -np.inf])


def test_it_works_wherever_quantiles_are_taken(claims):
    text = (
        BivariateParetoModel(claims, quantiles="auto").fit().summary(nrep=40).as_csv()
    )
    assert "chose the threshold 100000 for column 'Loss' (its 0.913 quantile)" in text
    assert 140 < len(exceedances(claims, quantiles="auto")) < 165
    table = threshold_stability(
        claims, quantiles="auto", model=CopulaParetoModel, nrep=40
    )
    assert 100_000 in set(table["threshold1"]) and table["threshold1"].nunique() > 4
    with pytest.raises(ValueError, match="quantiles='auto'"):
        CopulaParetoModel(claims, thresholds="auto")
