"""The batches of a search act as one call of scikit-learn's `evaluate_candidates`."""

import re
import subprocess
import sys

import numpy as np
import pytest
from optuna.samplers import RandomSampler
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit

from optuna_glowworm import SwarmSearchCV
from tests.search.toys import FITS, Toy, X, y


def three_batches(model=None, **options):
    options = {"n_iter": 12, "batch_size": 4, "cv": 2, "refit": False, "random_state": 0} | options
    return SwarmSearchCV(model or Toy(), {"a": range(100)}, sampler=RandomSampler(0), **options)


def two_metrics(toy, X, y):
    return {"up": toy.a, "down": -toy.a}


@pytest.mark.parametrize(
    "make_cv",
    [lambda: KFold(2, shuffle=True), lambda: ShuffleSplit(2), lambda: ShuffleSplit(2).split(X)],
    ids=["shuffled", "random", "generator"],
)
def test_all_candidates_see_the_same_folds(make_cv, fits):
    three_batches(cv=make_cv()).fit(X, y)
    rows = [fit["rows"] for fit in fits]
    assert rows == rows[:2] * 12


@pytest.mark.parametrize("batch", [0, 1, 2])
@pytest.mark.parametrize("scoring", [None, two_metrics], ids=["one metric", "callable"])
def test_a_batch_that_fails_whole_is_kept_and_warned_of_once(batch, scoring, fits):
    model = Toy(fails=lambda toy: (len(FITS) - 1) // 8 == batch)
    search = three_batches(model, scoring=scoring, refit="up", return_train_score=True)
    with pytest.warns((FitFailedWarning, UserWarning)) as caught:
        search.fit(X, y)
    scores = search.cv_results_["mean_test_up" if scoring else "mean_test_score"]
    assert np.isnan(scores).tolist() == [row // 4 == batch for row in range(12)]
    [failure] = [str(w.message) for w in caught if w.category is FitFailedWarning]
    assert "8 fits failed out of a total of 24" in failure
    assert "this toy is broken" in failure
    assert sum("test scores are non-finite" in str(w.message) for w in caught) == 1 + bool(scoring)


def test_a_search_in_which_all_fail_raises_grid_searchs_error():
    with pytest.raises(ValueError, match=r"(?s)All the 24 fits failed.*this toy is broken"):
        three_batches(Toy(fails=lambda toy: True)).fit(X, y)


def test_error_score_raise_stops_at_the_first_failure(fits):
    with pytest.raises(ValueError, match=r"^this toy is broken$"):
        three_batches(Toy(fails=lambda toy: True), error_score="raise").fit(X, y)
    assert len(fits) == 1


@pytest.mark.parametrize("refit", [True, "sideways"])
def test_a_refit_that_fits_no_metric_of_a_callable_fails_after_one_batch(refit, fits):
    with pytest.raises(ValueError, match="refit must be set to a scorer key"):
        three_batches(scoring=two_metrics, refit=refit).fit(X, y)
    assert len(fits) == 8


def test_verbose_announces_the_whole_search_once(capsys):
    three_batches(verbose=2).fit(X, y)
    first, *others = capsys.readouterr().out.splitlines()
    assert first == "Fitting 2 folds for each of 12 candidates, totalling 24 fits"
    assert [line[:8] for line in others] == ["[CV] END"] * 24


def test_verbose_counts_the_candidates_on_from_batch_to_batch(capsys):
    three_batches(verbose=10).fit(X, y)
    counted = re.findall(r"; (\d+/\d+)\] END", capsys.readouterr().out)
    assert counted == [f"{row}/12" for row in range(1, 13) for _ in range(2)]


class Recorder:
    def __init__(self):
        self.events = []

    def setup(self, estimator, context):
        self.events.append("setup")

    def on_fit_task_begin(self, estimator, context):
        self.events.append((context.task_name, context.task_id, context.max_subtasks, estimator.cv))

    def on_fit_task_end(self, estimator, context):
        self.events.append((context.task_name, context.task_id))

    def teardown(self, estimator, context):
        self.events.append("teardown")


@pytest.mark.skipif(not hasattr(GridSearchCV, "set_callbacks"), reason="new in scikit-learn 1.9")
def test_callbacks_see_the_same_tasks_as_in_grid_search():
    ours, theirs = Recorder(), Recorder()
    three_batches(refit=True).set_callbacks(ours).fit(X, y)
    GridSearchCV(Toy(), {"a": range(12)}, cv=2).set_callbacks(theirs).fit(X, y)
    assert ours.events == theirs.events
    assert len(ours.events) > 48


def test_a_search_leaves_grid_search_as_it_was(capsys, fits):
    three_batches().fit(X, y)
    GridSearchCV(Toy(), {"a": [1, 2]}, cv=2, verbose=1).fit(X, y)
    assert capsys.readouterr().out.startswith("Fitting 2 folds for each of 2 candidates")
    assert len(fits) == 24 + 5


WITHOUT_PRIVATE_NAMES = """
import pytest, optuna
from sklearn.model_selection import GridSearchCV, _search, _validation
from sklearn.utils import validation

del _search.BaseSearchCV, validation._check_method_params
del _search._warn_or_raise_about_fit_failures, _validation._warn_or_raise_about_fit_failures

from optuna_glowworm import GlowwormSampler, GlowwormSearchCV, find_peaks
from tests.search.toys import FITS, Toy, X, y

study = optuna.create_study(sampler=GlowwormSampler())
study.optimize(lambda trial: trial.suggest_float("x", 0, 1), 12)
assert find_peaks(study)
search = GlowwormSearchCV(Toy(), {"a": [1, 2]})
with pytest.raises(RuntimeError, match="no longer uses _warn_or_raise.*Upgrade"):
    search.fit(X, y)
del GridSearchCV.__base__._format_results
with pytest.raises(RuntimeError, match="no longer uses _format_results"):
    search.fit(X, y)
assert not FITS
"""


def test_only_a_search_fails_when_private_names_go_and_it_says_why(pytestconfig):
    command = [sys.executable, "-c", WITHOUT_PRIVATE_NAMES]
    subprocess.run(command, cwd=pytestconfig.rootpath, check=True)
