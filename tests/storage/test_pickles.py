"""Plain pickles of distributions, populations and comparisons."""

import io
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaPareto, CopulaParetoModel
from bvpa_models.exceptions import MisfitWarning


@pytest.fixture(params=["as released", "pickled again"])
def stored(request):
    """Never write this file again."""
    old = pickle.loads(
        (Path(__file__).parents[1] / "results/plain_d7e079b.pickle").read_bytes()
    )
    return old if request.param == "as released" else pickle.loads(pickle.dumps(old))


def test_distributions_and_populations_give_the_figures_that_they_gave(stored):
    assert stored["laws"][2] == CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 3, "frank")
    with pytest.warns(MisfitWarning, match="below the thresholds"):
        found = [[d.sf([20, 9]), d.value_at_risk(0.99)] for d in stored["laws"]]
    assert_allclose(found, stored["figures"], rtol=1e-7)


def test_a_comparison_still_averages(stored):
    models = stored["comparison"]
    assert models.passes and "gumbel" in str(models)
    estimate, lower, upper = models.average(lambda d: d.sf([20, 9]), nrep=39)
    assert lower < estimate == models.get_distribution().sf([20, 9]) < upper


def test_a_new_pickle_names_no_inner_module(stored):
    named, models = set(), stored["comparison"]

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    Spy(
        io.BytesIO(pickle.dumps([stored["laws"], models, models.get_distribution()]))
    ).load()
    assert named - {"builtins"} == {
        "bvpa_models",
        "bvpa_models.results",
        "bvpa_models.model",
    }


def test_the_recorded_share_is_kept(claims):
    law = (
        CopulaParetoModel(claims.query("Loss > 5000"), truncation=(5000, None))
        .fit()
        .distribution
    )
    assert pickle.loads(pickle.dumps(law)).recorded_share == law.recorded_share < 0.9
