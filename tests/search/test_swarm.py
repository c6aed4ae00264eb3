"""The budget, the samplers, and what a search offers beyond GridSearchCV."""

import logging
import re
import warnings

import numpy as np
import optuna
import pytest
from optuna.distributions import IntDistribution
from optuna.samplers import BaseSampler, NSGAIISampler, RandomSampler, TPESampler
from optuna.trial import TrialState
from scipy import stats
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Ridge

import optuna_glowworm
from optuna_glowworm import GlowwormSearchCV, SwarmSearchCV, search
from tests.search.toys import ONE_FOLD, SOME_SEARCHES, Toy, X, bowl, two_hills, y

GRID = {"a": range(30), "b": range(30)}
QUICK = {"cv": ONE_FOLD, "refit": False, "random_state": 0}


def cells(fitted):
    return [(params["a"], params["b"]) for params in fitted.cv_results_["params"]]


@pytest.mark.parametrize("name", SOME_SEARCHES)
def test_the_budget_is_spent_on_distinct_cells(name, fits):
    fitted = getattr(search, name)(Toy(bowl), GRID, n_iter=18, **QUICK).fit(X, y)
    assert len(set(cells(fitted))) == len(fits) == 18


@pytest.mark.parametrize("name", search.__all__)
def test_each_class_has_its_own_sampler(name):
    fitted = getattr(optuna_glowworm, name)(Toy(bowl), GRID, n_iter=2, **QUICK).fit(X, y)
    expected = name.replace("Swarm", "Glowworm").replace("SearchCV", "Sampler")
    assert type(fitted.study_.sampler).__name__ == expected


class Stubborn(BaseSampler):
    def infer_relative_search_space(self, study, trial):
        return {}

    def sample_relative(self, study, trial, search_space):
        return {}

    def sample_independent(self, study, trial, name, distribution):
        return 0


@pytest.mark.parametrize(
    "sampler",
    [TPESampler(seed=0), RandomSampler(0), NSGAIISampler(population_size=4), Stubborn()],
    ids=lambda sampler: type(sampler).__name__,
)
def test_a_sampler_that_repeats_still_gives_distinct_cells(sampler, fits):
    grid = {"a": range(8), "b": ["x", "y", "z"]}
    model = Toy(lambda toy: toy.a)
    fitted = SwarmSearchCV(model, grid, sampler=sampler, n_iter=23, **QUICK).fit(X, y)
    assert len(set(cells(fitted))) == len(fits) == len(fitted.study_.trials) == 23


@pytest.mark.parametrize("sampler", [None, RandomSampler(0)], ids=["default", "given"])
def test_a_second_fit_starts_afresh(sampler):
    fitted = SwarmSearchCV(Toy(bowl), GRID, sampler=sampler, n_iter=14, cv=2, random_state=0)
    first = cells(fitted.set_params(refit_peaks=True).fit(X, y))
    assert cells(fitted.set_params(refit_peaks=False, refit=False).fit(X, y)) == first
    assert len(fitted.study_.trials) == 14
    assert not hasattr(fitted, "peak_estimators_")
    assert not hasattr(fitted, "best_estimator_")


def test_a_sampler_that_names_values_is_refused():
    with pytest.raises(ValueError, match="only param_grid can"):
        SwarmSearchCV(Toy(), GRID, sampler=optuna.samplers.GridSampler({"a": [1]})).fit(X, y)


def test_another_seed_gives_another_search():
    fitted = GlowwormSearchCV(Toy(), GRID, n_iter=4, **QUICK)
    assert cells(fitted.fit(X, y)) != cells(fitted.set_params(random_state=1).fit(X, y))


