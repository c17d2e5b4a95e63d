"""Each object that a user holds says what it is."""

import numpy as np
import pytest

from bvpa_models import (
    BlockBasuParetoModel,
    CopulaPareto,
    CopulaParetoModel,
    compare_models,
    exceedances,
)
from bvpa_models.exceptions import TiedMinimumWarning
from bvpa_models.inference.intervals import Interval


@pytest.mark.parametrize(
    ("fields", "shown"),
    [
        ((1 / 3, 0.0, np.inf), "0.3333, lower=0, upper=inf"),
        ((45678.9, 2e4, 9e4), "45679, lower=20000, upper=90000"),
        ((2020.123, 2020.11, 2020.15), "2020.123, lower=2020.110, upper=2020.150"),
        (np.array([[2, 3.0]] * 3) / 3, "[0.6667, 1.000], lower=[0.6667, 1.000], up"),
    ],
)
def test_an_interval_shows_the_digits_that_its_width_needs(fields, shown):
    assert repr(Interval(*fields)).startswith(f"Interval(estimate={shown}")


def test_fits_and_populations_say_what_they_are(claims):
    results = CopulaParetoModel(claims, thresholds=(5e4, None)).fit()
    tail = BlockBasuParetoModel(exceedances(claims, quantiles=0.7)).fit()
    book = CopulaParetoModel(claims, exog=np.arange(1500) % 3).fit()
    mixed = compare_models(claims, models=["gumbel", "mardia"], quantiles="auto")
    for thing, words in [
        (results, "by mle to 1,500 rows of 'Loss' and 'ALAE'"),
        (results.model, "Gumbel Copula Pareto, with 1,500 rows"),
        (results.population, "gumbel CopulaPareto above 50000 in column 1, and"),
        (results.population.marginals()[1], "Margin 2 of <Population"),
        (tail.population, f"BlockBasuPareto for the {tail.nobs / 1500:.1%} of rows"),
        (book.population, "drawn at random"),
        (mixed.get_distribution(), f"{mixed.weights['mardia']:.1%}  a mardia"),
    ]:
        assert words in repr(thing)


def test_a_comparison_shows_as_a_table_and_names_stay_text():
    x = np.maximum(CopulaPareto(0, 0, 1, 1, 0.5, 0.5, 1.5).rvs(400, 0) - 0.3, 0)
    with pytest.warns(TiedMinimumWarning):
        shown = compare_models({"<b>$": x[:, 0], "y": x[:, 1]})._repr_html_()
    assert "<table" in shown and "<th>weight</th>" in shown
    assert "&lt;b&gt;<span>$</span>" in shown and "<b>" not in shown
