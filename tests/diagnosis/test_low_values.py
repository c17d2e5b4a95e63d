import pickle

import numpy as np
import pytest

from bvpa_models import CopulaPareto, CopulaParetoModel, compare_models
from bvpa_models.exceptions import MisfitWarning

LAW = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
ALL = LAW.rvs(6000, rng=0)


@pytest.mark.parametrize(
    "kept", [ALL.sum(axis=1) > 14, (ALL > [11, 5]).any(axis=1)], ids=["total", "either"]
)
def test_a_table_of_large_losses_warns_on_low_figures_alone(kept):
    x = ALL[kept]
    models = compare_models(x, models=["gumbel", "mardia"], quantiles="auto")
    assert "Joint figures can be trusted from" in " ".join(str(models).split())
    d = pickle.loads(pickle.dumps(models.get_distribution()))
    for figure in (
        lambda d: d.sum_sf(10),
        lambda d: d.value_at_risk(0.1),
        lambda d: d.layer_loss(5, 10),
        lambda d: d.cdf([3, 40]),
        lambda d: d.pro_rata_loss(1, 20),
        lambda d: d.conditional_rvs(x1=2),
        lambda d: d.return_curve(1.5, 1),
    ):
        with pytest.warns(MisfitWarning, match="rests on rows below"):
            figure(d)
    with pytest.warns(MisfitWarning, match="rests on rows below"):
        models.average(lambda d: d.sum_sf(10), nrep=39)
    assert d.sum_sf(80) == pytest.approx(np.mean(x.sum(axis=1) > 80), rel=0.15)
    level = float(" ".join(str(models).split()).split("sum of ")[1].split(",")[0])
    with pytest.warns(MisfitWarning, match="rests on rows below"):
        d.sum_sf(0.97 * level)
    found = models.average(lambda d: d.sum_sf(1.03 * level), nrep=39).estimate
    assert found == pytest.approx(np.mean(x.sum(axis=1) > 1.03 * level), rel=0.15)
    assert d.sf([8, -1]) == pytest.approx(np.mean(x[:, 0] > 8), abs=0.01)
    assert d.tail_value_at_risk(0.99) > d.value_at_risk(0.99)
    event = d.return_curve(50, 1).query("design")[["x1", "x2"]].to_numpy()
    assert (x > event).all(axis=1).mean() == pytest.approx(1 / 50, rel=0.3)


@pytest.mark.parametrize("way", ["plain", "zeros", "censored", "truncated", "exog"])
def test_data_from_the_model_stay_quiet(way):
    rng, x, keywords = np.random.default_rng(0), ALL, {}
    if way == "zeros":
        x = np.maximum(x - [9, 2], 0)
    elif way == "censored":
        keywords = {"limits": (rng.uniform(1, 150, len(x)), None)}
    elif way == "truncated":
        x, keywords = x[x[:, 0] > 8], {"truncation": (8, None)}
    elif way == "exog":
        keywords = {"exog": (z := rng.normal(size=(len(x), 1)))}
        x = x * np.exp(z)
    results = CopulaParetoModel(x, quantiles="auto", **keywords).fit()
    assert results.record.trusted_chance == 1


def test_an_outcome_warns_only_if_it_depends_on_how_low_rows_are_paired():
    d = CopulaParetoModel(ALL[ALL.sum(axis=1) > 14], quantiles="auto").fit().population
    for figure in (d.outcome(np.minimum).mean, lambda: d.outcome(np.add).sf(15)):
        with pytest.warns(MisfitWarning, match="rests on rows below"):
            figure()
    assert d.outcome(np.add).mean() > d.outcome(lambda a, b: a).ppf(0.5)
    assert d.outcome(np.add).sf(90) < 0.1
