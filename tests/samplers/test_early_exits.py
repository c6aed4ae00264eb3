"""Trials that end before they have asked for all their parameters."""

import math
from collections import Counter

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from optuna_glowworm import GlowwormSampler
from optuna_glowworm.studies.history import History
from tests.samplers.problems import crash, in_batches, prune, run


def attention(end, flaky=lambda trial: False):
    """Five of its twelve pairs are invalid. The best is (96, 6)."""

    def objective(trial):
        width = trial.suggest_categorical("width", [32, 96, 100])
        heads = trial.suggest_categorical("heads", [2, 4, 6, 12])
        if width % heads or (width, heads) == (32, 2):
            return end()
        if flaky(trial):
            crash()
        return abs(trial.suggest_float("rate", 0, 1) - 0.7) + abs(width / heads - 16) / 20

    return objective


def early_ends(study):
    return Counter(tuple(t.params.values()) for t in study.trials if "rate" not in t.params)


def test_an_invalid_start_is_tried_once(typical_class):
    assert max(early_ends(run(typical_class(seed=0), attention(prune), 40)).values()) == 1


@pytest.mark.parametrize("workers", [1, 4])
@pytest.mark.parametrize("end", [crash, lambda: math.inf, lambda: 1e9])
def test_however_it_ends_and_among_workers(typical_class, end, workers):
    study = optuna.create_study(sampler=typical_class(seed=1))
    in_batches(study, attention(end), 32, workers)
    assert max(early_ends(study).values()) == 1


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("period", [4, 5])
def test_chance_failures_rule_out_no_good_ground(seed, period):
    objective = attention(prune, flaky=lambda trial: trial.number % period == 3)
    study = run(GlowwormSampler(seed=seed), objective, 50)
    assert (study.best_params["width"], study.best_params["heads"]) == (96, 6)
    pruned = [tuple(t.params.values()) for t in study.get_trials(states=[TrialState.PRUNED])]
    assert len(pruned) == len(set(pruned))


def unlucky(failures):
    """Two kinds of six cells each. The trials that are numbered fail between the two asks."""

    def objective(trial):
        kind = trial.suggest_categorical("kind", ["a", "b"])
        if trial.number in failures:
            crash()
        return trial.suggest_int("n", 1, 6) + (kind == "b")

    return objective


def cells(study):
    return {tuple(trial.params.values()) for trial in study.trials if "n" in trial.params}


@pytest.mark.parametrize(
    "failures", [{4}, {4, 5, 6, 7}, {0, 3}, range(12)], ids=["one", "many", "first", "outage"]
)
def test_a_start_that_failed_by_chance_is_used_up_all_the_same(typical_class, failures):
    assert len(cells(run(typical_class(seed=0), unlucky(failures), 12 + len(failures)))) == 12


def test_a_worker_killed_between_two_parameters_rules_out_nothing(typical_class):
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["a", "b"])
        return abs(trial.suggest_float("x", 0, 1) - 0.5) + (kind != dead)

    study = optuna.create_study(sampler=typical_class(seed=0))
    dead = study.ask().suggest_categorical("kind", ["a", "b"])
    study.optimize(objective, n_trials=40)
    assert study.best_params["kind"] == dead


def test_an_enqueued_trial_that_goes_on_reopens_a_start(typical_class):
    study = run(typical_class(seed=0), unlucky({0}), 7)
    assert {kind for kind, _ in cells(study)} == {"a", "b"} - {study.trials[0].params["kind"]}
    study.enqueue_trial(study.trials[0].params)
    study.optimize(unlucky({0}), n_trials=6)
    assert len(cells(study)) == 12


def test_a_failure_after_a_constant_does_not_end_the_search(typical_class):
    def objective(trial):
        trial.suggest_categorical("data", ["images"])
        return crash() if trial.number == 0 else trial.suggest_int("n", 1, 12)

    assert len(cells(run(typical_class(seed=0), objective, 13))) == 12


def test_early_exits_are_not_taken_for_conditions():
    study = run(GlowwormSampler(seed=0), attention(prune), 20)
    history = History(study.directions)
    history.update(study.trials)
    points = history.space.random(np.random.default_rng(0), 50)
    assert not np.isnan(history.conditions.mask(points)).any()
