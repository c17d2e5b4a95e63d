import warnings

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    CopulaPareto,
    compare_models,
)

LAW = CopulaPareto(0, 0, 1, 1, 0.3, 0.3, 2.5)


def test_the_verdict_is_about_the_model_that_carries_the_figure():
    x = LAW.rvs(300, rng=0)
    x[:15, 1] = x[:15, 0]
    models = compare_models(x, models=["Marshall-Olkin", "gumbel", "frank"])
    assert models.best == models.weights.idxmax() == models.table.index[0] == "gumbel"
    assert models.table.loc["Marshall-Olkin", "verdict"] == "fails its tests"
    assert "15 rows lie on one straight line" in models.reason
    # Gumbel's one fault is the line, which it does not have.
    assert not models.passes
    text = " ".join(str(models).split())
    assert "tests: singular component" in text and "higher thresholds" not in text


def test_a_missing_line_is_mentioned_only_among_the_shock_models():
    x = LAW.rvs(200, rng=1)
    assert "line" in compare_models(x).reason
    assert "line" not in compare_models(x, models="all").reason


def test_few_digits_leave_the_line_open_and_name_a_fit_that_finds_it():
    law = BivariatePareto(1e4, 1e4, 3e3, 3e3, 0.6, 1.2, 0.9)
    x = law.rvs(1000, rng=0).round(-3)
    with warnings.catch_warnings(action="ignore"):
        assert "common=True" in compare_models(x).reason
        found = BivariateParetoModel(x).fit("pmle", common=True).distribution
    assert abs(found.kendall_tau() - law.kendall_tau()) < 0.05
