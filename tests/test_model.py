import numpy as np
import pandas as pd
import pytest
from helpers import shocks
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.base.model import GenericLikelihoodModel

from bvpa_models import BivariateParetoModel


@pytest.mark.parametrize(
    "params",
    [
        (0, 0, 1, 0.5, 1, 0.3, 1.4),
        (1e6, -1e6, 0.3, 0.7, 2, 1.2, 1.4),
        (-7, 1e6, 1e-7, 1e9, 0.1, 0.1, 0.2),
    ],
)
def test_split_finds_exactly_the_singular_rows(params):
    x, groups = shocks(params, 20_000, 0)
    split = BivariateParetoModel(x).split(params)
    assert_array_equal(split.labels, groups)
    assert_array_equal(split.counts, np.bincount(groups))


def test_loglike_is_the_papers(law):
    x, groups = shocks(law.params, 300, 0)
    _, _, s1, s2, a0, a1, a2 = law.params
    y1, y2 = np.log1p((x - law.params[:2]) / [s1, s2]).T
    terms = [
        np.log(a0 / s1) - (a0 + a1 + a2 + 1) * y1,
        np.log(a1 * (a0 + a2) / s1 / s2) - (a0 + a2 + 1) * y2 - (a1 + 1) * y1,
        np.log(a2 * (a0 + a1) / s1 / s2) - (a0 + a1 + 1) * y1 - (a2 + 1) * y2,
    ]
    model = BivariateParetoModel(x)
    assert isinstance(model, GenericLikelihoodModel)
    assert_allclose(model.loglikeobs(law.params), np.choose(groups, terms))
    assert_allclose(model.loglike(law.params), np.choose(groups, terms).sum())
    assert model.nloglike(law.params) == -model.loglike(law.params)


@pytest.mark.parametrize(
    "change", [(2, 0), (3, -1), (4, -0.1), (6, np.nan), (0, np.inf)]
)
def test_invalid_parameters_give_minus_infinity(x, law, change):
    params = law.params
    params[change[0]] = change[1]
    assert BivariateParetoModel(x).loglike(params) == -np.inf


def test_only_rows_outside_the_support_give_minus_infinity(x, law):
    logs = BivariateParetoModel(x).loglikeobs([3, *law.params[1:]])
    assert_array_equal(logs == -np.inf, x[:, 0] < 3)


def test_pandas_in_gives_labels_out(x, law):
    frame = pd.DataFrame(x, index=np.arange(len(x))[::-1], columns=["a", "b"])
    model = BivariateParetoModel(frame)
    assert model.split(law.params).labels.index.equals(frame.index)
    assert model.endog_names == ["a", "b"]
    params = model.fit().params
    assert model.loglike(params.iloc[::-1]) == model.loglike(params.to_numpy())
    with pytest.raises(ValueError, match="7 numbers"):
        model.loglike([1, 2, 3])
