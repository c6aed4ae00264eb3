"""A search starts from the estimator's own values."""

import numpy as np
import pytest
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.samplers import RandomSampler
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC, SVR

from optuna_glowworm import GlowwormSearchCV, SwarmSearchCV, search
from optuna_glowworm.search.grid import Grid
from optuna_glowworm.search.start import find_start
from tests.search.toys import ONE_FOLD, SOME_SEARCHES, Toy, X, bowl, y

QUICK = {"cv": ONE_FOLD, "refit": False, "random_state": 0}
POWERS = [0.001, 0.01, 0.1, 1, 10]


def start(model, grid):
    return find_start(Grid(grid, 5, np.random.RandomState(0)), model)


@pytest.mark.parametrize(
    ("own", "values", "expected"),
    [
        (7, range(10**15), 7),
        (8, range(30, 0, -5), 10),
        (14.5, [30, 10, 20], 10),
        (0.04, POWERS, 0.1),
        (0.04, [0, *POWERS, None], 0.1),
        (0.1, np.array([1, 0.5, 0.1]), np.float64(0.1)),
        (-5, POWERS, 0.001),
        (500, [2, 4, None], 4),
        (None, [2, 4, None], None),
        (None, [None, np.inf, 1], None),
        (None, POWERS, 0.1),
        (1.0, POWERS, 1),
        (1.0, [1, 1.0, True, 2], 1.0),
        (True, [1, 1.0, True, 2], True),
        (np.nan, [0, np.nan], np.nan),
        ("scale", POWERS, 0.1),
        ("scale", ["auto", "scale", *POWERS], "scale"),
        (2, ["auto", *POWERS], 1),
        (2, ["auto", 3, 30], 3),
        ((100,), [(10,), (100, 100), (80,)], (80,)),
        ([3, 4], [(4, 3), (3, 4)], (3, 4)),
        ({0: 2}, [None, {0: 1}, {0: 2}], {0: 2}),
        (np.ones(2), ["x", np.zeros(2), np.ones(2)], np.ones(2)),
        ({1}, [{2}, {1}], {1}),
        (sparse.eye(2).tocsr(), ["x", "y"], "x"),
        (abs, [len, abs], abs),
        (Ridge(alpha=3), [SVR(), Ridge(), Ridge(alpha=3)], Ridge(alpha=3)),
        (Ridge(alpha=3), ["passthrough", SVR(), Ridge()], Ridge()),
        (0.3, stats.loguniform(1e-6, 1), 0.3),
        (1.0, stats.uniform(0, 1), 1.0),
        (0.0, stats.expon(), 0.0),
        (-9, stats.norm(), float(stats.norm.ppf(1e-4))),
        ("scale", stats.uniform(0, 4), 2.0),
        (77, stats.randint(5, 10**9), 77),
        (0, stats.randint(5, 10), 5),
        (0.3, FloatDistribution(1e-3, 10, log=True), 0.3),
        (0.3, FloatDistribution(0, 1, step=1e-5), 0.3),
        (50, FloatDistribution(0, 1), 1.0),
        (None, FloatDistribution(0, 1), 0.5),
        (8.2, IntDistribution(0, 30, step=3), 9),
        (None, IntDistribution(0, 30, step=10), 20),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_first_candidate_has_the_nearest_value(own, values, expected):
    fitted = GlowwormSearchCV(Toy(a=own), {"a": values}, n_iter=1, **QUICK).fit(X, y)
    assert repr(fitted.cv_results_["params"]) == repr([{"a": expected}])


def test_no_limit_is_nearest_to_the_largest():
    grid = {"max_depth": range(1, 9), "max_features": [1, 2, 3], "max_leaf_nodes": [2, None, 9]}
    found = start(RandomForestRegressor(), grid)
    assert found.candidate.params == {"max_depth": 8, "max_features": 3, "max_leaf_nodes": None}
    assert not found.is_own


def test_the_dict_that_holds_the_estimator_is_chosen():
    grid = [{"kernel": ["linear"], "C": POWERS}, {"kernel": ["rbf"], "C": [2, 9], "gamma": POWERS}]
    assert start(SVC(), grid).candidate.params == {"kernel": "rbf", "C": 2, "gamma": 0.1}
    found = start(SVC(kernel="linear", C=10), grid)
    assert (found.candidate.params, found.is_own) == ({"kernel": "linear", "C": 10}, True)
    assert start(SVC(), [*grid, {}]).candidate.params == {}


def test_a_step_is_matched_by_the_parameters_that_the_grid_leaves_alone():
    steps = [SVC(C=10, kernel="poly", degree=2), SVC(C=0.001, kernel="poly"), SVC(C=10)]
    grid = [{"last": [LogisticRegression()], "last__C": POWERS}, {"last": steps, "last__C": POWERS}]
    found = start(Pipeline([("last", SVC(C=10, kernel="poly"))]), grid)
    assert (found.candidate.params, found.is_own) == ({"last": steps[1], "last__C": 10}, True)
    assert steps[1].C == 0.001


def test_a_step_that_replaces_another_kind_starts_from_its_own_values():
    grid = {"first": [PCA(3)], "first__n_components": range(1, 9)}
    model = Pipeline([("first", "passthrough"), ("last", SVC())])
    assert start(model, grid).candidate.params["first__n_components"] == 3


def test_a_cloned_search_of_a_pipeline_is_no_worse_than_the_pipeline():
    data = load_iris(return_X_y=True)
    model = Pipeline([("scale", StandardScaler()), ("svc", SVC(C=3.0))])
    grid = {
        "scale": [MinMaxScaler(), "passthrough", StandardScaler()],
        "svc__C": stats.loguniform(1e-6, 10),
        "svc__gamma": [*POWERS, "scale"],
    }
    fitted = clone(GlowwormSearchCV(model, grid, n_iter=2, cv=2, random_state=0)).fit(*data)
    assert fitted.cv_results_["mean_test_score"][0] == cross_val_score(model, *data, cv=2).mean()
    assert fitted.cv_results_["params"][0]["svc__C"] == 3.0


@pytest.mark.parametrize("name", SOME_SEARCHES)
def test_a_search_keeps_a_setting_that_nothing_beats(name):
    grid = {"a": range(1000), "b": range(1000)}
    fitted = getattr(search, name)(Toy(bowl, a=21, b=8), grid, n_iter=3, **QUICK).fit(X, y)
    assert fitted.best_params_ == fitted.peaks_[0].params == {"a": 21, "b": 8}


def test_a_start_that_fails_costs_one_candidate():
    model = Toy(bowl, fails=lambda toy: toy.a == 0 and toy.b == 0)
    fitted = GlowwormSearchCV(model, {"a": range(30), "b": range(30)}, n_iter=4, **QUICK)
    with pytest.warns(match="1 fits failed|non-finite"):
        fitted.fit(X, y)
    assert np.isnan(fitted.cv_results_["mean_test_score"]).tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"n_iter": 20}, [1, 2, 3, 4]),
        ({"n_iter": 60}, [0, 0, 0, 4]),
        ({"n_iter": 6, "batch_size": 2}, [0, 2, 2, 4]),
    ],
)
def test_the_sampler_of_a_short_search_sees_each_score_before_it_chooses(options, expected, fits):
    seen = []

    class Watching(RandomSampler):
        def sample_independent(self, study, *args):
            seen.append(sum(trial.state.is_finished() for trial in study.trials))
            return super().sample_independent(study, *args)

    SwarmSearchCV(Toy(), {"a": range(10**6)}, sampler=Watching(0), **options, **QUICK).fit(X, y)
    assert seen[:4] == expected
