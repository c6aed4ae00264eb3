"""A time limit or Ctrl-C ends a search with the rows that it has, and `verbose` shows progress."""

import _thread
import contextlib
import io
import os
import signal
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import cross_val_score

from optuna_glowworm import GlowwormSearchCV, search
from tests.search.toys import FITS, ONE_FOLD, Toy, X, bowl, y

LARGE, SMALL = {"a": range(30), "b": range(30)}, {"a": range(18, 24), "b": [7, 8]}
GRIDS = pytest.mark.parametrize("grid", [LARGE, SMALL], ids=["steered", "whole"])


@pytest.fixture
def second_a_fit(monkeypatch, fits):
    monkeypatch.setattr(time, "monotonic", lambda: len(fits))


def check_finished(fitted, n_rows):
    assert len(fitted.cv_results_["params"]) == len(fitted.study_.trials) == n_rows
    assert fitted.peaks_[0].value == fitted.best_score_ == fitted.score(X, y)


@GRIDS
@pytest.mark.parametrize(("timeout", "n_rows"), [(1e-9, 1), (3, 1), (11, 5), (12, 6)])
@pytest.mark.usefixtures("second_a_fit")
def test_no_candidate_starts_that_would_end_late(grid, timeout, n_rows):
    fitted = GlowwormSearchCV(Toy(bowl), grid, cv=2, timeout=timeout, random_state=0).fit(X, y)
    check_finished(fitted, n_rows)
    assert len(FITS) == 2 * n_rows + 1


@pytest.mark.parametrize("name", search.__all__)
@pytest.mark.usefixtures("second_a_fit")
def test_every_class_takes_a_timeout_in_place_of_a_count(name):
    grid = {"a": range(10**4), "b": range(10**4)}
    fitted = getattr(search, name)(Toy(bowl), grid, cv=ONE_FOLD, n_iter=10**6, timeout=3)
    check_finished(fitted.fit(X, y), 3)


@pytest.mark.usefixtures("second_a_fit")
def test_a_huge_n_iter_does_not_list_the_cells():
    grid = {"a": range(300), "b": range(300)}
    fitted = GlowwormSearchCV(Toy(bowl), grid, cv=ONE_FOLD, n_iter=10**5, timeout=2)
    tracemalloc.start()
    try:
        check_finished(fitted.fit(X, y), 2)
        assert tracemalloc.get_traced_memory()[1] < 100 * 300**2  # A cell takes over 100 bytes.
    finally:
        tracemalloc.stop()


def test_a_huge_n_iter_does_not_spend_the_time_on_drawing_values(monkeypatch, fits):
    draws = []
    monkeypatch.setattr(time, "monotonic", lambda: len(fits) + len(draws) / 10**4)
    drawn = SimpleNamespace(rvs=lambda random_state: draws.append(1) or random_state.rand())
    fitted = GlowwormSearchCV(Toy(bowl), {"a": drawn}, cv=ONE_FOLD, n_iter=10**5, timeout=6.5)
    assert len(fitted.fit(X, y).cv_results_["params"]) >= 5


def test_the_slowest_candidate_so_far_is_allowed_for(monkeypatch, fits):
    monkeypatch.setattr(time, "monotonic", lambda: len(fits) + 9 * (len(fits) > 1))
    check_finished(GlowwormSearchCV(Toy(), LARGE, cv=ONE_FOLD, timeout=22).fit(X, y), 4)


@pytest.mark.usefixtures("second_a_fit")
def test_a_small_grid_that_is_cut_short_has_the_estimator_as_given():
    fitted = GlowwormSearchCV(Toy(bowl, a=23, b=8), SMALL, cv=2, timeout=2).fit(X, y)
    assert fitted.cv_results_["params"] == [{"a": 23, "b": 8}]


@pytest.mark.parametrize("grid", [LARGE, [SMALL, SMALL, {}]], ids=["steered", "whole"])
def test_a_timeout_that_is_not_reached_changes_nothing(grid):
    fitted = GlowwormSearchCV(Toy(bowl), grid, n_iter=25, cv=ONE_FOLD, random_state=0)
    rows = fitted.fit(X, y).cv_results_["params"]
    assert fitted.set_params(timeout=1e6).fit(X, y).cv_results_["params"] == rows


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_other_backends_stop_too(backend):
    with joblib.parallel_config(backend=backend):
        fitted = GlowwormSearchCV(Toy(bowl), LARGE, cv=2, n_jobs=2, timeout=1e-9).fit(X, y)
    check_finished(fitted, 1)


@pytest.mark.parametrize("timeout", [0, -1, np.nan, True, "1h"])
def test_a_bad_timeout_is_named_before_any_fit(timeout, fits):
    with pytest.raises(ValueError, match="'timeout' parameter"):
        GlowwormSearchCV(Toy(), LARGE, timeout=timeout).fit(X, y)
    assert not fits


def ctrl_c_at(*numbers):
    def fails(toy):
        if len(FITS) in numbers:
            raise KeyboardInterrupt

    return Toy(bowl, fails=fails)


