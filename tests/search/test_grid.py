"""What `param_grid` may hold."""

from fractions import Fraction

import numpy as np
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.svm import SVR

from optuna_glowworm import GlowwormSearchCV
from optuna_glowworm.search.grid import Grid
from tests.search.toys import ONE_FOLD, Toy, X, bowl, y


def run(grid, n_iter, model=None):
    search = GlowwormSearchCV(model or Toy(), grid, n_iter=n_iter, cv=ONE_FOLD, refit=False)
    return search.set_params(random_state=0).fit(X, y)


def tried(search, name="a"):
    return [params[name] for params in search.cv_results_["params"]]


ODD_VALUES = {
    "one beside true": [1, True, 1.0, "1", "True", 0, False, None],
    "none among numbers": [8, None, 2, 4, np.inf],
    "words among numbers": ["scale", 0.1, 10, "auto", 1.0, np.nan],
    "tuples": [(10,), (10, 10), (), [10]],
    "dicts": [{0: 1}, {0: 2}, {0: [1]}, {}],
    "estimators": [Ridge(), Ridge(), SVR(), "passthrough"],
    "arrays": [np.zeros(2), np.ones(2), np.ones((2, 2))],
    "numpy": [np.float32(0.5), np.int64(3), np.True_, np.str_("x")],
    "functions": [len, abs, Ridge, {1, 2}],
    "huge": [10**30, 1, -(10**20), Fraction(1, 3)],
}


@pytest.mark.parametrize("values", ODD_VALUES.values(), ids=ODD_VALUES)
def test_the_estimator_gets_the_users_own_values(values, fits):
    n_iter = 2 * len(values) - 1
    search = run({"a": values, "b": [0, 1]}, n_iter)
    assert {id(value) for value in tried(search)} == {id(value) for value in values}
    assert len({(id(p["a"]), p["b"]) for p in search.cv_results_["params"]}) == n_iter
    assert [type(fit["a"]) for fit in fits] == [type(value) for value in tried(search)]
    labels = [trial.params["a"] for trial in search.study_.trials]
    assert len(set(labels)) == len(values)


def test_numbers_are_ordered_however_they_were_listed():
    shuffled = np.random.default_rng(0).permutation(30)
    grids = [{"a": a, "b": a} for a in (range(30), range(29, -1, -1), shuffled)]
    first, *others = (run(grid, 28, Toy(bowl)) for grid in grids)
    assert all(other.cv_results_["params"] == first.cv_results_["params"] for other in others)
    assert first.best_score_ >= -2


@pytest.mark.parametrize("extra", [[None], ["auto", "scale"]])
def test_numbers_stay_ordered_among_other_values(extra):
    def rate(toy):
        return -40 if toy.a in extra else -abs(toy.a - 333)

    assert run({"a": [*extra, *range(1000)]}, 30, Toy(rate)).best_score_ >= -3


def test_a_vast_grid_is_not_listed_out():
    search = run({"a": range(10**12), "b": np.linspace(0, 1, 10**6), "c": range(10**15)}, 14)
    assert len({tuple(params.values()) for params in search.cv_results_["params"]}) == 14
    assert all(type(value) is int for value in tried(search))


class Draws:
    def rvs(self, random_state):
        return int(random_state.randint(100, 10**6))


DISTRIBUTIONS = {
    "loguniform": (stats.loguniform(1e-6, 1), float, 1e-6, 1),
    "uniform": (stats.uniform(0, 1), float, 1e-9, 1 - 1e-9),
    "norm": (stats.norm(), float, -5, 5),
    "randint": (stats.randint(5, 10**9), int, 5, 10**9 - 1),
    "poisson": (stats.poisson(50), int, 10, 100),
    "rvs only": (Draws(), int, 100, 10**6),
    "optuna float": (FloatDistribution(1e-3, 10, log=True), float, 1e-3, 10),
    "optuna stepped": (FloatDistribution(0, 1, step=1e-5), float, 0, 1),
    "optuna int": (IntDistribution(1, 1000, log=True), int, 1, 1000),
}


