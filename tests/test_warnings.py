"""What must be said aloud: a fit that the data do not bear out, or that says little."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bvpa_models import (
    CopulaPareto,
    CopulaParetoModel,
)
from bvpa_models.exceptions import (
    DataError,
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
