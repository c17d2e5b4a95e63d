import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import fit
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.iolib.smpickle import load_pickle

from bvpa_models import BlockBasuParetoModel, ParetoResults, exceedances
from bvpa_models.reporting import storage

SAVED = Path(__file__).parent / "results"


def reopened(results, **options):
    file = io.BytesIO()
    results.save(file, **options)
    return ParetoResults.load(io.BytesIO(file.getvalue()))


@pytest.fixture(params=["mod4", "pmle", "block_basu"])
def results(request, x, claims):
    if request.param == "block_basu":
        return BlockBasuParetoModel(exceedances(claims, quantiles=0.7)).fit()
    return fit(x.round(4), request.param, fixed={"mu1": 2}, retall=True, tie_tol=5e-5)


@pytest.mark.parametrize("remove_data", [False, True])
def test_round_trip(results, remove_data):
    results.bootstrap(40)
    loaded = reopened(results, remove_data=remove_data)
    for rng in (0, 1):  # one remembered bootstrap, and one new
        assert str(loaded.summary(nrep=40, rng=rng)) == str(
            results.summary(nrep=40, rng=rng)
        )
    np.testing.assert_equal(loaded.mle_retvals, results.mle_retvals)
    assert loaded.mle_settings == results.mle_settings
    assert results.model.endog is not None
    if remove_data:
        assert loaded.model.endog is None
        with pytest.raises(ValueError, match="remove_data"):
            loaded.goodness_of_fit()
    else:
        assert loaded.model.loglike(loaded.params) == results.llf


def test_remove_data_spares_the_model_and_its_other_results(x):
    first = fit(x)
    model, second = first.model, first.model.fit("pmle")
    first.remove_data()
    assert first.llf == fit(x).llf
    assert second.llf == model.fit("pmle").llf
    assert len(pickle.dumps(first)) < x.nbytes / 4


def test_the_file_names_nothing_but_this_package(results, tmp_path):
    named = set()

    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module.split(".")[0])
            return super().find_class(module, name)

    results.bootstrap(5)
    results.save(tmp_path / "fit.pickle")
    Spy(io.BytesIO((tmp_path / "fit.pickle").read_bytes())).load()
    assert named - {"builtins"} == {"bvpa_models"}
    assert_array_equal(load_pickle(tmp_path / "fit.pickle").params, results.params)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(800, 0, -2, name="claim"),
        pd.Index([f"c{i}" for i in range(400)]),
        pd.date_range("2020", periods=400),
        pd.date_range("2020", periods=400, tz="Europe/Paris"),
        pd.period_range("2020", periods=400, freq="M"),
        pd.to_timedelta(np.arange(400), "D"),
        pd.Index(pd.date_range("2020", periods=400).date),
        pd.MultiIndex.from_product([["a", "b"], range(200)], names=["site", None]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_row_labels_survive(x, index):
    loaded = reopened(fit(pd.DataFrame(x, index)))
    restored = loaded.model.split(loaded.params).labels.index
    assert restored.equals(index)
    assert restored.names == index.names


def test_format_1_still_opens(claims):
    """These files were written by the first release. Never write them again."""
    em = ParetoResults.load(SAVED / "format1_mod4.pickle")
    assert_allclose(em.params, fit(claims.iloc[::10]).params, rtol=1e-6)
    assert em.model.split(em.params).labels.index.equals(claims.index[::10])
    assert_array_equal(em.mle_retvals["allvecs"][-1], em.params)
    assert "Loss" in str(em.summary(nrep=40))

    tail = ParetoResults.load(SAVED / "format1_block_basu.pickle")
    assert_allclose(tail.llf, tail.model.loglike(tail.params))
    assert_allclose(tail.population.rate, tail.nobs / 300)
    assert tail.conf_int(nrep=40).shape == (7, 2)

    bare = ParetoResults.load(SAVED / "format1_no_data.pickle")
    assert bare.distribution == tail.distribution
    assert_array_equal(bare.conf_int(nrep=40), tail.conf_int(nrep=40))


def test_files_that_cannot_be_opened(x, monkeypatch):
    with pytest.raises(ValueError, match="holds a list"):
        ParetoResults.load(io.BytesIO(pickle.dumps([])))
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT", storage.FORMAT + 1)
        newer = pickle.dumps(fit(x))
    with pytest.raises(ValueError, match="Upgrade"):
        pickle.loads(newer)
