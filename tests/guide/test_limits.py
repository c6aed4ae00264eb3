"""A hard limit beside the optimum, and failures that strike at random."""

import math

import numpy as np
import optuna
import pytest

from optuna_glowworm import GlowwormSampler

LIMIT = 2e5
# 28% of the space is past the limit.
RANDOM_LOSSES = 22


def network(limit=LIMIT, early=True, accidents=0.0):
    def objective(trial):
        size = trial.suggest_int("width", 16, 512, log=True) ** 2 * trial.suggest_int(
            "depth", 1, 12
        )
        if early and size > limit:
            raise optuna.TrialPruned
        loss = (trial.suggest_float("rate", 0, 1) - 0.4) ** 2 - math.log(size / LIMIT) / 10
        loss += (trial.suggest_float("dropout", 0, 1) - 0.2) ** 2
        if size > limit or np.random.default_rng(trial.number).random() < accidents:
            raise MemoryError
        return loss

    return objective


def search(objective, *stretches, seed=0):
    study = optuna.create_study()
    for n_trials in stretches:
        study.sampler = GlowwormSampler(seed=seed)
        study.optimize(objective, n_trials=n_trials, catch=MemoryError)
    return study


@pytest.mark.parametrize("early", [True, False])
def test_the_limit_is_reached_with_fewer_losses_than_random_search_has(early):
    studies = [search(network(early=early), 80, seed=seed) for seed in range(3)]
    assert np.mean([sum(t.value is None for t in s.trials) for s in studies]) <= RANDOM_LOSSES
    assert max(study.best_value for study in studies) < 0.01


def test_accidents_fence_off_no_good_ground():
    study = search(network(limit=math.inf, accidents=0.3), 50)
    assert study.best_value < 0.01 - math.log(512**2 * 12 / LIMIT) / 10


def test_a_study_with_a_limit_resumes_exactly():
    whole, parts = search(network(), 32), search(network(), 13, 8, 6, 5)
    assert [t.params for t in whole.trials] == [t.params for t in parts.trials]
