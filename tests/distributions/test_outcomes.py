import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bvpa_models import (
    BivariatePareto,
    BivariateParetoModel,
    BlockBasuPareto,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
    exceedances,
    plots,
)
from bvpa_models.exceptions import MisfitWarning

LAW = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
LAWS = [
    BivariatePareto(2, -1, 3, 0.7, 0.9, 0.6, 1.1),
    BlockBasuPareto(0, 0, 1, 2, 1.5, 0, 0.4),
    CopulaPareto(0, 1, 2, 1, 0.7, -0.1, 2.5),
    CopulaPareto(0, 0, 1, 2, 0.1, 0.6, -0.8, "gaussian"),
]
EXPONENTIAL = CopulaPareto(0, 0, 1, 1, 0, 0, 1)


def first(a, b):
    return a


def fitted(kind):
    x, z = LAW.rvs(600, rng=0), np.linspace(0, 1, 600)
    if kind == "mixture":
        return compare_models(
            x, models=["gumbel", "mardia"], quantiles=0.8
        ).get_distribution()
    if kind == "exceedances":
        return BivariateParetoModel(exceedances(x, quantiles=0.3)).fit().population
    if kind == "book":
        return (
            CopulaParetoModel(x * np.exp(z)[:, None], exog=z, quantiles=0.8)
            .fit()
            .population
        )
    return CopulaParetoModel(np.maximum(x - 2, 0), quantiles=0.8).fit().population


@pytest.mark.parametrize("d", [*LAWS, "zeros", "mixture", "exceedances", "book"])
def test_the_sum_agrees_with_quadrature(d):
    d = fitted(d) if isinstance(d, str) else d
    cost, levels = d.outcome(np.add), np.array([0.9, 0.995, 0.9999])
    assert_allclose(cost.mean(), d.mean().sum(), rtol=0.003)
    assert_allclose(cost.ppf(levels), d.value_at_risk(levels), rtol=0.01)
    assert_allclose(
        cost.tail_value_at_risk(levels), d.tail_value_at_risk(levels), rtol=0.003
    )
    a, b = (margin.isf(0.3) for margin in d.marginals())
    both = d.outcome(lambda u, v: (u > a) & (v > b))
    assert_allclose([both.mean(), both.sf(0), 1 - both.cdf(0)], d.sf([a, b]), rtol=0.02)


def test_masses_stay_masses():
    law = BivariatePareto(0, 0, 2, 2, 1, 0.5, 1.5)
    shares = [law.outcome(side).mean() for side in (np.equal, np.less, np.greater)]
    assert_allclose(shares, np.array([1, 0.5, 1.5]) / 3, rtol=0.003)
    layer = LAW.outcome(lambda a, b: np.clip(a - 50, 0, 30))
    chance = LAW.marginals()[0].sf(50)
    assert layer.ppf([0.9, 0.999]).tolist() == [0, 30]
    assert_allclose(layer.total(20).cdf(0), np.exp(-20 * chance), rtol=0.003)


@pytest.mark.parametrize("variance", [None, 30])
def test_a_count_of_events_keeps_its_law(variance):
    events = LAW.outcome(lambda a, b: a > 9)
    year, mean = events.total(10, variance), 10 * events.mean()
    true = stats.nbinom(5, 5 / (5 + mean)) if variance else stats.poisson(mean)
    assert_allclose(year.cdf(np.arange(10)), true.cdf(np.arange(10)), atol=1e-6)
    assert year.ppf(0.995) == true.ppf(0.995)


@pytest.mark.parametrize("count", [0.1, 7, 10_000])
def test_a_year_of_exponential_values_is_a_mixture_of_gammas(count):
    year, counts = EXPONENTIAL.outcome(first).total(count), np.arange(1, 11_000)
    chance = stats.poisson.pmf(counts, count) @ stats.gamma.sf(year.ppf(0.995), counts)
    assert_allclose(
        [chance, year.mean(), year.std()], [0.005, count, (2 * count) ** 0.5], rtol=0.01
    )


def test_a_year_of_heavy_values_of_both_signs():
    law, rng = CopulaPareto(0, 0, 1, 1, 0.6, 0.4, 1.5), np.random.default_rng(0)
    counts = rng.negative_binomial(3, 0.5, 400_000)
    x = law.rvs(counts.sum(), rng)
    years = np.bincount(
        np.arange(len(counts)).repeat(counts), x[:, 0] - 2 * x[:, 1], len(counts)
    )
    year, levels = law.outcome(lambda a, b: a - 2 * b).total(3, 6), [0.01, 0.2, 0.99]
    assert_allclose(year.ppf(levels), np.quantile(years, levels), rtol=0.03)
    assert_allclose(year.mean(), 3 * (2.5 - 2 / 0.6), rtol=0.003)


