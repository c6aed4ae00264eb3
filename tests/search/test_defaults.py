"""A placeholder such as None starts at the grid's value that fits as the estimator does."""

import time

import numpy as np
import pytest
from scipy import stats
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import make_classification
from sklearn.ensemble import BaggingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.multiclass import OneVsRestClassifier
from sklearn.multioutput import MultiOutputClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from optuna_glowworm import GlowwormSearchCV
from tests.search.toys import Toy

pytestmark = pytest.mark.filterwarnings("ignore")
X, y = make_classification(200, 16, n_informative=6, random_state=0)
TREE = DecisionTreeClassifier(random_state=0)


def first(model, grid, X=X, y=y, **options):
    options = {"n_iter": 1, "cv": 2, "refit": False, "random_state": 0} | options
    return GlowwormSearchCV(model, grid, **options).fit(X, y).cv_results_["params"][0]


@pytest.mark.parametrize(
    ("model", "name", "values", "expected"),
    [
        (LogisticRegression(), "penalty", ["l1", None, "l2"], "l2"),
        (TREE, "max_features", ["sqrt", "log2", 0.5, 1.0], 1.0),
        (TREE, "max_features", ["sqrt", 0.3, 0.6], 0.6),
        (TREE, "max_depth", [2, 30, 90], 90),
        (DecisionTreeClassifier(max_features="sqrt"), "max_features", [0.1, 0.25, 0.5, 1.0], 0.25),
        (RandomForestClassifier(3), "max_features", range(1, 17), 4),
        (KNeighborsClassifier(), "metric", ["cosine", "euclidean", "manhattan"], "euclidean"),
        (SVC(), "max_iter", [10, 100, 1000], 1000),
        (SVC(), "gamma", [0.03, 1, 10, 100, 1000], 0.03),
        (BaggingClassifier(SVC(), 2), "estimator__gamma", [0.03, 1, 10, 100, 1000], 0.03),
    ],
)
def test_scikit_learns_placeholders(model, name, values, expected):
    assert repr(first(model, {name: values})) == repr({name: expected})


BOOSTING = {
    "max_depth": [2, 4, 6, 10, 20],
    "learning_rate": [0.003, 0.01, 0.03, 0.1, 0.3],
    "n_estimators": [10, 20, 50, 100],
    "subsample": stats.uniform(0.4, 0.6),
    "min_child_weight": range(1, 30),
}
XGBOOST = dict(zip(BOOSTING, [6, 0.3, 100, 1.0, 1], strict=True))


def test_xgboost_starts_as_it_would_untuned():
    model = pytest.importorskip("xgboost").XGBClassifier(n_jobs=1)
    fitted = GlowwormSearchCV(model, BOOSTING, n_iter=1, cv=2).fit(X, y)
    assert fitted.best_params_ == XGBOOST
    assert fitted.best_score_ == cross_val_score(model, X, y, cv=2).mean()


@pytest.mark.parametrize(
    ("wrapper", "target"),
    [(OneVsRestClassifier, y), (CalibratedClassifierCV, y), (MultiOutputClassifier, np.c_[y, y])],
)
def test_so_does_xgboost_in_a_wrapper_that_fits_several_copies(wrapper, target):
    model = wrapper(pytest.importorskip("xgboost").XGBClassifier(n_jobs=1, n_estimators=3))
    grid = {"estimator__max_depth": BOOSTING["max_depth"]}
    assert first(model, grid, y=target) == {"estimator__max_depth": 6}


def test_so_does_a_step_that_the_grid_brings_and_the_dict_that_holds_its_default():
    step = pytest.importorskip("xgboost").XGBRegressor(n_jobs=1, n_estimators=3)
    grid = [
        {"m": [step], "m__booster": ["gblinear"]},
        {"m": [step], "m__booster": ["gbtree"], "m__max_depth": BOOSTING["max_depth"]},
    ]
    expected = {"m": step, "m__booster": "gbtree", "m__max_depth": 6}
    assert first(Pipeline([("m", SVC())]), grid) == expected


@pytest.mark.parametrize(
    ("own", "values", "expected"), [(-1, range(1, 13), 12), (-1, [3, None], None), (0, [3, -1], -1)]
)
def test_lightgbms_no_limit(own, values, expected):
    model = pytest.importorskip("lightgbm").LGBMClassifier(max_depth=own, n_jobs=1, verbose=-1)
    assert first(model.set_params(n_estimators=2), {"max_depth": values})["max_depth"] == expected


SIZES = []


class Secretive(RegressorMixin, BaseEstimator):
    """A level of None is 37, which the fitted model says only if it `tells`."""

    def __init__(self, level=None, tells=False):
        self.level, self.tells = level, tells

    def fit(self, X, y):
        SIZES.append(len(X))
        self.guess_ = 37 if self.level is None else self.level
        if self.tells:
            self.level_ = self.guess_
        return self

    def predict(self, X):
        return np.full(len(X), float(self.guess_))


@pytest.mark.parametrize(
    ("model", "values", "expected", "most_fits"),
    [
        (Secretive(tells=True), range(10**6), 37, 1),
        (Secretive(), range(200), 37, 21),
        (Secretive(), [1, 2, 3, 4, 40], 40, 6),
        (Secretive(), [1, None], None, 0),
        (Secretive(5), range(200), 5, 0),
    ],
)
def test_finding_out_takes_only_a_few_small_fits(model, values, expected, most_fits):
    SIZES.clear()
    assert first(model, {"level": values}, np.zeros((4000, 1)), np.arange(4000)) == {
        "level": expected
    }
    assert SIZES[-2:] == [2000, 2000]
    assert len(SIZES[:-2]) <= most_fits
    assert set(SIZES[:-2]) <= {500}


def test_a_word_that_another_dict_lists_needs_no_small_fit(fits):
    grid = [{"c": ["linear"], "a": range(9)}, {"c": ["rbf"], "a": range(9)}]
    assert first(Toy(c="rbf"), grid) == {"a": 0, "c": "rbf"}
    assert len(fits) == 2


def test_finding_out_leaves_most_of_a_timeout_to_the_search(monkeypatch):
    SIZES.clear()
    monkeypatch.setattr(time, "monotonic", lambda: len(SIZES))
    first(Secretive(), {"level": range(200)}, timeout=20)
    assert len(SIZES) == 3 + 2


def test_an_estimator_that_cannot_be_fitted_as_given_starts_at_the_middle():
    assert first(SVC(C=-1), {"C": [1], "gamma": [0.1, 1, 10]}) == {"C": 1, "gamma": 1}
