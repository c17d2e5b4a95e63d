import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bvpa_models import (
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
    plots,
    threshold_stability,
)

matplotlib.use("agg")
NAMES = ["$\\bad{ in $", "_cost"]  # invalid as mathematics, and hidden in a legend


@pytest.fixture(autouse=True)
def render_and_close():
    yield
    for number in plt.get_fignums():
        # Drawing fails on text that is read as mathematics. Layout only takes time.
        plt.figure(number).set_layout_engine("none")
        plt.figure(number).canvas.draw()
    plt.close("all")


@pytest.fixture
def frame(x):
    return pd.DataFrame(x, columns=NAMES)


def test_diagnostics(frame):
    results, given = fit(frame, "pmle"), plt.figure()
    assert results.plot_diagnostics(given, nrep=100) is given
    split, _, *margins = given.axes
    counts = results.model.split(results.params).counts
    assert [len(group.get_offsets()) for group in split.collections] == counts[
        [1, 2, 0]
    ].tolist()
    for name, ax, margin in zip(
        NAMES, margins, results.distribution.marginals(), strict=True
    ):
        assert name in ax.get_xlabel()
        assert ax.get_xscale() == ax.get_yscale() == "log"
        excess, survival = ax.lines[1].get_data()
        assert_allclose(survival, margin.sf(margin.support()[0] + excess))


def test_many_rows_are_thinned_and_the_band_still_has_its_width(law):
    results = fit(law.rvs(20_000, 0))
    assert (
        sum(len(c.get_offsets()) for c in plots.plot_split(results).collections) < 5100
    )
    band = plots.plot_survival(results, nrep=200).collections[0].get_paths()[0].vertices
    far = band[band[:, 0] == band[:, 0].max()]
    exact = results.interval(
        lambda d: d.sf([results.params[0] + far[0, 0], -np.inf]), nrep=200
    )
    assert_allclose([far[:, 1].min(), far[:, 1].max()], exact[1:], rtol=0.08)


def test_densities(frame, law):
    ax = plt.figure().add_subplot()
    assert plots.plot_contours(law, ax) is ax
    assert "35%" in ax.get_legend().get_texts()[0].get_text()
    results = BlockBasuParetoModel(frame).fit()
    for plot in (plots.plot_contours, plots.plot_surface):
        drawn = plot(results)
        assert [drawn.get_xlabel(), drawn.get_ylabel()] == NAMES
    with pytest.raises(ValueError, match="3d"):
        plots.plot_surface(law, ax)


def test_bootstrap_histograms_skip_fixed_parameters(frame):
    results = fit(frame, "pmle", fixed={"mu1": 2, "sigma1": 3})
    drawn = [ax for ax in plots.plot_bootstrap(results, nrep=100).axes if ax.axison]
    assert len(drawn) == 5
    assert sum(bar.get_height() for bar in drawn[2].containers[0]) == 100


def test_the_path_of_q_is_the_papers_equation(frame):
    results = fit(frame, "mod1", retall=True)
    mu, sigma, (a0, a1, a2) = np.split(results.params.to_numpy(), [2, 4])
    y = np.log1p((frame.to_numpy() - mu) / sigma)
    # At the limit, each shock's expected count is its shape times its exposure.
    exposures = np.array([y.max(axis=1).sum(), *y.sum(axis=0)])
    q = exposures * [a0, a1, a2] @ (np.log([a0, a1, a2]) - 1)
    drawn = plots.plot_paths(results).axes[5].lines[0].get_ydata()
    assert drawn[-1] == pytest.approx(q, rel=1e-5)


def test_paths(frame):
    fits = [fit(frame, method, retall=True) for method in ("mod1", "mod3")]
    line = plots.plot_paths(fits).axes[2].lines[1]
    assert_array_equal(line.get_ydata(), np.array(fits[1].mle_retvals["allvecs"])[:, 4])
    with pytest.raises(ValueError, match="retall"):
        plots.plot_paths(fit(frame))


@pytest.mark.parametrize("quantiles", [[0.2, 0.5, 0.995], [0.995]])
@pytest.mark.filterwarnings("ignore:No threshold has")
def test_stability_marks_gaps(frame, quantiles):
    table = threshold_stability(frame, quantiles=quantiles, nrep=40)
    ax = plots.plot_stability(table).axes[0]
    assert ax.lines[-1].get_label() == "no estimate"
    assert_array_equal(ax.lines[-1].get_xdata(), table["threshold1"].max())
    assert NAMES[0] in ax.get_xlabel()


