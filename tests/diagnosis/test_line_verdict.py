"""The words of the singular component's test."""

import numpy as np

from bvpa_models import BivariateParetoModel, CopulaPareto


def test_a_rejection_never_quotes_two_counts_that_agree():
    x = CopulaPareto(0, 0, 1, 1, 0.5, 0.5, 1.5).rvs(200, 0)
    x[:8] = x[:8].min(axis=1, keepdims=True)
    model = BivariateParetoModel(np.minimum(x, 0.8), limits=0.8)
    results = model.fit("pmle", common=True, fixed={"mu1": 0})
    said = results.goodness_of_fit(59).loc["singular component", "conclusion"]
    assert said.startswith("TOO FEW ON LINE")
    assert said.endswith("rows, but the other rows show more dependence")