@pytest.mark.parametrize(
    ("values", "kind", "low", "high"), DISTRIBUTIONS.values(), ids=DISTRIBUTIONS
)
def test_distributions(values, kind, low, high):
    found = tried(run({"a": values}, 16, Toy(lambda toy: -toy.a, a=0.5)))
    assert len(set(found)) == 16
    assert all(type(value) is kind and low <= value <= high for value in found)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (stats.randint(2, 5), [2, 3, 4]),
        (stats.rv_discrete(values=([1, 50], [0.5, 0.5])), [1, 50]),
        (stats.rv_discrete(values=([1.0, 2.0], [0.5, 0.5])), [1.0, 2.0]),
        (stats.rv_discrete(values=([0.0, 1.0], [0.5, 0.5]))(loc=1), [1.0, 2.0]),
        (stats.bernoulli(0.5), [0, 1]),
        (FloatDistribution(1, 2, step=1), [1.0, 2.0]),
        (IntDistribution(0, 6, step=3), [0, 3, 6]),
        (FloatDistribution(0.1, 0.4, step=0.1), [0.1, 0.2, 0.3, 0.4]),
        (FloatDistribution(2, 2), [2.0]),
        (CategoricalDistribution(["x", None]), ["x", None]),
    ],
)
def test_a_small_discrete_distribution_is_searched_whole(values, expected):
    assert repr(tried(run({"a": values}, 60))) == repr(expected)  # 1 and 1.0 differ


def test_a_range_of_a_few_floats_ends_with_a_warning():
    with pytest.warns(UserWarning, match="only 2 different candidates"):
        search = run({"a": FloatDistribution(1, np.nextafter(1, 2))}, 5)
    assert len(search.cv_results_["params"]) == 2


def test_repeats_in_a_small_grid_keep_their_rows_and_are_fitted_once(fits):
    assert tried(run([{"a": np.array([1, 2, 1])}, {"a": [np.int64(2), 3]}], 5)) == [1, 2, 1, 2, 3]
    assert [fit["a"] for fit in fits] == [1, 2, 3]


@pytest.mark.parametrize(("n_iter", "rows"), [(11, 11), (12, 12), (13, 12)])
def test_overlapping_grids_count_each_candidate_once(n_iter, rows, fits):
    search = run([{"a": range(10)}, {"a": [*range(2, 12), 5]}], n_iter)
    assert len(set(tried(search))) == len(tried(search)) == len(fits) == rows


def test_dicts_with_the_same_values_share_an_axis():
    grids = [{"a": [1, 2, 3], "c": [0]}, {"a": np.arange(1, 4), "c": [1]}, {"a": [1, 2]}]
    cells = Grid(grids, 60, None).whole(60)
    first, second, third = (set(cells[row].position) for row in (0, 3, 6))
    assert first == second != third


def test_each_dict_keeps_to_its_own_parameters():
    grid = [{}, {"a": range(30), "c": ["x"]}, {"a": range(30), "b": range(30), "c": ["y"]}]
    search = run(grid, 40, Toy(bowl))
    shapes = {(*params, params.get("c")) for params in search.cv_results_["params"]}
    assert shapes == {(None,), ("a", "c", "x"), ("a", "b", "c", "y")}
    assert search.best_score_ >= -5


@pytest.mark.parametrize(
    "grid", [{"a": 1}, {"a": "xy"}, {"a": []}, {"a": np.eye(2)}, {"a": {1, 2}}, [[1]]]
)
def test_a_bad_grid_gets_grid_searchs_own_error(grid):
    with pytest.raises((TypeError, ValueError)) as theirs:
        GridSearchCV(Toy(), grid).fit(X, y)
    with pytest.raises(theirs.type) as ours:
        run(grid, 5)
    assert str(ours.value) == str(theirs.value)


def test_no_grid_and_an_impossible_distribution_are_named():
    with pytest.raises(ValueError, match="empty list"):
        run([], 5)
    with pytest.raises(ValueError, match="'a' has no finite quantiles"):
        run({"a": stats.loguniform(0, 1)}, 5)


@pytest.mark.parametrize(
    "last", [{"toy__z": [1]}, {"toy": [Toy(), Ridge()], "toy__a": [1]}], ids=["misspelt", "swapped"]
)
def test_an_unknown_parameter_fails_before_any_fit(last, fits):
    with pytest.raises(ValueError, match="Invalid parameter"):
        run([{"toy__a": range(100)}, last], 20, Pipeline([("toy", Toy())]))
    assert not fits
