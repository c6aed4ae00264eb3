"""What works with GridSearchCV works here, and a small grid gives the same results."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, mean_squared_error
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import estimator_checks_generator

from optuna_glowworm import GlowwormSearchCV

X, y = load_iris(return_X_y=True)
ALPHAS = {"alpha": np.logspace(-2, 3, 9)}
WEIGHTS = np.random.default_rng(0).random(len(y))
GROUPS = np.arange(len(y)) % 7


def assert_same_results(ours, theirs):
    assert list(ours.cv_results_) == list(theirs.cv_results_)
    for key, column in theirs.cv_results_.items():
        if key.startswith("param"):
            assert repr(ours.cv_results_[key]) == repr(column)
        elif not key.endswith("_time"):
            np.testing.assert_array_equal(ours.cv_results_[key], column)
    assert repr(ours.best_params_) == repr(theirs.best_params_)
    assert ours.best_index_ == theirs.best_index_


def some(*values):
    return st.lists(st.sampled_from(values), min_size=1, max_size=3)


TREE_GRIDS = st.fixed_dictionaries(
    {},
    optional={
        "max_depth": some(None, 1, 2, 3, 8),
        "max_features": some(1, 1.0, 0.5, "sqrt", None),
        "class_weight": some(None, "balanced", {0: 1, 1: 9, 2: 1}),
    },
)


@given(TREE_GRIDS | st.lists(TREE_GRIDS, min_size=1, max_size=2), st.booleans())
def test_a_small_grid_gives_the_same_results(grid, train_scores):
    tree = DecisionTreeClassifier(random_state=0)
    options = {"cv": 2, "return_train_score": train_scores}
    ours = GlowwormSearchCV(tree, grid, **options).fit(X, y)
    theirs = GridSearchCV(tree, grid, **options).fit(X, y)
    assert_same_results(ours, theirs)
    # Of equal scores, GridSearchCV's best follows the listing, and the first peak must not.
    assert theirs.cv_results_["mean_test_score"][ours.peaks_[0].index] == theirs.best_score_
    np.testing.assert_array_equal(ours.predict_proba(X), theirs.predict_proba(X))


def two_metrics(estimator, X, y):
    return {"r2": estimator.score(X, y), "size": -np.abs(estimator.coef_).sum()}


STEPS = Pipeline([("scale", StandardScaler()), ("model", SVC())])
SWAPS = [
    {"scale": ["passthrough", PCA(2), None], "model__C": [0.1, 1]},
    {"model": [DecisionTreeClassifier(random_state=0)], "model__max_depth": range(1, 4)},
]
USES = {
    "metric list": {"options": {"scoring": ["r2", "neg_max_error"], "refit": "neg_max_error"}},
    "metric callable": {"options": {"scoring": two_metrics, "refit": "size"}},
    "refit callable": {"options": {"refit": lambda results: 3}},
    "groups": {"options": {"cv": GroupKFold(3)}, "fit": {"groups": GROUPS}},
    "weights": {"fit": {"sample_weight": WEIGHTS}},
    "sparse": {"X": sparse.csr_array(X)},
    "frame": {"X": pd.DataFrame(X, columns=list("abcd")), "y": pd.Series(y)},
    "lists": {"X": X.tolist(), "y": y.tolist()},
    "kernel": {
        "model": SVC(kernel="precomputed"),
        "grid": {"C": 2.0 ** -np.arange(9)},
        "X": X @ X.T,
    },
    "no y": {"model": KMeans(random_state=0), "grid": {"n_clusters": range(1, 10)}, "y": None},
    "pipeline": {"model": STEPS, "grid": SWAPS},
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_each_use_scores_as_grid_search_does(use):
    arguments = use.get("model", Ridge()), use.get("grid", ALPHAS)
    options = {"cv": KFold(2, shuffle=True, random_state=0), **use.get("options", {})}
    data, fit = (use.get("X", X), use.get("y", y)), use.get("fit", {})
    theirs = GridSearchCV(*arguments, **options).fit(*data, **fit)
    whole = GlowwormSearchCV(*arguments, **options).fit(*data, **fit)
    assert_same_results(whole, theirs)
    assert whole.score(*data) == theirs.score(*data)
    assert {name for name in vars(theirs) if name.endswith("_")} <= set(vars(whole))

    part = GlowwormSearchCV(*arguments, n_iter=6, refit_peaks=True, random_state=0, **options)
    part.fit(*data, **fit)
    rows = [theirs.cv_results_["params"].index(params) for params in part.cv_results_["params"]]
    assert len(set(rows)) == 6
    for key in (key for key in theirs.cv_results_ if key.startswith("split")):
        np.testing.assert_array_equal(part.cv_results_[key], theirs.cv_results_[key][rows])
    assert len(part.peak_estimators_) == len(part.peaks_) > 1


def test_metadata_is_routed_to_the_search_and_the_peaks():
    with sklearn.config_context(enable_metadata_routing=True):
        model = Ridge().set_fit_request(sample_weight="fit_weight")
        scorer = make_scorer(mean_squared_error, greater_is_better=False)
        options = {"scoring": scorer.set_score_request(sample_weight="w"), "cv": GroupKFold(2)}
        metadata = {"fit_weight": WEIGHTS, "w": WEIGHTS[::-1], "groups": GROUPS}
        ours = GlowwormSearchCV(model, ALPHAS, refit_peaks=True, **options).fit(X, y, **metadata)
        assert_same_results(ours, GridSearchCV(model, ALPHAS, **options).fit(X, y, **metadata))
    expected = Ridge(**ours.peaks_[1].params).fit(X, y, sample_weight=WEIGHTS)
    np.testing.assert_array_equal(ours.peak_estimators_[1].coef_, expected.coef_)


def test_the_global_seed_gives_the_same_unseeded_folds():
    searches = []
    for search in (GlowwormSearchCV, GridSearchCV):
        np.random.seed(0)  # noqa: NPY002
        searches.append(search(Ridge(), ALPHAS, cv=KFold(2, shuffle=True)).fit(X, y))
    assert_same_results(*searches)


def test_nested_cross_validation_clone_and_pickle():
    search = GlowwormSearchCV(SVC(), {"C": np.logspace(-1, 2, 20)}, n_iter=5, cv=2, random_state=0)
    outer = cross_validate(search, X, y, cv=2, return_estimator=True, error_score="raise")
    assert outer["test_score"].min() > 0.85
    fitted = outer["estimator"][0]
    restored = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_array_equal(restored.predict(X), fitted.predict(X))
    assert restored.peaks_ == fitted.peaks_
    assert restored.study_.best_value == fitted.best_score_
    assert not hasattr(clone(fitted), "peaks_")


def test_every_argument_has_the_same_default():
    ours, theirs = (s(Ridge(), {}).get_params(deep=False) for s in (GlowwormSearchCV, GridSearchCV))
    assert {name: repr(ours[name]) for name in theirs} == {n: repr(v) for n, v in theirs.items()}


def passes(search, check):
    try:
        with warnings.catch_warnings(action="ignore"):
            check(search)
    except Exception:
        return False
    return True


@pytest.mark.parametrize(
    ("model", "grid", "n_iter"),
    [(GaussianNB(), {"var_smoothing": [1e-9, 0.1]}, 60), (Ridge(), {"alpha": [0.1, 0.5, 1.0]}, 2)],
    ids=["whole", "steered"],
)
def test_estimator_checks_pass_wherever_they_pass_for_grid_search(model, grid, n_iter):
    theirs = GridSearchCV(model, grid, cv=2, error_score="raise")
    ours = GlowwormSearchCV(model, grid, n_iter=n_iter, cv=2, error_score="raise")
    checks = [check for _, check in estimator_checks_generator(theirs)]
    failed = [check for check in checks if not passes(ours, check)]
    assert len(checks) - len(failed) > 40
    assert [check for check in failed if passes(theirs, check)] == []
