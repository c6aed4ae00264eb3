"""`ensemble_` is scikit-learn's own estimator, chosen by the search's scorer on its folds."""

import functools
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.cluster import KMeans
from sklearn.datasets import make_classification, make_friedman1
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import StackingClassifier, StackingRegressor
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.metrics import f1_score, get_scorer, make_scorer, mean_absolute_error
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_score,
    train_test_split,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from optuna_glowworm import GlowwormSearchCV, search
from tests.search.toys import SOME_SEARCHES

X, NUMBERS = make_friedman1(150, noise=1, random_state=0)
THREE = np.array(["low", "mid", "top"])[np.digitize(NUMBERS, [12, 17])]
TWO = np.where(NUMBERS > 14, 5, -1)
FOLDS = KFold(2, shuffle=True, random_state=0)
TREE = DecisionTreeRegressor(random_state=0)
TREES = {"max_depth": [2, 4, 6], "max_features": [2, 5]}
SVCS = {"C": [0.3, 30], "gamma": [0.1, 1, 3]}


def blend(model, grid, y=NUMBERS, X=X, fit=None, **options):
    options = {"cv": FOLDS, "ensemble": True, "random_state": 0} | options
    return GlowwormSearchCV(model, grid, **options).fit(X, y, **(fit or {}))


MIXED = Pipeline([("scale", StandardScaler()), ("model", SVC())])
KINDS = [{"model__C": [0.3, 3]}, {"model": [LogisticRegression(), KNeighborsClassifier()]}]
CLASSIFIER = DecisionTreeClassifier(random_state=0)
USES = {
    "regressor": (TREE, TREES, NUMBERS, {}),
    "absolute error": (TREE, TREES, NUMBERS, {"scoring": "neg_mean_absolute_error"}),
    "own scorer": (TREE, TREES, NUMBERS, {"scoring": lambda m, X, y: m.score(X.copy(), y)}),
    "overlapping folds": (TREE, TREES, NUMBERS, {"cv": ShuffleSplit(3, random_state=0)}),
    "time series": (TREE, TREES, NUMBERS, {"cv": TimeSeriesSplit(2)}),
    "probabilities": (CLASSIFIER, TREES, THREE, {"scoring": "neg_log_loss"}),
    "accuracy": (CLASSIFIER, TREES, THREE, {}),
    "first label": (CLASSIFIER, TREES, TWO, {"scoring": make_scorer(f1_score, pos_label=-1)}),
    "own score method": (KNeighborsClassifier(), {"n_neighbors": [1, 5, 25]}, TWO, {}),
    "votes": (SVC(), SVCS, THREE, {}),
    "margins": (SVC(), SVCS, TWO, {"scoring": "roc_auc"}),
    "three margins": (SVC(), SVCS, THREE, {"scoring": "top_k_accuracy"}),
    "pipeline of kinds": (MIXED, KINDS, THREE, {}),
}


@pytest.mark.parametrize(("model", "grid", "y", "options"), USES.values(), ids=USES)
def test_the_ensemble_is_a_blend_that_was_scored(model, grid, y, options):
    scorer, seen = get_scorer(options.get("scoring")) or (lambda m, X, y: m.score(X, y)), []

    def watched(*args):
        seen.append(scorer(*args))
        return seen[-1]

    fitted = blend(model, grid, y, n_peaks=3, **options | {"scoring": watched})
    ensemble = fitted.ensemble_
    assert len(ensemble.estimators_) == len(ensemble.weights) <= 3
    assert sum(ensemble.weights) == pytest.approx(1)
    assert b"optuna" not in pickle.dumps(ensemble)

    if hasattr(ensemble, "final_estimator_"):
        margins = [member.decision_function(X) for member in ensemble.estimators_]
        mean = np.average(margins, axis=0, weights=ensemble.weights)
        np.testing.assert_allclose(ensemble.decision_function(X), mean, atol=1e-12)
        picks = mean.argmax(axis=1) if mean.ndim > 1 else (mean > 0).astype(int)
        np.testing.assert_array_equal(ensemble.predict(X), np.unique(y)[picks])
        assert scorer(ensemble, X, y) > 0.8
        again = []
        for train, test in fitted.cv.split(X):  # Fitting a stack again would learn new weights.
            ensemble.estimators_ = [clone(m).fit(X[train], y[train]) for m in ensemble.estimators_]
            again.append(scorer(ensemble, X[test], y[test]))
    else:
        again = cross_val_score(ensemble, X, y, cv=fitted.cv, scoring=scorer)
        np.testing.assert_array_equal(clone(ensemble).fit(X, y).predict(X), ensemble.predict(X))
    assert np.mean(again) >= fitted.best_score_ - 1e-9
    assert np.isclose(sliding_window_view(seen, len(again)), again).all(axis=1).any()


