"""Trials that fail, are pruned, break a constraint or return awkward values."""

import math

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from optuna_glowworm import GlowwormSampler, find_peaks
from optuna_glowworm.studies._optuna import set_constraint
from tests.samplers.problems import bowl, crash, prune, run, settings


def late_share(studies, where, since):
    return np.mean([where(trial) for study in studies for trial in study.trials[since:]])


def in_bad_half(trial):
    return trial.params["x"] < 0


@pytest.mark.parametrize("bad", [crash, prune, lambda: math.nan, lambda: math.inf])
def test_it_learns_to_avoid_where_trials_go_wrong(typical_class, bad):
    def objective(trial):
        value = bowl(trial)
        return bad() if in_bad_half(trial) else value

    studies = [run(typical_class(seed=seed), objective, 70) for seed in range(3)]
    assert late_share(studies, in_bad_half, 30) < 0.35  # Random search has 0.5.
    assert all(math.isfinite(peak.value) for peak in find_peaks(studies[0]))


def test_an_infinite_best_does_not_corrupt_the_search(typical_class):
    study = run(typical_class(seed=0), lambda t: bowl(t) - (math.inf if t.number == 3 else 0), 40)
    assert len(set(settings(study))) == 40
    assert find_peaks(study)[0].value == min(t.value for t in study.trials if t.number != 3)


@pytest.mark.parametrize("value", [math.nan, math.inf, 0.0, 7.0])
def test_one_value_everywhere_keeps_it_exploring(typical_class, value):
    study = run(typical_class(seed=0), lambda trial: 0 * bowl(trial) + value, 40)
    assert len(set(settings(study))) == 40
    assert np.ptp([trial.params["x"] for trial in study.trials[20:]]) > 2


def test_failures_before_any_parameter_are_harmless(typical_class):
    study = run(typical_class(seed=0), lambda t: crash() if t.number % 3 == 0 else bowl(t), 30)
    assert len(set(settings(study))) == 21


@pytest.mark.parametrize("scale", [2.0**-996, 2.0**990])
def test_the_scale_of_values_does_not_matter(typical_class, scale):
    scaled = run(typical_class(seed=0), lambda trial: scale * bowl(trial), 40)
    plain = run(typical_class(seed=0), bowl, 40)
    assert scaled.best_value / scale < max(2 * plain.best_value, 0.01)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_values_from_tiny_to_huge_in_one_study(typical_class):
    study = run(typical_class(seed=0), lambda t: 10 ** t.suggest_float("power", -300, 300), 60)
    assert study.best_value < 1e-250
    assert find_peaks(study)[0].value == study.best_value


@pytest.mark.parametrize(
    "pruner", [optuna.pruners.MedianPruner(), optuna.pruners.HyperbandPruner(max_resource=9)]
)
def test_pruners(typical_class, pruner):
    def objective(trial):
        value = bowl(trial)
        for step in range(1, 10):
            trial.report(value + 30 / step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    studies = [
        run(typical_class(seed=seed), objective, 70, pruner=pruner, study_name="brackets")
        for seed in range(3)
    ]
    assert all(len(set(settings(study))) == 70 for study in studies)
    assert all(study.get_trials(states=[TrialState.PRUNED]) for study in studies)
    assert late_share(studies, in_bad_half, 30) < 0.35
    assert all(peak.trial.state == TrialState.COMPLETE for peak in find_peaks(studies[0]))


def test_constraints_steer_the_search_and_peaks_are_feasible(typical_class):
    def objective(trial):
        value = bowl(trial)
        set_constraint(trial, "left", trial.params["x"] + 1)
        return value

    studies = [run(typical_class(seed=seed), objective, 70) for seed in range(3)]
    assert late_share(studies, lambda trial: trial.params["x"] > 0, 30) < 0.35
    assert all(peak.params["x"] <= -1 for study in studies for peak in find_peaks(study))


def test_the_guide_finds_a_small_feasible_region():
    def objective(trial):
        value = bowl(trial)
        set_constraint(trial, "disc", math.dist(trial.params.values(), (-3, 3)) - 0.4)
        return value

    best = find_peaks(run(GlowwormSampler(seed=0), objective, 50))[0]
    assert best.value < (math.dist((2, -1), (-3, 3)) - 0.3) ** 2


def test_exact_repeats_with_other_values_are_harmless(typical_class):
    study = run(typical_class(seed=0), bowl, 15)
    for _ in range(12):
        study.enqueue_trial(study.best_params)
    study.optimize(lambda trial: bowl(trial) + trial.number % 3, n_trials=12)
    study.optimize(bowl, n_trials=15)
    assert len(set(settings(study))) == 30
