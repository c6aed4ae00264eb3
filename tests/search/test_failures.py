"""An `error_score` fills `cv_results_` as in GridSearchCV, and never passes for a real score."""

import numpy as np
import pytest
from optuna.trial import TrialState
from sklearn.model_selection import GridSearchCV

from optuna_glowworm import GlowwormSearchCV
from tests.search.toys import Toy, X, y

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GRID = {"a": range(20)}


def raising(where):
    """A scorer that is best at a = 10, where it gives 0, and raises `where(a, fold)`."""

    def scorer(toy, X, y):
        if where(toy.a, int(X[0, 0] > 0)):
            raise ValueError("cannot score")
        return -abs(toy.a - 10)

    return scorer


ALL_FOLDS, ONE_FOLD = raising(lambda a, fold: a > 10), raising(lambda a, fold: a > 10 and fold)
SCORINGS = {
    "all folds": {"scoring": ALL_FOLDS},
    "one fold": {"scoring": ONE_FOLD},
    "a dict": {"scoring": {"other": raising(lambda a, fold: a < 5), "s": ONE_FOLD}, "refit": "s"},
    "a callable": {"scoring": lambda *args: {"s": ALL_FOLDS(*args)}, "refit": "s"},
    "the cost": {"scoring": {"s": raising(lambda *_: 0), "c": ONE_FOLD}, "refit": "s", "cost": "c"},
}


# An error score of 0 is the hardest case, since it equals the best real score.
@pytest.mark.parametrize(
    ("scoring", "error_score"),
    [*((name, 0) for name in SCORINGS), *(("one fold", e) for e in (0.1, -np.inf, np.nan))],
)
def test_a_candidate_that_fails_in_scoring_is_a_failed_trial(scoring, error_score):
    options = SCORINGS[scoring]
    search = GlowwormSearchCV(Toy(), GRID, cv=2, error_score=error_score, **options).fit(X, y)
    failed = [trial.state == TrialState.FAIL for trial in search.study_.trials]
    assert failed == [a > 10 for a in GRID["a"]]
    assert (search.peaks_[0].params, search.peaks_[0].value) == ({"a": 10}, 0)


def test_the_results_hold_the_error_score_as_grid_search_s_do():
    options = {"cv": 2, "scoring": ONE_FOLD, "error_score": 0.1, "return_train_score": True}
    ours, theirs = (s(Toy(), GRID, **options).fit(X, y) for s in (GlowwormSearchCV, GridSearchCV))
    for key in (key for key in theirs.cv_results_ if key.endswith("_score")):
        np.testing.assert_array_equal(ours.cv_results_[key], theirs.cv_results_[key], strict=True)


def test_failures_do_not_steer_whatever_their_score():
    def tried(error_score):
        options = {"cv": 2, "scoring": ONE_FOLD, "error_score": error_score, "random_state": 0}
        search = GlowwormSearchCV(Toy(), {"a": range(-40, 60)}, n_iter=20, **options)
        return search.fit(X, y).cv_results_["params"]

    assert tried(0) == tried(np.nan)


def test_a_fold_that_no_candidate_can_score_rules_none_out():
    scoring = raising(lambda a, fold: fold)
    search = GlowwormSearchCV(Toy(), GRID, cv=2, scoring=scoring, error_score=-1).fit(X, y)
    assert (search.peaks_[0].index, search.peaks_[0].value) == (search.best_index_, -0.5)
