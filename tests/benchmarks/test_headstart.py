import numpy as np
import pytest

from benchmarks.pruning import task, taskset
from benchmarks.tuning import contenders, headstart


def test_the_default_is_the_first_trial_and_the_measure_of_regret(tmp_path):
    suite = headstart.suites(tmp_path)["start-wide"]
    figures = contenders.run(suite, suite.tasks[0], "random", seed=0)
    assert figures["at 1"] == pytest.approx(100)
    problem = suite.problem(suite.tasks[0], 0)
    study = contenders._begin(problem, "random", 0)
    study.optimize(problem.objective, n_trials=1)
    assert study.best_params == problem.default


def test_a_recorded_run_counts_once_and_one_that_diverged_never(tmp_path):
    losses = np.arange(11.0).repeat(2).reshape(11, 2)
    losses[-1, -1] = np.nan
    # Only the first and the last run are within a trial's reach.
    settings = np.array([0, *[9] * 9, 1])[:, None]
    np.savez(tmp_path / "runs.npz", settings=settings, losses=losses, weights=[1.0])
    with pytest.warns(UserWarning, match="nan"):
        figures = task.run(taskset.load(tmp_path / "runs.npz"), "random+none", 0, trainings=20)
    assert figures["best"] == 0
    assert figures["top5"] == pytest.approx((80 + 60 + 40 + 20) / 5)
    assert 5 < figures["complete"] < figures["trials"] == 20