@GRIDS
def test_ctrl_c_keeps_the_finished_rows_of_a_batch_and_is_raised(grid, fits):
    fitted = GlowwormSearchCV(ctrl_c_at(14), grid, cv=2, refit_peaks=True, random_state=0)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        fitted.fit(X, y)
    check_finished(fitted, 6)
    assert fitted.peak_estimators_[0] is fitted.best_estimator_
    assert "6 finished rows" in interrupt.value.__notes__[0]
    check_finished(fitted.set_params(n_iter=3).fit(X, y), 3)


@pytest.fixture
def real_ctrl_c():
    """A process in the background may have been started with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("real_ctrl_c")
def test_a_ctrl_c_that_the_estimator_swallows_still_stops_the_search(fits):
    def swallows(toy):
        with contextlib.suppress(KeyboardInterrupt):  # MLPClassifier does this.
            if len(fits) == 6:
                _thread.interrupt_main()  # It calls the handler of SIGINT, as Ctrl-C does.

    fitted = GlowwormSearchCV(Toy(bowl, fails=swallows), SMALL, cv=2)
    with pytest.raises(KeyboardInterrupt):
        fitted.fit(X, y)
    check_finished(fitted, 2)  # The third has a fold that was cut short.
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    with ThreadPoolExecutor(1) as pool:
        check_finished(pool.submit(fitted.fit, X, y).result(), 12)


def test_a_second_ctrl_c_skips_only_the_refit(fits):
    fitted = GlowwormSearchCV(ctrl_c_at(5, 6), SMALL, cv=2)
    with pytest.raises(KeyboardInterrupt):
        fitted.fit(X, y)
    assert fitted.best_params_ == fitted.peaks_[0].params == fitted.cv_results_["params"][1]
    assert not hasattr(fitted, "best_estimator_")


def test_ctrl_c_before_any_row_leaves_no_results(fits):
    fitted = GlowwormSearchCV(ctrl_c_at(2), SMALL, cv=2)
    with pytest.raises(KeyboardInterrupt):
        fitted.fit(X, y)
    assert not hasattr(fitted, "cv_results_")


def test_ctrl_c_stops_an_outer_loop(fits):
    with pytest.raises(KeyboardInterrupt):
        cross_val_score(GlowwormSearchCV(ctrl_c_at(4), SMALL, cv=2), X, y, cv=3)
    assert len(fits) == 5


def test_ctrl_c_is_raised_even_if_every_row_so_far_has_failed(fits):
    ctrl_c = ctrl_c_at(3).fails
    with pytest.raises(KeyboardInterrupt):
        GlowwormSearchCV(Toy(fails=lambda toy: ctrl_c(toy) or True), SMALL, cv=2).fit(X, y)


def test_the_rows_before_ctrl_c_are_blended():
    def scorer(model, X, y):
        if model.predict(X)[0] == 9:
            raise KeyboardInterrupt
        return model.score(X, y)

    model = DummyRegressor(strategy="constant")
    fitted = GlowwormSearchCV(model, {"constant": [0, 1, 9]}, cv=2, scoring=scorer, ensemble=True)
    with pytest.raises(KeyboardInterrupt):
        fitted.fit(X, y)
    assert fitted.ensemble_.predict(X[:1]) == [0.5]


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
@pytest.mark.usefixtures("real_ctrl_c")
def test_a_real_ctrl_c_keeps_the_rows_that_finished_behind_a_stuck_one():
    class Impatient(io.StringIO):
        def write(self, text):
            if text.startswith("3/4 candidates"):
                os.kill(os.getpid(), signal.SIGINT)

    model = Toy(lambda toy: time.sleep(120 * (toy.a == 0)) or toy.a)
    options = {"cv": ONE_FOLD, "n_jobs": 2, "refit_peaks": True, "verbose": 1}
    fitted = GlowwormSearchCV(model, {"a": range(4)}, **options)
    with contextlib.redirect_stdout(Impatient()), pytest.raises(KeyboardInterrupt):
        fitted.fit(X, y)
    assert fitted.cv_results_["mean_test_score"].tolist() == [1, 2, 3]
    assert fitted.peak_estimators_[-1].a == 1


@pytest.mark.usefixtures("second_a_fit")
@pytest.mark.parametrize("verbose", [1, 2])
def test_verbose_shows_the_best_score_while_a_batch_runs(verbose, capsys):
    model = Toy(lambda toy: [1, 3, 2][toy.a])
    GlowwormSearchCV(model, {"a": range(3)}, cv=2, verbose=verbose).fit(X, y)
    lines = capsys.readouterr().out.splitlines()
    assert [line for line in lines[1:] if not line.startswith("[CV]")] == [
        "1/3 candidates in 0:00:02, best score 1",
        "2/3 candidates in 0:00:04, best score 3",
        "3/3 candidates in 0:00:06, best score 3",
    ]


@pytest.mark.usefixtures("second_a_fit")
def test_without_verbose_a_long_search_is_silent(capsys):
    GlowwormSearchCV(Toy(), SMALL, cv=2, timeout=9).fit(X, y)
    assert capsys.readouterr() == ("", "")