def test_terms_are_drawn_by_line_and_a_condition_holds_within_each():
    policies = pd.DataFrame({"low": [0.0, 0, 0, 3], "limit": [1, 1, np.inf, 5]})

    def paid(a, b, low, limit):
        return np.minimum(a, limit) - low

    cost = EXPONENTIAL.outcome(paid, lambda a, b, low, limit: a > low, policies)
    assert_allclose(
        cost.mean(), np.mean(-np.expm1(policies["low"] - policies["limit"])), rtol=0.001
    )
    limits = np.random.default_rng(0).exponential(2, 3000)
    many = EXPONENTIAL.outcome(
        lambda a, b, top: np.minimum(a, top), terms={"top": limits}
    )
    assert_allclose(many.mean(), np.mean(-np.expm1(-limits)), rtol=0.003)
    with pytest.raises(ValueError, match="Give exog one row"):
        fitted("book").outcome(paid, terms=policies)


@pytest.mark.parametrize("covariate", [False, True])
def test_a_year_counts_recorded_rows(covariate):
    rng = np.random.default_rng(0)
    x, points = LAW.rvs(8000, rng), rng.choice([4.0, 15], 8000)
    x, points = x[x[:, 0] > points], points[x[:, 0] > points]
    exog = np.arange(len(x)) % 2 if covariate else None
    results = CopulaParetoModel(x, truncation=(points, None), exog=exog).fit()
    d = pickle.loads(pickle.dumps(results.get_distribution()))
    year = d.outcome(lambda a, b: np.minimum(a + b, 60)).total(50)
    assert_allclose(year.mean(), 50 * np.minimum(x.sum(axis=1), 60).mean(), rtol=0.02)
    layer = d.outcome(lambda a, b: np.clip(a - 20, 0, 20))
    assert_allclose(
        layer.total(50).mean(), 50 * layer.mean() / d.recorded_share, rtol=0.02
    )


@pytest.mark.study
def test_one_column_at_a_known_value_of_the_other():
    law = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 0.6, "gaussian")
    a, b = law.marginals()
    z = 0.6 * stats.norm.isf(b.sf(20)) + 0.8 * stats.norm.ppf([0.1, 0.99])
    assert_allclose(
        law.conditional(x2=20).ppf([0.1, 0.99]), a.isf(stats.norm.sf(z)), rtol=0.005
    )
    for d in (LAWS[0], fitted("mixture"), fitted("book")):
        near = d.outcome(lambda u, v: v, given=lambda u, v: abs(u - 30) < 1.5)
        assert_allclose(d.conditional(x1=30).mean(), near.mean(), rtol=0.03)


