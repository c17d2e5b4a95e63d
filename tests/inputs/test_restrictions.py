"""A restriction in words means the same under either formula engine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bvpa_models import CopulaParetoModel

LOG, SHIP = "scale1:np.log(age)", "scale1:C(line)[T.ship]"
OTHER = "scale2:np.log(age)"
DIFFERENCE = [{LOG: 1, OTHER: -1}], [0]
BOTH = [{LOG: 1}, {SHIP: 1}], [1, 0.5]
RESTRICTIONS = [
    (f"{LOG} = {OTHER}", DIFFERENCE),
    (f"`{LOG}` = `{OTHER}`", DIFFERENCE),
    ({f"`{LOG}` - `{OTHER}`": 0}, DIFFERENCE),
    (SHIP, ([{SHIP: 1}], [0])),
    (f"2 * ({LOG} - {SHIP}) = 1", ([{LOG: 2, SHIP: -2}], [1])),
    (f"{LOG} = 1, {SHIP} = 0.5", BOTH),
    ([f"{LOG} = 1", f"{SHIP} = 0.5"], BOTH),
    ({LOG: 1, SHIP: 0.5}, BOTH),
]


def test_words_give_the_test_of_their_matrix(engine, table):
    results = CopulaParetoModel.from_formula(
        "a + b ~ np.log(age) + C(line)", table
    ).fit()
    slopes = results.params.iloc[7:]
    covariance = results.cov_params().to_numpy()[7:, 7:]
    for words, (rows, values) in RESTRICTIONS:
        matrix = np.array([[row.get(name, 0) for name in slopes.index] for row in rows])
        gap, spread = matrix @ slopes - values, matrix @ covariance @ matrix.T
        z, chi2 = gap / np.sqrt(np.diag(spread)), gap @ np.linalg.solve(spread, gap)
        for given in (words, (np.c_[np.zeros((len(rows), 7)), matrix], values)):
            assert_allclose(np.ravel(results.t_test(given).tvalue), z)
            assert_allclose(results.wald_test(given).statistic, chi2)
    with pytest.raises(NotImplementedError, match="for slopes"):
        results.t_test(f"scale1 = {LOG}")
