"""A seeded part of the sweep that holds every pair of choices."""

from itertools import islice, product

import pytest

from benchmarks.sweep import AXES, Cell, covering_cells, judge, pairs

CELLS = covering_cells()


@pytest.mark.parametrize(
    "cell",
    [
        pytest.param(one, marks=[pytest.mark.study] * bool(one.covariate))
        for one in CELLS
    ],
    ids=lambda cell: "-".join(map(str, cell)),
)
def test_a_cell_is_right_or_names_a_call_that_works(cell):
    assert judge(cell) in ("right", "refused", "warned")


def test_the_cells_hold_every_pair_of_choices():
    cells = (
        Cell(*choices) for choices in islice(product(*AXES.values()), 0, None, 113)
    )
    possible = set().union(*(pairs(cell) for cell in cells if cell.exists))
    assert len(possible) > sum(map(len, AXES.values())) * 10
    assert possible <= set().union(*map(pairs, CELLS))


@pytest.mark.parametrize(
    "cell",
    [
        Cell(
            "frank",
            "limits flags",
            "deductible threshold",
            "nothing",
            False,
            "none",
            "strong",
            True,
        ),
        Cell("em", "limit", "plain", "nothing", False, "fine", "strong"),
        Cell(
            "mle",
            "limit deductible",
            "deductible",
            "locations",
            True,
            "coarse",
            "strong",
        ),
    ],
    ids=repr,
)
def test_cells_that_need_more_than_a_pair_of_choices(cell):
    assert judge(cell) in ("right", "warned")
