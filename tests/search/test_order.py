"""The order in which a grid is listed changes neither the search nor its peaks."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from optuna_glowworm import GlowwormSearchCV
from optuna_glowworm.search.grid import Grid
from tests.search.toys import ONE_FOLD, Toy, X, y

STEPS = [Ridge(alpha=1), Ridge(alpha=2), "passthrough"]
GRIDS = {
    "numbers": [{"a": [2, 4, 8, 16, 32, 64], "b": [1, 1.0, 3, np.inf, None]}],
    "categories": [{"a": [1, 2, 3], "b": ["x", "y", 1, 2, 3], "c": STEPS}],
    "shared axes": [{"a": list(range(9)), "c": [c], "b": ["x", "y"]} for c in "uv"],
    "overlapping": [{"a": list(range(12))}, {"a": list(range(6, 20))}, {"a": [1, 9], "b": [0, 1]}],
}


def shuffled(grids, seed):
    rng = np.random.default_rng(seed)

    def mixed(values):
        return [values[place] for place in rng.permutation(len(values))]

    return mixed([{name: mixed(values) for name, values in grid.items()} for grid in grids])


def with_ties(toy, X, y):
    return {"score": min(toy.a, 8) // 2, "neg_size": -toy.a}


@pytest.mark.parametrize("n_iter", [7, 60], ids=["steered", "whole"])
@pytest.mark.parametrize(
    ("name", "cost"), [*((name, None) for name in GRIDS), ("overlapping", "neg_size")]
)
def test_the_peaks_are_the_same(name, cost, n_iter):
    grids = GRIDS[name]

    def peaks(grid):
        options = {"scoring": with_ties, "refit": "score", "cv": ONE_FOLD, "random_state": 0}
        search = GlowwormSearchCV(Toy(a=2), grid, cost=cost, n_iter=n_iter, **options).fit(X, y)
        return repr([(peak.params, peak.values, peak.kind) for peak in search.peaks_])

    assert peaks(shuffled(grids, 0)) == peaks(shuffled(grids, 1)) == peaks(grids)


def test_a_shared_axis_leaves_each_dict_its_own_order_of_rows():
    cells = Grid([{"a": [2, 1], "c": ["v"]}, {"a": [1, 2], "c": ["u"]}], 9, None).whole(9)
    assert [tuple(cell.params.values()) for cell in cells] == [
        *[(2, "v"), (1, "v")],
        *[(1, "u"), (2, "u")],
    ]
    assert cells[0].position["a [0]"] == cells[3].position["a [0]"]