def test_without_matplotlib():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import bvpa_models as b;"
        "b.BivariateParetoModel(b.datasets.load_loss_alae()).fit(); b.plots"
    )
    failure = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    )
    assert "pip install '.[plot]'" in failure.stderr.splitlines()[-1]


def test_censored_rows_are_marked_and_the_curve_is_kaplan_meiers(claims, capped):
    results = CopulaParetoModel(claims, censored=capped).fit(fixed={"mu1": 0, "mu2": 0})
    rows, _, loss, _ = results.plot_diagnostics(nrep=40).axes
    assert len(rows.collections[-1].get_offsets()) == 34
    curve = stats.ecdf(
        stats.CensoredData.right_censored(claims["Loss"], capped["Loss"])
    ).sf
    at, survival = loss.lines[0].get_data()
    assert_allclose(survival, (curve.evaluate(at) + curve.evaluate(at - 0.5)) / 2)
    assert plots.plot_contours(results).get_legend() is None


@pytest.mark.parametrize(
    "keywords", [{"quantiles": (0.5, 0.7)}, {"truncation": (2, None), "limits": 30}]
)
def test_diagnostics_of_partly_seen_data(frame, keywords):
    results = CopulaParetoModel(frame, **keywords).fit()
    for ax in results.plot_diagnostics(nrep=40).axes[2:]:
        (at, seen), fitted = ax.lines[0].get_data(), ax.lines[1].get_data()
        assert_allclose(seen[-30:], np.interp(at[-30:], *fitted), rtol=0.15)
    assert len(plots.plot_tail_dependence(results).axes) == 2


def test_tail_dependence_curves():
    law = CopulaPareto(0, 0, 1, 1, 0.5, 0, 2)
    x = pd.DataFrame(law.rvs(20_000, 0), columns=NAMES)
    model = CopulaParetoModel(x, limits=(np.tile([2, np.inf], 10_000), None))
    chi, chi_bar = plots.plot_tail_dependence(
        {"$": model.fit(), "none": model.fit(fixed={"theta": 1})}
    ).axes
    for line, tolerance, used in zip(
        chi.lines, (0.04, 0.01), (slice(18), slice(None)), strict=False
    ):
        q, values = (part[used] for part in line.get_data())
        assert_allclose(values, (2 * q - 1 + (1 - q) ** 2**0.5) / q, atol=tolerance)
    assert_allclose(chi_bar.lines[2].get_ydata(), 0, atol=1e-8)
    with pytest.raises(ValueError, match="different data"):
        plots.plot_tail_dependence([model.fit(), fit(law.rvs(300, 0) ** 2)])


@pytest.mark.parametrize("quantiles", [None, 0.7, 0.98])
def test_ticks_do_not_overlap(claims, quantiles):
    if quantiles is None:
        fig = plots.plot_stability(threshold_stability(claims, nrep=40))
    else:
        results = CopulaParetoModel(claims, quantiles=quantiles).fit()
        fig = results.plot_diagnostics(nrep=40)
        assert fig.axes[2].get_xlabel() == "Loss"
    fig.draw_without_rendering()
    for ax in fig.axes:
        boxes = [
            text.get_window_extent()
            for text in ax.get_xticklabels(which="both")
            if text.get_text()
        ]
        assert all(box.count_overlaps(boxes) <= 1 for box in boxes)


