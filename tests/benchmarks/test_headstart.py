import pytest

from benchmarks.tuning import contenders, headstart


def test_the_default_is_the_first_trial_and_the_measure_of_regret(tmp_path):
    suite = headstart.suites(tmp_path)["start-wide"]
    figures = contenders.run(suite, suite.tasks[0], "random", seed=0)
    assert figures["at 1"] == pytest.approx(100)
    problem = suite.problem(suite.tasks[0], 0)
    study = contenders._begin(problem, "random", 0)
    study.optimize(problem.objective, n_trials=1)
    assert study.best_params == problem.default
