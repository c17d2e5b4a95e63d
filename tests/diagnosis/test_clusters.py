import re

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from bvpa_models import CopulaPareto, CopulaParetoModel
from bvpa_models.exceptions import MisfitWarning


def test_runs_of_large_values_lead_to_block_maxima():
    noise = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, 0.5], [0.5, 1]], 8000
    )
    scores = signal.lfilter([np.sqrt(0.19)], [1, -0.9], noise, axis=0)
    days = pd.date_range("2000", periods=8000)
    data = pd.DataFrame(stats.genpareto.isf(stats.norm.sf(scores), 0.2), days)
    with pytest.warns(MisfitWarning, match="come in runs") as caught:
        CopulaParetoModel(data, "gaussian", quantiles="auto").fit()
    pattern = r"blocks = (data.*), or (data.*) if each.* so fit (.*) with missing"
    *ways, maxima = re.search(pattern, str(caught[0].message)).groups()
    for way in ways:
        table = eval(maxima, {"blocks": eval(way)})
        assert (
            CopulaParetoModel(table, "gaussian", "keep", quantiles="auto")
            .fit()
            .converged
        )


@pytest.mark.parametrize("by", [[0], [1], ["sum"], ["group", 0], ["group"]], ids=repr)
@pytest.mark.parametrize("ascending", [True, False])
def test_sorted_rows_are_no_time_series(by, ascending):
    table = pd.DataFrame(CopulaPareto(0, 0, 1, 1, 0.3, 0.3, 2).rvs(2000, rng=0))
    table["sum"], table["group"] = table[0] + table[1], np.arange(2000) % 5
    data = table.sort_values(by, ascending=ascending)[[0, 1]]
    assert not CopulaParetoModel(data).fit().record.cautions
