"""What must be said aloud: a fit that the data do not bear out, or that says little."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bvpa_models import (
    BivariateParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
)
from bvpa_models.exceptions import (
    BootstrapWarning,
    DataError,
    MisfitWarning,
    TiedMinimumWarning,
)


def law(theta, copula="gumbel", scale=1):
    return CopulaPareto(0, 0, scale, scale, 0.3, 0.3, theta, copula)


@pytest.mark.parametrize("kind", ["dict", "polars", "records"])
def test_flags_are_not_aligned_by_an_index_that_the_data_lack(claims, capped, kind):
    table = claims.assign(capped=capped["Loss"]).sort_values("ALAE")
    data = {name: table[name].to_numpy() for name in claims}
    if kind == "polars":
        data = pytest.importorskip("polars").DataFrame(data)
    if kind == "records":
        data = pd.DataFrame(data).to_records(index=False)
    with pytest.raises(DataError, match="to_numpy"):
        CopulaParetoModel(data, censored={"Loss": table["capped"]})
    model = CopulaParetoModel(data, censored={"Loss": table["capped"].to_numpy()})
    assert_allclose(
        model.fit().llf, CopulaParetoModel(claims, censored=capped).fit().llf
    )


def test_a_mass_at_zero_is_a_threshold():
    x = np.maximum(law(0.5, "gaussian", 10).rvs(1000, rng=0) - [0, 2.3], 0)
    models = compare_models(x, models="all")
    assert "takes that minimum as a threshold" in models.reason
    assert_allclose(
        models.results[models.best].population.value_at_risk(0.995), 214, rtol=0.2
    )
    with pytest.warns(UserWarning) as caught:
        CopulaParetoModel(x).fit()
    assert caught[0].category is TiedMinimumWarning
    assert "thresholds=" in str(caught[0].message)


def test_no_joint_exceedance_gives_only_an_upper_bound():
    x = law(-0.6, "gaussian").rvs(1000, rng=2)
    with pytest.warns(MisfitWarning, match="No row exceeds both"):
        results = CopulaParetoModel(x, "gaussian", quantiles=0.9).fit()
    upper = results.conf_int(nrep=399)[6, 1]
    # At the upper bound, about three rows are expected above both thresholds.
    corner = law(0, "gaussian").marginals()[0].ppf([0.9, 0.9])
    assert_allclose(1000 * law(upper, "gaussian").sf(corner), 3, rtol=0.25)


def test_a_stretched_interval_says_so():
    x = np.minimum(np.random.default_rng(1).weibull(1.3, (3000, 2)) * [25, 45], 5)
    with pytest.warns(UserWarning):
        results = BivariateParetoModel(x, limits=5).fit(
            "pmle", common=True, fixed={"mu1": 0}
        )
    with pytest.warns(BootstrapWarning, match="stretched"):
        results.interval(lambda d: d.sf([5, 5]), nrep=99)
