"""`cost=`: the search steers by the score and by what it costs."""

import pickle

import numpy as np
import pytest
from optuna.samplers import TPESampler

from optuna_glowworm import GlowwormSearchCV, GSOMSampler, PSOSearchCV, SwarmSearchCV, find_peaks
from tests.search.toys import ONE_FOLD, Toy, X, y

# Quality grows with a, and so does the size. b only adds size.
GRID = {"a": range(1, 41), "b": range(30)}


def quality(toy, X, y):
    return 1 - 1 / (1 + toy.a)


def smallness(toy, X, y):
    return -(toy.a**2) * (1 + toy.b)


SCORERS = {"small": smallness, "quality": quality}
OPTIONS = {"scoring": SCORERS, "cv": ONE_FOLD, "refit": "quality", "random_state": 0}


def both(*args):
    return {name: scorer(*args) for name, scorer in SCORERS.items()}


@pytest.mark.parametrize("search_class", [GlowwormSearchCV, PSOSearchCV])
def test_the_peaks_lie_along_the_true_front(search_class):
    search = search_class(Toy(), GRID, cost="small", n_iter=48, refit_peaks=True, **OPTIONS)
    peaks, results = search.fit(X, y).peaks_, search.cv_results_
    assert len(peaks) == 5
    assert np.median([peak.params["b"] for peak in peaks]) == 0
    assert peaks[0].value == search.best_score_ == results["mean_test_quality"].max()
    assert peaks[0].params["a"] > 3 * peaks[-1].params["a"]
    for peak, model in zip(peaks, search.peak_estimators_, strict=True):
        assert peak.values == peak.trial.values == [quality(model, X, y), smallness(model, X, y)]
        assert peak.params == results["params"][peak.index]
    assert "mean_test_small" in repr(peaks)
    assert "values_mean_test_quality" in peaks.to_dataframe()
    assert pickle.loads(pickle.dumps(search)).peaks_ == peaks


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cost", ["fit_time", "score_time"])
@pytest.mark.parametrize("sampler", [None, TPESampler(seed=0)], ids=["ours", "TPE"])
def test_a_time_is_minimised(cost, sampler):
    search = SwarmSearchCV(Toy(), GRID, sampler=sampler, cost=cost, n_iter=14, cv=2)
    study = search.set_params(scoring=quality).fit(X, y).study_
    assert [direction.name for direction in study.directions] == ["MAXIMIZE", "MINIMIZE"]
    assert study.metric_names == ["mean_test_score", f"mean_{cost}"]
    columns = np.column_stack([search.cv_results_[name] for name in study.metric_names])
    np.testing.assert_allclose([trial.values for trial in study.trials], columns)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scoring", [SCORERS, both], ids=["dict", "callable"])
def test_without_refit_the_other_scorer_is_the_quality(scoring):
    options = OPTIONS | {"scoring": scoring, "refit": False}
    search = GlowwormSearchCV(Toy(), GRID, cost="small", n_iter=5, **options).fit(X, y)
    assert search.study_.metric_names == ["mean_test_quality", "mean_test_small"]


def test_of_equal_scores_the_first_peak_is_the_cheapest_and_the_best_is_grid_search_s():
    search = GlowwormSearchCV(Toy(), {"a": [1, 2], "b": [5, 0]}, cost="small", **OPTIONS).fit(X, y)
    assert search.best_params_ == {"a": 2, "b": 5}
    assert search.peaks_[0].params == {"a": 2, "b": 0}


@pytest.mark.parametrize("cost", [None, "small"])
def test_the_peaks_carry_all_that_find_peaks_says(cost):
    grid = {"a": range(1, 8), "b": range(7)}  # Here ranks and values give the same distances.
    search = GlowwormSearchCV(Toy(), grid, cost=cost, **OPTIONS).fit(X, y)
    assert repr(search.peaks_) == repr(find_peaks(search.study_))


@pytest.mark.parametrize(
    ("search", "options", "message"),
    [
        (GlowwormSearchCV, {"cost": "size"}, "one of .*'score_time', 'small', 'quality'"),
        (GlowwormSearchCV, {"cost": "r2", "scoring": "r2"}, "give scoring a dict"),
        (GlowwormSearchCV, {"cost": "quality"}, "scorer that ranks"),
        (GlowwormSearchCV, {"cost": "r2", "scoring": ["r2"], "refit": False}, "scorer that ranks"),
        (
            GlowwormSearchCV,
            {"cost": "fit_time", "scoring": {"fit_time": quality}, "refit": False},
            "Rename",
        ),
        (GlowwormSearchCV, {"cost": smallness}, "'cost' parameter"),
        (SwarmSearchCV, {"cost": "small", "sampler": GSOMSampler(surrogate=False)}, "the model"),
    ],
)
def test_a_cost_that_cannot_be_used_is_refused_before_any_fit(search, options, message, fits):
    with pytest.raises(ValueError, match=message):
        search(Toy(), GRID, **OPTIONS | options).fit(X, y)
    assert not fits


@pytest.mark.parametrize("scoring", [quality, both])
def test_a_cost_that_a_callable_lacks_is_refused_after_one_batch(scoring, fits):
    with pytest.raises(ValueError, match="cost must be one of"):
        GlowwormSearchCV(Toy(), GRID, cost="size", **OPTIONS | {"scoring": scoring}).fit(X, y)
    assert len(fits) == 4
