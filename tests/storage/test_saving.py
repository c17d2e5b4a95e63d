import copy
import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import fit
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.iolib.smpickle import load_pickle

from bvpa_models import (
    BlockBasuParetoModel,
    CopulaParetoModel,
    ParetoResults,
    exceedances,
)
from bvpa_models.exceptions import CensoringWarning
from bvpa_models.inference.replicates import draw_block
from bvpa_models.storage import migrations
from bvpa_models.storage import state as storage

SAVED = Path(__file__).parents[1] / "results"


def reopened(results, **options):
    file = io.BytesIO()
    results.save(file, **options)
    return ParetoResults.load(io.BytesIO(file.getvalue()))


@pytest.fixture(params=["mod4", "pmle", "block_basu", "copula", "rounded"])
def results(request, x, claims, capped):
    if request.param == "block_basu":
        return BlockBasuParetoModel(exceedances(claims, quantiles=0.7)).fit()
    if request.param == "copula":
        return CopulaParetoModel(
            claims,
            "frank",
            censored=capped,
            truncation=(5, None),
            quantiles=(None, 0.5),
        ).fit()
    if request.param == "rounded":
        return fit(x.round(1))
    return fit(x.round(4), request.param, fixed={"mu1": 2}, retall=True, tie_tol=5e-5)


@pytest.mark.parametrize("remove_data", [False, True])
def test_round_trip(results, remove_data):
    results.bootstrap(40)
    loaded = reopened(results, remove_data=remove_data)
    for rng in (0, 1):  # one remembered bootstrap, and one new
        assert str(loaded.summary(nrep=40, rng=rng)) == str(
            results.summary(nrep=40, rng=rng)
        )
    # A copula's summary rests on likelihood draws, which leave its bootstrap unread.
    assert_allclose(
        loaded.bootstrap(40).params, results.bootstrap(40).params, rtol=1e-10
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
        pd.MultiIndex.from_product([["a", "b"], range(200)], names=[1, 0]),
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
    assert_allclose(bare.conf_int(nrep=40), tail.conf_int(nrep=40), rtol=1e-10)


def test_format_2_still_opens(claims, capped):
    """Never write these files again either."""
    loaded = ParetoResults.load(SAVED / "format2_copula.pickle")
    assert_allclose(loaded.params.iloc[[1, 6]], [-113.4545, 3.143061], rtol=1e-5)
    assert_allclose(loaded.model.loglike(loaded.params), loaded.llf)
    observed = (claims.iloc[::5].sum(axis=1) > 1e5).mean()
    assert_allclose(loaded.population.sum_sf(1e5), observed, rtol=0.2)
    assert loaded.conf_int(nrep=40, rng=1).loc["theta"].between(2, 4.5).all()
    draws = draw_block(
        loaded.distribution,
        300,
        np.random.default_rng(0),
        99,
        99,
        loaded.record.fit.recording,
    )[0]
    assert_allclose(
        draws.censored[:, 0].mean(), capped["Loss"].iloc[::5].mean(), rtol=0.4
    )

    assert np.isinf(
        loaded.record.fit.recording.caps
    ).all()  # they were flags, not limits

    bare = ParetoResults.load(SAVED / "format2_rounded_no_data.pickle")
    text = bare.summary(nrep=40, rng=1).as_csv()
    assert all(part in text for part in ("censored", "in the data", "coarsely rounded"))


def test_format_3_still_opens():
    """Nor these."""
    loaded = ParetoResults.load(SAVED / "format3_stretched.pickle")
    assert loaded.record.fit.recording.extrapolated == (True, False)
    assert_allclose(loaded.model.loglike(loaded.params), loaded.llf)
    bare = ParetoResults.load(SAVED / "format3_cells_no_data.pickle")
    assert bare.record.fit.recording.coarse.all()
    lower, upper = bare.conf_int(nrep=40, rng=1)[-1]
    assert lower < 2 < upper


def test_a_file_without_data_holds_nothing_of_the_exact_values(x):
    times = np.random.default_rng(0).exponential(9, len(x)) + 2
    x[:, 0], flags = np.minimum(x[:, 0], times), x[:, 0] >= times
    results = CopulaParetoModel(x, censored=(flags, None)).fit()
    results.remove_data()
    (law,) = results.record.fit.recording.cap_laws
    assert max(map(np.size, law)) == flags.sum()


@pytest.mark.parametrize(("name", "frequency"), [("annual", "Y"), ("hourly", "60min")])
def test_periods_saved_under_pandas_2_1_open(name, frequency):
    loaded = ParetoResults.load(SAVED / f"format1_{name}.pickle")
    index = loaded.model.split(loaded.params).labels.index
    assert index.to_timestamp().equals(
        pd.period_range("1950", periods=60, freq=frequency).to_timestamp()
    )


def test_an_unknown_kind_of_label_does_not_block_loading(x):
    results = fit(pd.DataFrame(x, pd.period_range("2020", periods=400, freq="D")))
    loaded = pickle.loads(pickle.dumps(results).replace(b"period[D]", b"period[?]"))
    assert loaded.model.split(loaded.params).labels.index[0] == "2020-01-01"


def test_bootstraps_cautions_and_tie_tol_are_loaded(x, monkeypatch):
    x += np.random.default_rng(0).uniform(-2e-4, 2e-4, x.shape)
    x[:9, 0] = x[:, 0].max()
    with pytest.warns(CensoringWarning):
        results = fit(x, "pmle", tie_tol=2e-4)
    replicates = results.bootstrap(40).params
    monkeypatch.setattr("bvpa_models.results.bootstrap", None)
    loaded = reopened(results)
    assert_array_equal(loaded.bootstrap(40).params, replicates)
    assert "equal its maximum" in loaded.summary(nrep=40).as_csv()
    assert (
        loaded.model.split(loaded.params).counts[0]
        == results.model.split(results.params).counts[0]
        > 50
    )


def test_deepcopy_keeps_labels_and_the_users_attributes(x):
    index = pd.MultiIndex.from_product([["a", "b"], range(200)], names=[1, 0])
    results = fit(pd.DataFrame(x, index))
    results.tags = ["mine"]
    twin = copy.deepcopy(results)
    assert twin.tags == ["mine"] and twin.tags is not results.tags
    assert twin.model.split(twin.params).labels.index.equals(index)
    twin.remove_data()
    assert results.model.loglike(results.params) == twin.llf


def test_files_that_cannot_be_opened(x, monkeypatch):
    with pytest.raises(ValueError, match="holds a list"):
        ParetoResults.load(io.BytesIO(pickle.dumps([])))
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT", migrations.FORMAT + 1)
        newer = pickle.dumps(fit(x))
    with pytest.raises(ValueError, match="Upgrade"):
        pickle.loads(newer)