def test_peaks_are_rows_of_the_results_and_can_be_refitted():
    fitted = GlowwormSearchCV(Toy(two_hills), GRID, n_peaks=3, refit_peaks=True, **QUICK)
    fitted.set_params(refit=True).fit(X, y, sample_weight=np.ones(12))
    peaks = fitted.peaks_
    assert len(peaks) == 3
    assert peaks[0].index == fitted.best_index_
    assert fitted.peak_estimators_[0] is fitted.best_estimator_
    summits = [(peak.params["a"], peak.params["b"]) for peak in peaks if peak.is_summit]
    np.testing.assert_allclose(summits, [(6, 7), (23, 22)], atol=1)
    for peak, model in zip(peaks, fitted.peak_estimators_, strict=True):
        assert peak.params == fitted.cv_results_["params"][peak.index] == peak.trial.params
        assert peak.value == fitted.cv_results_["mean_test_score"][peak.index] == model.score(X)
        assert (model.n_rows_, len(model.weights_)) == (12, 12)
    assert peaks.to_dataframe()["number"].tolist() == [peak.index for peak in peaks]


def test_the_notes_under_the_peaks_name_the_user_s_parameters():
    grid = {"a": range(10), "c": list("uvwxyz")}
    peaks = GlowwormSearchCV(Toy(lambda toy: toy.a), grid, **QUICK).fit(X, y).peaks_
    assert "No effect seen: c." in repr(peaks)
    assert "too short" not in repr(peaks)


def notes(toy, grid, **options):
    return " ".join(GlowwormSearchCV(toy, grid, **QUICK | options).fit(X, y).peaks_.notes)


def test_the_notes_advise_only_what_a_search_can_do():
    lucky = notes(Toy(bowl), GRID, n_iter=3)
    assert "from luck. Score both again on other folds." in lucky
    assert "confirm_peaks" not in lucky
    assert "Raise n_iter by 17 or more to look" in notes(Toy(bowl, a=99), GRID, n_iter=3)
    assert "Check the scorer and the grid." in notes(Toy(), {"a": range(6)})


@pytest.mark.parametrize(("b", "expected"), [(range(4), ["b (upper)"]), ([0], [])])
def test_no_note_asks_to_widen_a_range_beyond_none(b, expected):
    toy, grid = Toy(lambda toy: (toy.a or 12) + 0.3 * toy.b), {"a": [*range(1, 9), None], "b": b}
    assert re.findall(r"range of (.*)\. Widen", notes(toy, grid)) == expected


@pytest.mark.parametrize(
    ("values", "own", "end", "is_named"),
    [
        (np.logspace(0, 3, 10), 1.0, "lower", True),
        ([1, 10, 100, 1000], 1.0, "lower", True),
        ([1, 10, 100, 1000], 1, "lower", False),
        ([2, 5, 10, 20], 2, "lower", False),
        ([-1, 3, 5, 7], -1, "lower", False),
        ([50, 100, 200, 400], 100, "lower", True),
        ([0, 0.1, 1, 10], 1.0, "lower", False),
        (["auto", 0.1, 1, 10, 100], 1.0, "lower", True),
        ([0.001, 0.01, 0.1, 1], 1.0, "upper", True),
        (np.arange(0.5, 1.01, 0.1), 0.5, "upper", False),
        (stats.uniform(0.4, 0.6), 1.0, "upper", False),
        (stats.uniform(0.4, 0.5), 0.9, "upper", True),
        (IntDistribution(3, 12), 5, "lower", True),
    ],
)
def test_a_range_is_to_be_widened_unless_its_values_end_at_a_limit(values, own, end, is_named):
    sign = 1 if end == "upper" else -1
    toy = Toy(lambda toy: -9 if toy.a == "auto" else sign * np.arcsinh(toy.a), a=own)
    assert (f"({end}). Widen" in notes(toy, {"a": values}, n_iter=12)) == is_named


@pytest.mark.parametrize("alphas", [[1, 10, 100, 1000], np.logspace(0, 3, 10)])
def test_a_ridge_that_wants_a_smaller_alpha_says_so(alphas):
    fitted = GlowwormSearchCV(Ridge(), {"alpha": alphas}, cv=2)
    assert "range of alpha (lower)" in str(fitted.fit(*load_diabetes(return_X_y=True)).peaks_)