@pytest.mark.parametrize("seed", range(3))
def test_a_blend_of_trees_beats_the_best_tree_on_new_rows(seed):
    X, X_new, y, y_new = train_test_split(*make_friedman1(1500, random_state=seed), random_state=0)
    fitted = blend(TREE, {"max_depth": [5, 7, 9], "max_features": [4, 6, 8]}, y, X)
    assert 1 - fitted.ensemble_.score(X_new, y_new) < 0.9 * (1 - fitted.score(X_new, y_new))


@pytest.mark.parametrize("name", SOME_SEARCHES)
def test_a_search_that_blends_goes_as_it_would_without(name):
    plain = getattr(search, name)(TREE, TREES, n_iter=4, cv=2, random_state=0).fit(X, NUMBERS)
    both = clone(plain).set_params(ensemble=True).fit(X, NUMBERS)
    assert list(both.cv_results_) == list(plain.cv_results_)
    assert both.cv_results_["params"] == plain.cv_results_["params"]
    np.testing.assert_array_equal(both.predict(X), plain.predict(X))
    assert len(both.ensemble_.estimators_) > 1
    assert not hasattr(plain, "ensemble_")


SKEWED = np.where(np.arange(150) % 5, 0.0, 10.0)  # The median is 0 and the mean is 2.
CONSTANTS = DummyRegressor(strategy="constant", constant=0), {"constant": [0, 8]}
BY_THIRDS = [(np.arange(50), np.arange(50, 150))]


@pytest.mark.parametrize(("refit", "expected"), [("squared", 2), ("absolute", 0)])
def test_the_metric_that_refit_names_sets_the_weights(refit, expected):
    scoring = {
        "size": lambda model, X, y: -len(pickle.dumps(model)),
        "absolute": "neg_mean_absolute_error",
        "squared": "neg_mean_squared_error",
    }
    fitted = blend(*CONSTANTS, SKEWED, cv=BY_THIRDS, scoring=scoring, refit=refit, cost="size")
    assert fitted.ensemble_.predict(X[:1]) == pytest.approx([expected])


def test_routed_weights_and_groups_reach_the_scorer_and_the_members():
    weights = np.where(SKEWED, 100.0, 1.0)
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = make_scorer(mean_absolute_error, greater_is_better=False)
        scoring = {
            "weighted": scorer.set_score_request(sample_weight="w"),
            "other": get_scorer("r2").set_score_request(sample_weight="v"),
        }
        options = {"scoring": scoring, "refit": "weighted", "cv": GroupKFold(2)}
        fit = {"w": weights, "v": 1 / weights, "groups": np.arange(150) % 3}
        assert blend(*CONSTANTS, SKEWED, fit=fit, **options).ensemble_.predict(X[:1]) == [8]


def test_a_pipelines_members_get_its_fit_parameters_and_column_names():
    frame, fit = pd.DataFrame(X).add_prefix("x"), {"tree__sample_weight": X[:, 0] ** 3}
    model = Pipeline([("scale", StandardScaler()), ("tree", TREE)])
    grid = {f"tree__{name}": values for name, values in TREES.items()}
    fitted = blend(model, grid, pd.Series(NUMBERS), frame, fit, refit=False)
    assert list(fitted.ensemble_.feature_names_in_) == list(frame)
    assert len(fitted.ensemble_.estimators_) > 1
    for name, member in fitted.ensemble_.named_estimators_.items():
        params = fitted.cv_results_["params"][int(name.removeprefix("row_"))]
        expected = clone(model).set_params(**params).fit(frame, NUMBERS, **fit)
        np.testing.assert_array_equal(member.predict(frame), expected.predict(frame))


@pytest.mark.parametrize(
    ("model", "data", "y"),
    [
        (Ridge(), sparse.csr_array(X), NUMBERS),
        (Ridge(), X.tolist(), NUMBERS.tolist()),
        (Ridge(), X, pd.DataFrame(NUMBERS)),
        (SVR(kernel="precomputed"), X @ X.T, NUMBERS),
    ],
    ids=["sparse", "lists", "column", "kernel"],
)
def test_other_forms_of_data(model, data, y):
    name = "alpha" if isinstance(model, Ridge) else "C"
    predicted = blend(model, {name: [0.1, 1, 10]}, y, data).ensemble_.predict(data)
    assert predicted.shape == NUMBERS.shape
    assert np.corrcoef(predicted, NUMBERS)[0, 1] > 0.8


def test_voters_keep_their_class_weights():
    fitted = blend(SVC(class_weight={-1: 1, 5: 30}), {"C": [0.1]}, TWO)
    np.testing.assert_array_equal(fitted.ensemble_.predict(X), fitted.predict(X))
    assert (fitted.predict(X) == 5).mean() > 0.9


@pytest.mark.parametrize("dtype", ["Int64", "boolean", "category", "int32"])
def test_voters_take_labels_of_pandas_own_types(dtype):
    y = pd.Series((TWO > 0).astype(int)).astype(dtype)
    assert np.mean(blend(SVC(), {"C": [3, 30]}, y).ensemble_.predict(X) == (TWO > 0)) > 0.8


