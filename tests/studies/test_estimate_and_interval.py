import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaPareto, CopulaParetoModel, compare_models

LAW = CopulaPareto(0, 0, 1, 2, 0.3, 0.2, 1.4)


def test_the_mean_stands_in_for_the_mixture_only_with_a_warning():
    x = LAW.rvs(400, rng=2)
    models = compare_models(x, models=["gumbel", "mardia", "gaussian"], quantiles=0.8)
    period = models.average(lambda d: [d.return_period([30, 30])], nrep=39).estimate
    assert_allclose(period, models.get_distribution().return_period([30, 30]))
    with pytest.warns(UserWarning, match="weighted mean.*call of their own"):
        models.average(lambda d: [d.return_period([30, 30]), d.rate], nrep=39)


def test_a_prediction_is_stretched_as_an_interval_is():
    results = CopulaParetoModel(LAW.rvs(40, rng=0), "frank").fit(
        fixed={"mu1": 0, "mu2": 0}
    )
    # So short an interval misses the estimate.
    found = results.interval(lambda d: d.marginals()[0].ppf(0.999), 0.98, nrep=99)
    frame = results.get_prediction(None, "quantile", 0.999, nrep=99).summary_frame(0.98)
    row = frame["x1"].iloc[0]
    assert row["predicted"] in (row["ci_lower"], row["ci_upper"])
    assert_allclose(row[["predicted", "ci_lower", "ci_upper"]], found)
