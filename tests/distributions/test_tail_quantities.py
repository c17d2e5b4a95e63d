import itertools

import numpy as np
import pytest
from helpers import shocks
from numpy.testing import assert_allclose
from scipy import integrate, stats

from bvpa_models import BivariatePareto, BlockBasuPareto, CopulaPareto
from bvpa_models.distributions.sums import LevelSums

CASES = [
    (0, 0, 1, 0.5, 1, 0.3, 1.4),
    (5, -2, 1e4, 1e-2, 0.1, 0.1, 0.3),
    (0, 0, 1, 300, 0.5, 0.5, 40),
    (0, 0, 2e3, 1e3, 900, 1500, 200),
    (0, 0, 1, 1, 0, 1, 2),
]


def quad(function, edges):
    pieces = itertools.pairwise(edges)
    return sum(
        integrate.quad(function, *p, epsabs=1e-16, epsrel=1e-9)[0] for p in pieces
    )


def sum_sf_by_conditioning(law, total):
    """Integrate over the smaller coordinate, where the package takes the other."""
    mu1, mu2, s1, s2, a0, a1, a2 = law.params
    rate, level = a0 + a1 + a2, total - mu1 - mu2 + s1 + s2
    end = np.log(level / (s1 + s2))
    off_line = a1 + a2 if isinstance(law, BlockBasuPareto) else rate

    def density(m):
        room = level * np.exp(-m)
        first = a1 * ((room - s1) / s2) ** -(a0 + a2)
        second = a2 * ((room - s2) / s1) ** -(a0 + a1)
        return rate * np.exp(-rate * m) * (first + second) / off_line

    edges = end * np.r_[0, 0.01, 0.1, 1 - np.geomspace(0.5, 1e-8, 9), 1]
    return np.exp(-rate * end) + quad(density, edges)


@pytest.mark.parametrize("kind", [BivariatePareto, BlockBasuPareto])
@pytest.mark.parametrize("params", CASES)
def test_accurate_far_into_the_tail(kind, params):
    law = kind(*params)
    for chance in (0.9, 1e-2, 1e-6):
        total = law.value_at_risk(1 - chance)
        assert_allclose(sum_sf_by_conditioning(law, total), chance, rtol=1e-7)
        limit = 50 * total
        edges = total + limit * np.r_[0, np.geomspace(1e-6, 1, 13)]
        assert_allclose(
            law.layer_loss(total, limit), quad(law.sum_sf, edges), rtol=1e-7
        )


@pytest.mark.parametrize("kind", [BivariatePareto, BlockBasuPareto])
def test_against_simulation(kind):
    law = kind(1, 2, 3, 1, 2, 1, 1.5)
    x, groups = shocks(law.params, 10**6, 0)
    x = x[groups != 0] if kind is BlockBasuPareto else x
    total, var = x.sum(axis=1), law.value_at_risk(0.95)
    assert_allclose(var, np.quantile(total, 0.95), rtol=0.01)
    assert_allclose(law.tail_value_at_risk(0.95), total[total > var].mean(), rtol=0.015)
    assert_allclose(law.layer_loss(6, 10), np.clip(total - 6, 0, 10).mean(), rtol=0.015)
    chance = law.conditional_sf([-np.inf, 3], given=[4, -np.inf])
    assert_allclose(chance, (x[x[:, 0] > 4, 1] > 3).mean(), rtol=0.025)


def test_all_on_the_line_is_one_lomax():
    law, total = BivariatePareto(1, 2, 3, 4, 2.5, 0, 0), stats.lomax(2.5, 3, 7)
    assert_allclose(
        law.sum_sf([0, 3, 10, 1e4, np.inf]), total.sf([0, 3, 10, 1e4, np.inf])
    )
    var = total.ppf([0.5, 0.999])
    assert_allclose(law.value_at_risk([0.5, 0.999]), var)
    assert_allclose(law.tail_value_at_risk([0.5, 0.999]), var + (var + 4) / 1.5)


def test_layers_add_up_to_the_mean(law):
    assert_allclose(law.layer_loss(-5), law.mean().sum() + 5)
    assert_allclose(law.layer_loss([-5, 40], [45, np.inf]).sum(), law.layer_loss(-5))
    assert law.layer_loss([-5, 3], [2, 0]).tolist() == [2, 0]


def test_infinite_expectations():
    law = BlockBasuPareto(0, 0, 1, 1, 0.5, 0.5, 3)
    assert law.layer_loss(10) == law.tail_value_at_risk(0.9) == np.inf
    assert 0 < law.layer_loss(10, 10) < 10


def test_bad_arguments(law):
    with pytest.raises(ValueError, match="between 0 and 1"):
        law.value_at_risk(99.5)
    with pytest.raises(ValueError, match="width"):
        law.layer_loss(1, -1)
    with pytest.raises(ValueError, match="probability 0"):
        law.conditional_sf([1, 1], given=[np.inf, 0])


@pytest.mark.parametrize("params", [(0.8, 0.3, 1.5), (-0.2, 0.1, -0.6, "gaussian")])
def test_the_rough_rule_of_an_intervals_draws_has_three_digits(params):
    law = CopulaPareto(0, 0, 1, 2, *params)
    rough = LevelSums(law.kernel, law.params, rough=True)
    totals = law.value_at_risk([0.5, 0.995])
    assert_allclose(rough.survival(totals), [0.5, 0.005], rtol=2e-3)
    assert_allclose(
        [rough.layer(t, np.inf) for t in totals], law.layer_loss(totals), rtol=2e-3
    )
