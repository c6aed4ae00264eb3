"""Unusual but legal uses, none of which may cost a trial."""

import math

import optuna
import pytest

from optuna_glowworm import GlowwormSampler, GSOMSampler, find_peaks
from optuna_glowworm.studies._optuna import constraints_of, set_constraint
from tests.samplers.problems import big_grid, bowl, run, settings


def many_parameters(trial):
    return sum(trial.suggest_float(f"parameter_{i}", -1, 1) ** 2 for i in range(120))


def many_choices(trial):
    return trial.suggest_categorical("choice", range(1000)) + trial.suggest_float("x", 0, 1)


def nan_choice(trial):
    return len(str(trial.suggest_categorical("fill", [math.nan, 0.0, "mean"]))) + bowl(trial)


def only_categories(trial):
    return sum(trial.suggest_categorical(name, [0, 1, 2]) for name in "abcd")


def scale_changes(trial):
    late = trial.number > 11
    return trial.suggest_float("x", 1e-3 if late else 0, 1) + trial.suggest_int("n", 1, 9 + late)


def constraint_at_times(trial):
    value = bowl(trial)
    if trial.number % 2:
        set_constraint(trial, "odd", math.inf if trial.number % 3 else -1.0)
    return value


@pytest.mark.parametrize("sampler", [GlowwormSampler, GSOMSampler])
@pytest.mark.parametrize(
    "objective",
    [
        many_parameters,
        many_choices,
        nan_choice,
        only_categories,
        scale_changes,
        constraint_at_times,
    ],
)
def test_the_study_runs_without_repeats_and_has_peaks(sampler, objective):
    study = run(sampler(seed=0), objective, 24)
    assert len({str(setting) for setting in settings(study)}) == 24
    # Not study.best_value: before Optuna 5, a trial that set no constraint counts as infeasible.
    feasible = [t for t in study.trials if max([0, *constraints_of(t).values()]) == 0]
    assert find_peaks(study)[0].value == min(trial.value for trial in feasible)


def test_a_retried_trial_keeps_its_setting_and_the_study_goes_on(typical_class):
    study = run(typical_class(seed=0), big_grid, 12)
    last = study.trials[-1]
    study.add_trial(
        optuna.create_trial(
            state=optuna.trial.TrialState.WAITING,
            params=last.params,
            distributions=last.distributions,
            system_attrs=last.system_attrs,
        )
    )
    study.optimize(big_grid, n_trials=12)
    assert study.trials[12].params == last.params
    assert len(set(settings(study))) == 23
