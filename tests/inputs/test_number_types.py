"""Numbers give the same answer however few bits hold them."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaParetoModel
from bvpa_models.exceptions import DataError
from bvpa_models.inputs import formulas

formula = CopulaParetoModel.from_formula
# A cube overflows 8 and 16 bits, the next term 32 bits, and a difference any unsigned.
TERMS = "a + b ~ I(w**3) + I((w - 50) * 10**8) + np.log(w)"
TYPES = "int8 int16 int32 uint8 uint16 uint32 uint64 float16 float32 Int8 UInt8 Float32"
QUICK = ["int8", "uint8", "float32"]


def saved(results):
    return pickle.loads(pickle.dumps(results))


@pytest.fixture
def wide(table):
    return table.assign(w=table["age"].round().astype("int64"))


@pytest.mark.parametrize(
    "kind",
    [
        *QUICK,
        *(
            pytest.param(kind, marks=pytest.mark.study)
            for kind in (*TYPES.split(), "decimal")
            if kind not in QUICK
        ),
    ],
)
def test_every_type_in_a_formula_and_its_new_rows(engine, wide, kind):
    w = wide["w"].map(Decimal) if kind == "decimal" else wide["w"].astype(kind)
    narrow = wide.assign(w=w)
    right, results = (formula(TERMS, data).fit() for data in (wide, narrow))
    assert_allclose(results.params, right.params, rtol=1e-6)
    for one, rows in ((results, wide), (saved(results), narrow), (right, narrow)):
        assert_allclose(one.predict(rows[:3]), right.predict()[:3], rtol=1e-6)


def test_a_response_and_a_variable_of_the_caller(engine, wide):
    own = wide["w"].to_numpy("int8")  # noqa: F841
    model = formula("I(own**2) + b ~ line", wide)
    assert_allclose(model.endog[:, 0], wide["w"] ** 2)


def test_every_type_as_exog(wide):
    right = CopulaParetoModel(wide[["a", "b"]], exog=wide["w"]).fit()
    for kind in TYPES.split():
        w = wide["w"].astype(kind)
        results = CopulaParetoModel(wide[["a", "b"]], exog=w).fit()
        assert_allclose(results.predict(w[:3]), right.predict()[:3])


def test_integers_keep_their_names_as_levels(engine, wide):
    zone = wide["w"] % 2
    names = [
        formula("a + b ~ C(zone)", wide.assign(zone=column)).exog_names
        for column in (zone, zone.astype("uint8"))
    ]
    assert names[0] == names[1]


def test_files_whose_formula_was_worked_out_in_few_bits(wide, monkeypatch):
    narrow = wide.assign(w=wide["w"].astype("int8"), v=np.float32(wide["age"] + 1e3))
    with monkeypatch.context() as patch:
        patch.setattr(formulas, "_with_plain_types", lambda frame: frame)
        fits = [formula(f"a + b ~ {x}", narrow).fit() for x in ("np.log(v)", "I(w**2)")]
    rounded, overflowed = map(saved, fits)
    assert_allclose(rounded.predict(narrow[:3]), rounded.predict()[:3], rtol=1e-4)
    assert isinstance(overflowed.predict(), pd.DataFrame)
    with pytest.raises(DataError, match=r"int8.*fit again"):
        overflowed.predict(narrow[:3])


def test_integers_that_outgrow_64_bits_are_refused(table):
    table["big"] = (table["age"] * 6e4).astype(int)
    with pytest.raises(DataError, match="astype"):
        CopulaParetoModel.from_formula("a + b ~ I(big**3)", table)
    floats = table.astype({"big": float})
    assert CopulaParetoModel.from_formula("a + b ~ I(big**3)", floats).fit().converged
