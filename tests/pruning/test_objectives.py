"""Pruning with several objectives, and what it stores."""

import json
import math

import numpy as np
import optuna
import pytest

from optuna_glowworm import GlowwormPruner
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.reports import KEY, MOST_OBJECTIVES, reports_of
from tests.pruning.runs import follow, new_study, priced, pruned, stop_of, wells

TWO = ["maximize", "minimize"]


def run_of(accuracy, cost, growth):
    return lambda step: (accuracy - 0.1 / step, cost * (step / 20) ** growth)


def front(growth=0):
    study = new_study(TWO)
    for x, accuracy, cost in [(0, 0.5, 1), (0.3, 0.7, 2), (0.6, 0.8, 4), (0.9, 0.9, 8)]:
        assert stop_of(study, {"x": x}, run_of(accuracy, cost, growth)) is None
    return study


@pytest.mark.parametrize("growth", [0, 1], ids=["latency", "training time"])
@pytest.mark.parametrize(
    ("accuracy", "cost", "stops"), [(0.3, 0.5, False), (0.66, 1.5, False), (0.5, 5, True)]
)
def test_a_run_goes_on_if_it_can_reach_the_front(accuracy, cost, stops, growth):
    stop = stop_of(front(growth), {"x": 0.5}, run_of(accuracy, cost, growth))
    assert (stop is not None) == stops


@pytest.mark.parametrize("growth", [0, 1])
def test_the_sampler_learns_a_stopped_runs_values(growth):
    study = front(growth)
    stop_of(study, {"x": 0.5}, run_of(0.3, 5, growth))
    history = History(study.directions)
    history.update(study.trials)
    seen = history.observations()
    assert seen.stopped.tolist() == [False] * 4 + [True]
    assert seen.values[-1] == pytest.approx([-0.295, 5])


def test_a_study_spends_its_epochs_near_the_front():
    study = new_study(["minimize"] * 2, sampler=optuna.samplers.RandomSampler(seed=0))
    study.optimize(priced, n_trials=60)
    assert len(pruned(study)) > 25
    assert len(study.best_trials) >= 5


@pytest.mark.parametrize("count", [2, MOST_OBJECTIVES])
def test_a_long_run_is_stored_in_bounded_strict_json(count):
    study = new_study(["minimize"] * count)
    trial = study.ask()
    for step in range(0, 30_000, 100):
        study.pruner.should_prune(trial, np.full(count, -1e-100 / (step + 3)), step)
    study.pruner.should_prune(trial, [math.inf] * count, 30_000)
    assert len(json.dumps(study.trials[0].system_attrs[KEY], allow_nan=False)) <= 2045
    steps, values = reports_of(study.trials[0], count)
    assert (steps[0], steps[-1]) == (0, 30_000)
    assert (values[:-1, 0] == -1e-100 / (steps[:-1] + 3)).all()
    assert np.isnan(values[-1]).all()


def test_a_retried_trial_does_not_inherit_reports():
    study = front()
    attrs = {KEY: study.trials[0].system_attrs[KEY]}
    study.add_trial(optuna.create_trial(state=optuna.trial.TrialState.WAITING, system_attrs=attrs))
    study.pruner.should_prune(study.ask(), (0.1, 2.0), 1)
    assert study.trials[-1].system_attrs[KEY]["rows"] == [[1, 0.1, 2.0]]


def test_a_later_format_is_refused():
    study = new_study(TWO)
    study.add_trial(
        optuna.create_trial(
            values=[1, 1],
            params={"x": 0.5},
            distributions={"x": optuna.distributions.FloatDistribution(0, 1)},
            system_attrs={KEY: {"version": 2}},
        )
    )
    with pytest.raises(ValueError, match=r"version 2.*Upgrade"):
        study.pruner.should_prune(study.ask(), (1, 1), 1)


@pytest.mark.parametrize(
    ("values", "step", "error", "says"),
    [
        (0.5, 1, ValueError, "2 objective"),
        ((1, 2, 3), 1, ValueError, "3 value"),
        ((1, None), 1, TypeError, "a number for each"),
        ((1, 2), -1, ValueError, "step"),
        ((1, 2), 0.5, TypeError, "step"),
    ],
)
def test_bad_reports_are_refused_and_store_nothing(values, step, error, says):
    study = new_study(TWO)
    with pytest.raises(error, match=says):
        study.pruner.should_prune(study.ask(), values, step)
    assert KEY not in study.trials[0].system_attrs


def test_a_replayed_trial_is_never_stopped():
    assert not GlowwormPruner().should_prune(front().trials[0], (0, 99), 3)


def test_copied_trials_keep_their_reports_under_new_numbers():
    study = new_study(TWO)
    study.add_trials(front().trials[::-1])
    assert stop_of(study, {"x": 0.5}, run_of(0.3, 9, 0)) is not None


def test_a_finished_retry_that_never_reported_has_no_curve():
    attrs = {KEY: front().trials[1].system_attrs[KEY], "retry_history": [1]}
    retry = optuna.create_trial(state=optuna.trial.TrialState.PRUNED, system_attrs=attrs)
    assert not len(reports_of(retry, 2)[0])


def test_a_constant_cost_changes_no_decision():
    def states(*costs):
        def objective(trial):
            end = wells(trial)
            return follow(trial, lambda step: (end + 3 / step, *costs))

        sampler = optuna.samplers.RandomSampler(seed=0)
        study = new_study(["minimize"] * (1 + len(costs)), sampler=sampler)
        study.optimize(objective, n_trials=50)
        return [trial.state for trial in study.trials]

    assert states(5.0) == states()
