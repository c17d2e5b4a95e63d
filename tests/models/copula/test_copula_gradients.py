"""Each hand-written derivative, against differences of the law's own formulas."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaPareto
from bvpa_models.models.copula.copulas import COPULAS

CASES = [
    *(("gumbel", theta) for theta in (1, 1.3, 6)),
    *(("mardia", theta) for theta in (0, 0.4, 5)),
    *(("gaussian", theta) for theta in (-0.9, 0, 0.7)),
    *(("frank", theta) for theta in (-12, 0, 0.5, 30)),
]


@pytest.mark.parametrize(("name", "theta"), CASES)
@pytest.mark.parametrize("kind", ["survival", "conditional", "density"])
@np.errstate(all="ignore")
def test_gradients(name, theta, kind):
    copula = COPULAS[name]

    def plain(y1, y2, theta):
        if kind == "survival":
            return copula.log_sf(y1, y2, theta)
        if kind == "conditional":
            return copula.log_conditional_sf(y1, y2, theta)
        law = CopulaPareto(0, 0, 1, 1, 0, 0, theta[0], name)
        return law.logpdf(np.c_[y1, y2]) + y1 + y2

    point = np.array(np.meshgrid([0.01, 0.7, 3], [0.02, 1, 4], [theta])).reshape(3, -1)
    value, *derivatives = getattr(copula, f"{kind}_gradient")(*point)
    assert_allclose(value, plain(*point), atol=1e-10)
    for step, derivative in zip(1e-6 * np.eye(3)[..., None], derivatives, strict=True):
        # Forward differences of the second order, as theta may be at its boundary.
        here, near, far = (plain(*(point + k * step)) for k in range(3))
        expected = (4 * near - 3 * here - far) / 2e-6
        assert_allclose(derivative, expected, rtol=1e-4, atol=1e-5)


def test_the_gaussians_far_tail_takes_little_memory():
    law, x = CopulaPareto(0, 0, 1, 1, 0, 0, -0.85, "gaussian"), np.full((9000, 2), 4.0)
    tracemalloc.start()
    chances = law.sf(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * x.nbytes
    assert_allclose(chances, law.sf(x[0]))
