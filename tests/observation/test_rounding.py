"""Values that are coded by midpoints, or rounded to a few significant digits."""

import numpy as np
import pytest
from helpers import fit
from numpy.testing import assert_allclose

from bvpa_models import BivariatePareto


@pytest.mark.parametrize("step", [0.7, 2])
def test_an_interval_may_be_coded_by_its_end_or_its_midpoint(step):
    z = BivariatePareto(7, 7, 5, 5, 1, 0.5, 0.8).rvs(1000, 0)
    ends = 7 + step * np.ceil((z - 7) / step)
    by_end, by_midpoint = (
        fit(x, "pmle", common=True, fixed={"mu1": 7}).params
        for x in (ends, ends - step / 2)
    )
    assert_allclose(by_end[2], 5, rtol=0.1)
    assert_allclose(by_midpoint, by_end, rtol=1e-3)


@pytest.mark.parametrize(("whole", "mu"), [(np.ceil, 0.4), (np.round, 0.7)])
def test_the_direction_shows_where_the_location_is_off_the_grid(whole, mu):
    z = BivariatePareto(mu, mu, 3, 3, 1, 0.5, 0.8).rvs(2000, 0)
    rounded, exact = (
        fit(x, "pmle", common=True, fixed={"mu1": mu}).params for x in (whole(z), z)
    )
    assert_allclose(rounded, exact, rtol=0.1)
