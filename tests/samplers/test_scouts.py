"""Random settings, which the sampler draws while poor runs are stopped early."""

import numpy as np
import optuna
import pytest

from optuna_glowworm import GlowwormPruner, GlowwormSampler


def bowl(trial):
    end = sum((trial.suggest_float(name, 0, 1) - 0.2) ** 2 for name in "xy")
    for step in range(1, 51):
        trial.report(end + 1 / step, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return end + 1 / step


def share_far_off(trials):
    """About 0.6 of random settings are this far from the optimum."""
    return np.mean([max(trial.params.values()) > 0.63 for trial in trials])


@pytest.mark.parametrize("pruner", [GlowwormPruner, optuna.pruners.SuccessiveHalvingPruner])
def test_scouts_go_out_under_any_pruner_and_end_with_the_pruning(pruner):
    study = optuna.create_study(sampler=GlowwormSampler(seed=0, n_peaks=1), pruner=pruner())
    study.enqueue_trial({"x": 0.3, "y": 0.3})
    study.optimize(bowl, n_trials=60)
    assert share_far_off(study.trials[10:]) > 0.3

    study.pruner = optuna.pruners.NopPruner()
    study.optimize(bowl, n_trials=20)
    assert share_far_off(study.trials[65:]) < 0.15