@pytest.mark.parametrize(
    "keywords", [{}, {"quantiles": 0.6}, {"truncation": 0, "limits": 30}], ids=repr
)
def test_a_regressions_plots_show_its_residuals(keywords):
    rng = np.random.default_rng(0)
    z = pd.DataFrame({NAMES[0]: rng.normal(size=1000)})
    x = CopulaPareto(0, 0, 1, 1, 0.2, 0.2, 1.5).rvs(1000, rng) * np.exp(
        0.6 * z.to_numpy()
    )
    results = CopulaParetoModel(x, exog=z, **keywords).fit()
    data, fitted = results.plot_diagnostics(nrep=40).axes[2].lines[:2]
    at, seen = (part[80:] for part in data.get_data())
    assert_allclose(np.interp(at, *fitted.get_data()), seen, rtol=0.2)
    assert len(plots.plot_bootstrap(results, nrep=40).axes) > 7
    assert plots.plot_tail_dependence(results).axes
    means = plots.plot_residuals(results, NAMES[0]).containers[0][0].get_ydata()
    assert_allclose(np.array(means, float), 1, atol=0.35)
    without = CopulaParetoModel(x).fit()
    low, high = (
        plots.plot_residuals(without, np.where(z.iloc[:, 0] > 0, *NAMES[::-1]))
        .containers[0][0]
        .get_ydata()
    )
    assert low < 0.8 < 1.2 < high


@pytest.mark.parametrize("kind", ["and", "or"])
@pytest.mark.parametrize("quantiles", [None, 0.7])
def test_return_periods(kind, quantiles):
    truth = CopulaPareto(0, 0, 1, 2, 0.1, -0.1, 3)
    results = CopulaParetoModel(
        pd.DataFrame(truth.rvs(600, rng=0), columns=NAMES), quantiles=quantiles
    ).fit()
    ax = plots.plot_return_periods(results, [50], 4, kind, nrep=39)
    law, curve = results.get_distribution(), ax.lines[1].get_xydata()
    assert_allclose(law.return_period(curve, 4, kind), 50, rtol=1e-4)
    density = results.record.fit.law.pdf(curve)
    assert_allclose(ax.lines[2].get_xydata()[0], curve[density.argmax()], rtol=0.02)
    band = ax.patches[0].get_xy()
    ends = [
        results.interval(
            lambda d, at=band[k]: d.return_period(at, 4, kind),
            nrep=39,
            population=bool(quantiles),
        )
        for k in (20, 61)
    ]
    assert_allclose([ends[0].upper, ends[1].lower], 50, rtol=0.03)
    assert [ax.get_xlabel(), ax.get_ylabel()] == NAMES


def test_a_threshold_fit_is_plotted_in_the_datas_own_values(claims):
    axes = CopulaParetoModel(claims, quantiles=0.9).fit().plot_diagnostics(nrep=40).axes
    assert [ax.get_xlabel() for ax in (axes[0], *axes[2:])] == ["Loss", "Loss", "ALAE"]
    assert axes[2].lines[0].get_xdata().max() == claims["Loss"].max()


@pytest.mark.parametrize("row", [None, [-2.0]])
def test_return_periods_of_a_comparison_agree_with_its_average(row):
    z = np.random.default_rng(0).normal(size=(600, 1))
    x = CopulaPareto(0, 0, 1, 2, 0.1, 0.2, 1.4).rvs(600, rng=3)
    keywords = {"models": ["gumbel", "gaussian"], "quantiles": "auto"}
    if row:
        x, keywords["exog"] = x * np.exp(z), z
    models = compare_models(x, **keywords)
    assert models.weights.min() > 0.02
    ax = plots.plot_return_periods(models, [200], exog=row, nrep=39)
    event, edge = ax.lines[2].get_xydata()[0], ax.patches[0].get_xy()[20]
    found = models.average(lambda d: d.return_period([event, edge]), nrep=39, exog=row)
    assert_allclose([found.estimate[0], found.upper[1]], 200, rtol=0.03)
    margins = models.get_distribution(row).marginals()
    assert all(m.sf(at) < 0.14 for m, at in zip(margins, event, strict=True))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("diagnostics", {"nrep": 39}),
        ("survival", {"nrep": 39}),
        ("bootstrap", {"nrep": 39}),
        ("residuals", {"covariate": np.arange(400)}),
        *((name, {}) for name in ("split", "minimum_qq", "contours", "surface")),
    ],
)
def test_a_comparison_is_drawn_as_its_best_model(x, name, options):
    models = compare_models(x, models=["frank", "gumbel"])
    plot = getattr(plots, f"plot_{name}")

    def lines(source):
        drawn = plot(source, **options).figure.axes
        return [line.get_xydata() for ax in drawn for line in ax.lines]

    np.testing.assert_equal(lines(models), lines(models.results[models.best]))
    with pytest.raises(ValueError, match="compare_models"):
        plot("gumbel", **options)