@pytest.mark.parametrize(
    ("model", "y", "scoring"),
    [
        (StackingRegressor([("tree", TREE)], cv=2), NUMBERS, None),
        (StackingClassifier([("tree", CLASSIFIER)], cv=2), TWO, "neg_log_loss"),
    ],
)
def test_a_model_that_shows_its_methods_only_when_fitted(model, y, scoring):
    fitted = blend(model, {"tree__max_depth": [3, 6]}, y, scoring=scoring)
    assert fitted.ensemble_.score(X, y) > 0.5


def test_a_class_that_a_fold_never_trains_on():
    X, y = make_classification(90, random_state=0)
    y[0] = -7
    ensemble = blend(CLASSIFIER, TREES, y, X).ensemble_
    assert ensemble.predict_proba(X).shape == (90, 3)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::sklearn.exceptions.FitFailedWarning")
def test_failed_candidates_are_left_out_whatever_their_score():
    options = {"error_score": 0, "scoring": "neg_mean_squared_error", "refit": False}
    ensemble = blend(TREE, {"max_depth": [-5, 2, 4]}, **options).ensemble_
    assert {member.max_depth for member in ensemble.estimators_} == {2, 4}


CALLS = []


class Counted(RegressorMixin, BaseEstimator):
    def __init__(self, level=0):
        self.level = level

    def fit(self, X, y):
        CALLS.append("fit")
        self.level_ = self.level
        return self

    def predict(self, X):
        CALLS.append("predict")
        return np.full(len(X), float(self.level_))


def test_nothing_is_fitted_twice_and_a_fold_predicts_once_more():
    CALLS.clear()
    grid = {"counted__level": [0, 8]}
    fitted = blend(make_pipeline(Counted()), grid, SKEWED, cv=BY_THIRDS, refit_peaks=True)
    assert (CALLS.count("fit"), CALLS.count("predict")) == (2 + 2, 2 + 2)
    assert fitted.ensemble_.estimators_ == fitted.peak_estimators_
    assert fitted.ensemble_.estimators_[0] is fitted.best_estimator_


def test_the_models_of_the_folds_are_not_kept():
    models, counts = weakref.WeakSet(), []

    def scorer(model, X, y):
        if isinstance(model, Counted):
            models.add(model)
            counts.append(len(models))
        return model.score(X, y)

    blend(Counted(), {"level": range(6)}, scoring=scorer)
    assert counts == [1] * 12


def test_a_model_that_changes_its_rows_is_blended_as_one_that_copies_them():
    def weights(copy):
        model = Pipeline([("scale", StandardScaler(copy=copy)), ("tree", CLASSIFIER)])
        grid = {f"tree__{name}": values for name, values in TREES.items()}
        ensemble = blend(model, grid, THREE, X.copy()).ensemble_
        return dict(zip(ensemble.named_estimators_, ensemble.weights, strict=True))

    assert weights(copy=False) == weights(copy=True)


def test_a_long_search_blends_among_its_best():
    fitted = blend(Counted(), {"level": range(-70, 5, 1)}, SKEWED + 0.5, cv=BY_THIRDS, n_iter=75)
    assert fitted.ensemble_.predict(X[:1]) == pytest.approx([2.5])


def test_workers_give_the_same_ensemble():
    alone, spread = (blend(TREE, TREES, n_jobs=n_jobs).ensemble_ for n_jobs in (1, 2))
    np.testing.assert_array_equal(alone.predict(X), spread.predict(X))


@pytest.mark.parametrize(
    ("model", "y", "options", "message"),
    [
        (KMeans(), None, {}, "regressors or classifiers"),
        (Ridge(), np.c_[NUMBERS, NUMBERS], {}, "several columns"),
        (CLASSIFIER, np.c_[TWO > 0, TWO < 0], {}, "several columns"),
        (Ridge(), NUMBERS, {"scoring": lambda m, X, y: m.coef_[0]}, "needs more.*coef_"),
        (Ridge(), NUMBERS, {"scoring": lambda m, X, y: m.score(X + 1, y)}, "other data"),
        (SVC(), TWO, {"scoring": "neg_log_loss"}, "needs more.*predict_proba"),
        (PoissonRegressor(), NUMBERS, {}, "Give scoring a metric's name"),
    ],
)
def test_what_cannot_be_blended_is_refused_before_any_fit(model, y, options, message, monkeypatch):
    forbidden = functools.wraps(type(model).fit)(lambda *args, **kwargs: pytest.fail("fitted"))
    monkeypatch.setattr(type(model), "fit", forbidden)
    with pytest.raises(ValueError, match=f"ensemble=True cannot be used.*{message}"):
        blend(model, {}, y, **options)


@pytest.mark.filterwarnings("ignore:One or more")
def test_a_search_without_any_score_says_why_it_has_no_ensemble():
    with pytest.warns(UserWarning, match="There is no ensemble_"):
        fitted = blend(TREE, TREES, scoring=lambda model, X, y: np.nan)
    assert not hasattr(fitted, "ensemble_")
