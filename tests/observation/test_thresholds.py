import numpy as np
import pandas as pd
import pytest
from helpers import fit, shocks
from numpy.testing import assert_allclose, assert_array_equal

from bvpa_models import BlockBasuParetoModel, exceedances, threshold_stability
from bvpa_models.exceptions import DataError


def test_pairs_and_index_stay_intact(claims, large_claims):
    tail = exceedances(claims, {"ALAE": 10_000, "Loss": 25_000}, inclusive=True)
    pd.testing.assert_frame_equal(tail.data, large_claims)
    assert (tail.thresholds, tail.rate, tail.n_total) == (
        (25_000, 10_000),
        272 / 1500,
        1500,
    )
    levels = claims.quantile(0.6)
    strict = exceedances(claims.to_numpy(), quantiles=0.6)
    assert_array_equal(strict.data, claims[(claims > levels).all(axis=1)])


def test_the_fit_holds_the_locations_at_the_thresholds(claims):
    tail = exceedances(claims, (25_000, 10_000))
    expected = fit(tail.data, fixed={"mu1": 25_000, "mu2": 10_000})
    assert_allclose(fit(tail).params, expected.params, rtol=1e-10)
    assert "256 of 1,500" in str(fit(tail).summary(nrep=40))


def test_population_recovers_the_law_of_all_rows(law):
    x = shocks(law.params, 40_000, 0)[0]
    results = fit(exceedances(x, law.params[:2] + 0.5 * law.params[2:4]), "pmle")
    assert_allclose(results.params[2:], law.params[2:] * [1.5, 1.5, 1, 1, 1], rtol=0.1)

    def figures(d):
        joint = d.sf([[2.5, -0.9], [20, 3]])
        return [*joint, d.sum_sf(30), d.layer_loss(10, 20), d.value_at_risk(0.9)]

    estimate, lower, upper = results.interval(figures, 0.02, nrep=99, population=True)
    assert_allclose(estimate, figures(law), rtol=0.06)
    assert ((lower < figures(law)) & (figures(law) < upper)).all()


def test_population_interval_reflects_the_rate(claims):
    results = fit(exceedances(claims, (25_000, 10_000)))
    rate = results.interval(lambda d: d.sf([25_000, 10_000]), population=True)
    error = np.sqrt(256 * 1244 / 1500**3)
    assert_allclose(rate, 256 / 1500 + error * np.array([0, -1.96, 1.96]), atol=0.003)
    with pytest.raises(ValueError, match="exceedances"):
        _ = fit(claims).population


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either"),
        ({"thresholds": 1, "quantiles": 0.5}, "either"),
        ({"quantiles": 90}, "below 1"),
        ({"thresholds": (1, 2, 3)}, "pair"),
        ({"thresholds": {"loss": 1, "ALAE": 2}}, "columns are"),
    ],
)
def test_bad_thresholds(claims, options, message):
    with pytest.raises(ValueError, match=message):
        exceedances(claims, **options)


def test_thresholds_that_are_too_high(claims):
    with pytest.raises(DataError, match="Lower the thresholds"):
        exceedances(claims, 1e6)


def test_stability_marks_its_gaps(claims):
    table = threshold_stability(claims, quantiles=[0.5, 0.98, 0.999], nrep=40)
    good, *gaps = (rows for _, rows in table.groupby("threshold1"))
    results = fit(exceedances(claims, quantiles=0.5))
    assert_array_equal(good["estimate"], results.params.iloc[2:])
    assert_allclose(
        good[["lower", "upper"]], results.conf_int(nrep=40).iloc[2:], rtol=1e-10
    )
    assert (good["note"] == "").all()
    for rows in gaps:
        assert rows["estimate"].isna().all()
        assert rows["note"].str.contains("too light|Too few").all()


def test_stability_of_block_basu(claims):
    table = threshold_stability(
        claims, [(25_000, 10_000)], model=BlockBasuParetoModel, nrep=40
    )
    results = BlockBasuParetoModel(exceedances(claims, (25_000, 10_000))).fit()
    assert_array_equal(table["estimate"], results.params.iloc[2:])
