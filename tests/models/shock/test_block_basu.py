import numpy as np
import pytest
from helpers import climb
from numpy.testing import assert_allclose

from bvpa_models import BivariatePareto, BlockBasuPareto, BlockBasuParetoModel
from bvpa_models.exceptions import NoEstimateError, TiedMinimumWarning
from bvpa_models.models.shock.block_basu.profile import Profile
from bvpa_models.models.shock.block_basu.shapes import (
    block_basu_spread,
    off_line_shares,
)
from bvpa_models.models.shock.spec import ShockSpec
from bvpa_models.observation.batch import Batch

SHAPES = [(1, 0.3, 1.4), (1.5, 0.3, 0.3), (0, 1, 2), (1, 0.02, 2), (0.2, 0.1, 0.1)]


def test_density_is_marshall_olkins_off_the_line(law):
    sibling = BlockBasuPareto(*law.params)
    x = sibling.rvs(50, 0)
    assert_allclose(sibling.pdf(x), law.pdf(x) / (1 - law.singular_mass()))


def test_the_large_claims(large_claims):
    model = BlockBasuParetoModel(large_claims / 25_000)
    # Log-likelihoods at the estimates of the R package bvpa 1.0.0, and of Nelder-Mead.
    bvpa = [1, 0.40372, 1.8936, 1.2703, 1.0663, 0.3861, 1.1493]
    assert_allclose(model.loglike(bvpa), -932.21, atol=0.01)
    assert model.fit().llf >= -923.03
    assert_allclose(model.fit(fixed={"alpha0": 0}).llf, -939.10, atol=0.01)


@pytest.mark.parametrize("shapes", SHAPES, ids=str)
@pytest.mark.study
def test_never_below_nelder_mead(shapes):
    x = BlockBasuPareto(1, 2, 3, 0.5, *shapes).rvs(200, 0)
    model = BlockBasuParetoModel(x)
    results = model.fit()
    starts = [results.params[2:] + 1e-3, [3, 0.5, *np.add(shapes, 0.01)], [1] * 5]
    for start in starts:
        _, value = climb(lambda v: model.loglike([*x.min(axis=0), *v]), start)
        assert results.llf >= value - 1e-6


@pytest.mark.parametrize("shapes", SHAPES, ids=str)
def test_search_agrees_with_fitting_every_jump(shapes):
    for seed in range(4):
        x = BlockBasuPareto(0, 0, 1, 4, *shapes).rvs(250, seed)
        excess = x - x.min(axis=0)
        jumps = np.diff(np.log(excess[excess.all(axis=1)])).ravel()
        kappa = np.r_[jumps - 1e-9, jumps + 1e-9]
        every = Profile(
            Batch(x.T[None]), ShockSpec(BlockBasuPareto.kernel.names, "mle")
        )(np.zeros(len(kappa), int), kappa)
        assert BlockBasuParetoModel(x).fit().llf >= 250 * every.value.max() - 1e-6


def test_common_fit_against_an_optimiser():
    x = BlockBasuPareto(0, 0, 2, 2, 1, 0.5, 1).rvs(400, 0)
    model = BlockBasuParetoModel(x)
    best, _ = climb(lambda v: model.loglike([0, 0, v[0], *v]), [2, 1, 1, 1])
    assert_allclose(model.fit(fixed={"mu1": 0}, common=True).params[3:], best, 1e-4)


def test_light_tails_and_unknown_methods():
    model = BlockBasuParetoModel(np.random.default_rng(0).uniform(size=(100, 2)))
    with pytest.raises(NoEstimateError, match="too light"):
        model.fit()
    with pytest.raises(ValueError, match="Use one of: mle"):
        model.fit("mod1")


def test_summary_warns_of_a_line():
    x = BivariatePareto(0, 0, 1, 2, 1, 1, 1).rvs(200, 0)
    text = str(BlockBasuParetoModel(x).fit().summary(nrep=40))
    assert "Block-Basu" in text
    assert "hold a singular line" in text


@pytest.mark.filterwarnings("ignore:The columns are negatively")
def test_many_zeros_do_not_draw_the_fit_into_the_spike():
    x = BivariatePareto(0, 0, 3, 0.5, 0, 3, 1.5).rvs(2000, 0)
    x[:440, 1], x[440:600, 0] = 0, 0
    with pytest.warns(TiedMinimumWarning):
        results = BlockBasuParetoModel(x).fit()
    assert results.params[3] > 0.05
    assert results.conf_int(nrep=40)[3, 0] > 0.02


@pytest.mark.parametrize("shapes", [(1, 0.3, 1.4), (1, 0.5, 0.5), (1, 2, 0.2)])
def test_spread_of_the_off_line_weight_against_simulation(shapes):
    law, n = BlockBasuPareto(0, 0, 1, 1, *shapes), 1000
    fixed = {"mu1": 0, "mu2": 0, "sigma1": 1, "sigma2": 1}
    results = BlockBasuParetoModel(law.rvs(n, 0)).fit(fixed=fixed)
    weights = off_line_shares(np.asarray(results.bootstrap(1000).params))[0]
    spread = block_basu_spread(*off_line_shares(results.params))
    assert_allclose(weights.std() * np.sqrt(n), spread, rtol=0.08)


@pytest.mark.study
def test_intervals_allow_strong_dependence_when_the_line_is_hard_to_place():
    """With alpha1 = alpha2 the density has no jump to show the ratio of the scales."""
    law, misses = BlockBasuPareto(0, 0, 2, 3, 1.2, 0.25, 0.25), 0
    for seed in range(50):
        results = BlockBasuParetoModel(law.rvs(120, seed)).fit()
        share = results.interval(lambda d: d.alpha0 / d.params[4:].sum(), nrep=79)
        misses += share.upper < 1.2 / 1.7
    assert misses <= 7  # a constant spread misses about one time in five
