"""What holds of studies with one objective holds for `GlowwormSampler` with several."""

import math

import numpy as np
import optuna
import pytest

from optuna_glowworm import GlowwormSampler, find_peaks
from optuna_glowworm.studies._optuna import set_constraint
from tests.samplers.problems import (
    big_grid,
    bowl,
    crash,
    everything,
    in_batches,
    open_storage,
    prune,
    run,
    settings,
)

TWO = {"directions": ["minimize", "minimize"]}


def priced(objective):
    """With a cost that rises with each number in the setting."""

    def both(trial):
        value = objective(trial)
        numbers = [v for v in trial.params.values() if isinstance(v, int | float)]
        return value, math.exp(sum(numbers) / 3)

    return both


def mixed(trial):
    """`everything`, less the reports that Optuna refuses here, and with a third objective."""
    trial.report = lambda value, step: None
    return *priced(everything)(trial), trial.params["dropout"]


def test_a_stored_study_resumes_alike(tmp_path):
    three = {"directions": ["minimize", "minimize", "maximize"]}
    where = f"sqlite:///{tmp_path}/s.db"
    run(GlowwormSampler(seed=0), mixed, 17, storage=open_storage(where), study_name="s", **three)
    study = optuna.load_study(
        study_name="s", storage=open_storage(where), sampler=GlowwormSampler(seed=0)
    )
    study.optimize(mixed, n_trials=10)
    assert settings(study) == settings(run(GlowwormSampler(seed=0), mixed, 27, **three))


def test_threads_and_batches_never_repeat_a_setting():
    study = optuna.create_study(sampler=GlowwormSampler(seed=0), **TWO)
    in_batches(study, priced(big_grid), 32, 16)
    study.optimize(priced(big_grid), n_trials=20, n_jobs=4)
    assert len(set(settings(study))) == 52


@pytest.mark.parametrize("bad", [crash, prune, lambda: (0, math.nan), lambda: (0, -math.inf)])
def test_it_learns_to_avoid_where_trials_go_wrong(bad):
    def objective(trial):
        values = priced(bowl)(trial)
        return bad() if trial.params["y"] > 0 else values

    study = run(GlowwormSampler(seed=0), objective, 45, **TWO)
    assert np.mean([trial.params["y"] > 0 for trial in study.trials[15:]]) < 0.25  # Random: 0.5.
    assert all(np.isfinite(peak.values).all() for peak in find_peaks(study))


def test_constraints_steer_the_search_and_peaks_are_feasible():
    def objective(trial):
        values = priced(bowl)(trial)
        set_constraint(trial, "right", 1 - trial.params["x"])
        return values

    study = run(GlowwormSampler(seed=0), objective, 45, **TWO)
    assert np.mean([trial.params["x"] < 0.5 for trial in study.trials[15:]]) < 0.25  # Random: 0.55.
    assert all(peak.params["x"] >= 1 for peak in find_peaks(study))


def test_each_branch_gives_its_end_of_the_front():
    def objective(trial):
        if trial.suggest_categorical("model", ["small", "large"]) == "small":
            return 1 + abs(trial.suggest_float("alpha", 0, 1) - 0.3), 1
        return abs(trial.suggest_float("rate", 0, 1) - 0.8), 100

    peaks = find_peaks(run(GlowwormSampler(seed=0), objective, 40, **TWO), n_peaks=2)
    assert [peak.value for peak in peaks] == pytest.approx([0, 1], abs=0.03)


def test_a_warm_start_with_fewer_choices_leads_the_search():
    def objective(choices):
        return lambda t: (*priced(bowl)(t), len(t.suggest_categorical("kind", choices)))[:2]

    study = optuna.create_study(sampler=GlowwormSampler(seed=0), **TWO)
    study.add_trials(run(optuna.samplers.RandomSampler(0), objective(["a", "b"]), 30, **TWO).trials)
    study.optimize(objective(["c", "b", "a"]), n_trials=12)
    assert min(trial.values[0] for trial in study.trials[30:]) < 0.1


def test_exact_repeats_with_other_values_are_harmless():
    study = run(GlowwormSampler(seed=0), priced(bowl), 15, **TWO)
    for _ in range(10):
        study.enqueue_trial(study.trials[12].params)
    study.optimize(lambda t: [v + t.number % 3 for v in priced(bowl)(t)], n_trials=10)
    study.optimize(priced(bowl), n_trials=15)
    assert len(set(settings(study))) == 30
