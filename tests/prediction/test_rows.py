"""The body's share of a row's uncertainty, and the weights of a book's rows."""

import numpy as np
from numpy.testing import assert_allclose
from statsmodels.api import Logit, add_constant

from bvpa_models import CopulaPareto, CopulaParetoModel

LAW = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)


def test_a_chance_in_the_body_has_the_error_of_its_regression():
    rng = np.random.default_rng(0)
    z = rng.normal(size=1000)
    x = LAW.rvs(1000, rng) * (rng.logistic(size=(1000, 2)) < 0.5 + z[:, None])
    results = CopulaParetoModel(x, exog=z, thresholds=(20, 9)).fit()
    found = results.interval(lambda d: d.marginals()[0].sf(0), exog=[-1.5], nrep=99)
    logit = Logit(x[:, 0] > 0, add_constant(z)).fit(disp=0)
    expected = np.ptp(logit.get_prediction([[1, -1.5]]).conf_int())
    assert_allclose(found.upper - found.lower, expected, rtol=0.3)


def test_a_truncated_book_counts_the_rows_that_were_not_recorded():
    z = np.tile([0.0, 1.0], 2000)
    x = LAW.rvs(4000, 0) * np.exp(1.5 * z)[:, None]
    seen = x[:, 0] > 8
    model = CopulaParetoModel(x[seen], exog=z[seen], truncation=(8, None))
    results = model.fit()
    # Two thirds of the recorded rows have z = 1, but only half of all rows.
    book, halves = results.get_distribution(), results.get_distribution([[0], [1]])
    assert_allclose(book.sum_sf(100), halves.sum_sf(100), rtol=0.08)
    assert_allclose(book.sum_sf(100), np.mean(x.sum(axis=1) > 100), rtol=0.12)