def test_a_mean_is_right_or_infinite_or_warned_of():
    def of_shape(gamma):
        return CopulaPareto(0, 0, 1, 1, gamma, gamma, 1.2).outcome(first)

    assert (
        of_shape(1).mean()
        == of_shape(1.2).total(9).mean()
        == of_shape(0.5).std()
        == np.inf
    )
    limited = integrate.quad(stats.genpareto(1.2).sf, 0, 1e4, limit=200)[0]
    assert_allclose(
        of_shape(1.2).expect(lambda x: np.minimum(x, 1e4)), limited, rtol=0.003
    )
    for figure, words in (
        (of_shape(0.97).mean, "outermost"),
        (of_shape(12).mean, "outermost"),
        (lambda: LAW.outcome(lambda a, b: abs(a - 5) + abs(b - 1) < 1e-3), "every p"),
        (CopulaPareto(0, 0, 1, 1, 2, 2, 1).outcome(np.subtract).mean, "does not exist"),
        (LAW.outcome(first, lambda a, b: abs(a - b) < 0.002).mean, "few points"),
        (lambda: LAW.outcome(first).total(3).isf(1e-8), "beyond one year"),
    ):
        with pytest.warns(MisfitWarning, match=words):
            figure()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: LAW.outcome(lambda a, b: np.log(a - 1)), "NaN at"),
        (lambda: LAW.outcome(lambda a, b: a.sum()), "elementwise"),
        (lambda: LAW.outcome(first, lambda a, b: a == 3), "conditional"),
        (lambda: LAW.outcome(first, lambda a, b: a - 3), "true or false"),
        (lambda: LAW.outcome(first, terms={"limit": [1, np.nan]}), "missing"),
        (lambda: LAW.outcome(first, terms=pd.Series([1, 2])), "mapping"),
        (lambda: LAW.outcome(first).total(5, 2), "at least count"),
        (lambda: LAW.outcome(first).ppf(99.5), "between 0 and 1"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("kind", ["and", "or"])
def test_a_return_curve_has_its_period_and_its_likeliest_point(kind):
    curve = LAW.return_curve(100, 4, kind)
    points = curve[["x1", "x2"]].to_numpy()
    assert_allclose(LAW.return_period(points, 4, kind), 100, rtol=1e-5)
    assert_allclose(LAW.pdf(points[curve["design"]]), LAW.pdf(points).max(), rtol=0.01)


def test_a_dict_keeps_its_labels_and_the_plot_shows_its_levels():
    x = LAW.rvs(500, rng=0)
    models = compare_models(x, models=["gumbel", "mardia"], quantiles=0.8)

    def figures(d):
        return {"level": d.marginals()[1].isf(1 / 5000), "means": d.mean()}

    found = models.average(figures, nrep=39)
    plain = models.average(lambda d: np.r_[*figures(d).values()], nrep=39)
    assert_allclose(found, plain)
    assert [line.split()[0] for line in repr(found).splitlines()] == [
        "estimate",
        "level",
        "means[0]",
        "means[1]",
    ]
    assert ("gumbel", "level") in models.interval(
        figures, nrep=39, population=True
    ).index
    fitted, data = plots.plot_return_levels(models, 10, nrep=39).axes[1].lines
    assert_allclose(fitted.get_xydata()[-1], [500, found.estimate["level"]])
    assert_allclose(data.get_xydata()[0], [50.1, x[:, 1].max()])


@pytest.mark.parametrize("rough", [False, True])
def test_many_distinct_lines_give_no_bias(rough):
    limits = np.random.default_rng(0).lognormal(3, 1, 20_000 if rough else 200_000)
    means = 9 / 0.7 * (1 - (1 + 0.3 * limits / 9) ** (1 - 1 / 0.3))
    d = LAW.as_fitted(rough=rough)
    cost = d.outcome(lambda a, b, top: np.minimum(a, top), terms={"top": limits})
    assert cost.mean() == pytest.approx(means.mean(), rel=0.01)


def test_one_policy_without_a_limit_makes_the_mean_infinite():
    d, limits = CopulaPareto(0, 0, 1, 1, 1.05, 0.2, 1.5), np.r_[1:20_000, np.inf]
    cost = d.outcome(lambda a, b, top: np.minimum(a, top), terms={"top": limits})
    assert cost.mean() == np.inf


def test_a_condition_and_a_level_are_among_recorded_rows():
    x = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1).rvs(20_000, 0)
    x = x[x[:, 0] > 10]
    results = CopulaParetoModel(x, truncation=(10, None)).fit()
    d = results.distribution
    year = d.outcome(lambda a, b: a, given=lambda a, b: b > 5).total(20)
    assert year.mean() == pytest.approx(20 * x[x[:, 1] > 5, 0].mean(), rel=0.05)
    with pytest.raises(ValueError, match="recorded rows"):
        d.conditional(x2=5).total(20)
    line = plots.plot_return_levels(results, 50, nrep=39).axes[1].lines[0]
    level = np.interp(1, *line.get_data())
    assert level == pytest.approx(np.quantile(x[:, 1], 0.98), rel=0.08)


def test_deductibles_among_the_terms_need_their_condition():
    x, points = LAW.rvs(9000, 0), np.resize([2.0, 25.0], 9000)
    x, points = x[x[:, 0] > points], points[x[:, 0] > points]
    models = compare_models(x, models=["gumbel"], truncation=(points, None))
    d, terms = models.get_distribution(), {"e": points}

    def paid(a, b, e):
        return np.clip(a - e, 0, 100)

    with pytest.raises(ValueError, match="add given="):
        d.outcome(paid, terms=terms).total(50)
    year = d.outcome(paid, lambda a, b, e: a > e, terms).total(50)
    assert year.mean() == pytest.approx(50 * paid(*x.T, points).mean(), rel=0.04)


def test_a_level_beyond_the_points_warns():
    with pytest.warns(MisfitWarning, match="a few points"):
        LAW.outcome(np.add).isf(1e-40)
    with pytest.raises(ValueError, match=r"Use np\.minimum"):
        LAW.outcome(lambda a, b: min(a, 5))