@pytest.mark.filterwarnings("ignore")
def test_the_note_on_a_failed_default_names_its_row():
    toy = Toy(bowl, a=3, fails=lambda toy: toy.a == 3)
    assert "The default gave no score to compare with (trial 3)." in notes(toy, {"a": range(6)})


@pytest.mark.parametrize(("own", "is_default"), [(0, True), (99, False)])
def test_a_lone_row_is_the_default_only_if_it_is_the_estimator(own, is_default):
    fitted = GlowwormSearchCV(Toy(a=own), GRID, n_iter=1, **QUICK).fit(X, y)
    assert fitted.peaks_[0].is_default == is_default


def opposed(toy, X, y):
    return {"up": toy.a, "down": -toy.a}


def test_the_metric_that_refit_names_steers():
    fitted = GlowwormSearchCV(Toy(), {"a": range(500)}, n_iter=20, scoring=opposed, **QUICK)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fitted.set_params(refit="down").fit(X, y)
    assert fitted.peaks_[0].params["a"] == fitted.best_params_["a"] < 3


def test_with_no_named_metric_the_first_steers_and_one_warning_says_so():
    fitted = GlowwormSearchCV(Toy(), {"a": range(500)}, n_iter=20, scoring=opposed, **QUICK)
    with pytest.warns(UserWarning, match="steers by the first, 'up'") as caught:
        fitted.fit(X, y)
    assert len(caught) == 1
    assert fitted.peaks_[0].params["a"] > 496


def test_an_error_score_above_the_real_ones_does_not_make_a_peak():
    model = Toy(lambda toy: -1 - toy.a, fails=lambda toy: toy.a > 10)
    with pytest.warns(match="fits failed"):
        fitted = GlowwormSearchCV(model, GRID, n_iter=16, error_score=0, **QUICK).fit(X, y)
    assert all(peak.params["a"] <= 10 for peak in fitted.peaks_)
    failed = [trial.state == TrialState.FAIL for trial in fitted.study_.trials]
    assert failed == (fitted.cv_results_["mean_test_score"] == 0).tolist()


def test_the_study_has_the_values_and_scales_and_optunas_plots_draw_it():
    grid = {"a": np.logspace(-3, 3, 13), "b": range(5, 30), "c": [None, 2, (1, 2)]}
    model = Toy(lambda toy: -abs(np.log(toy.a)) - toy.b)
    fitted = GlowwormSearchCV(model, grid, n_iter=14, **QUICK).fit(X, y)
    study, trial = fitted.study_, fitted.study_.best_trial
    assert (trial.number, trial.value) == (fitted.best_index_, fitted.best_score_)
    assert trial.params["a"] == fitted.best_params_["a"]
    assert trial.user_attrs["mean_fit_time"] == fitted.cv_results_["mean_fit_time"][trial.number]
    assert [trial.distributions[name].log for name in "ab"] == [True, False]
    assert set(trial.distributions["c"].choices) == {None, 2, "(1, 2)"}
    views = optuna.visualization.matplotlib
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        assert views.plot_optimization_history(study).has_data()
        assert views.plot_parallel_coordinate(study).has_data()
        assert all(ax.has_data() for ax in views.plot_slice(study))


def test_a_search_logs_nothing_and_leaves_optunas_logging_on(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("optuna"), "propagate", True)
    with caplog.at_level(logging.INFO, "optuna"):
        GlowwormSearchCV(Toy(), GRID, n_iter=5, **QUICK).fit(X, y)
        assert not caplog.records
        optuna.create_study()
        assert caplog.records


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_iter", 0), ("n_peaks", 1.5), ("min_distance", 2), ("batch_size", 0), ("sampler", "tpe")],
)
def test_a_bad_argument_is_named_before_any_fit(name, value, fits):
    with pytest.raises(ValueError, match=f"'{name}' parameter"):
        SwarmSearchCV(Toy(), GRID, **{name: value}).fit(X, y)
    assert not fits
