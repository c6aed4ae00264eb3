"""Screened random settings, which the sampler draws while poor runs are stopped early."""

import numpy as np
import optuna
import pytest

from optuna_glowworm import GlowwormPruner, GSOMSampler, PSOSampler
from optuna_glowworm.guide.scouts import scouts
from optuna_glowworm.model.cube import Axis, Cube
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.surrogates import Surrogates


def bowl(trial):
    end = sum((trial.suggest_float(name, 0, 1) - 0.2) ** 2 for name in "xy")
    for step in range(1, 51):
        trial.report(end + 1 / step, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return end + 1 / step


@pytest.mark.parametrize("pruner", [GlowwormPruner, optuna.pruners.SuccessiveHalvingPruner])
def test_scouts_go_out_under_any_pruner_and_end_with_the_pruning(pruner):
    """A scout does not depend on the swarm, and any other trial after the opening does."""

    def is_scout(study):
        twins = [optuna.create_study(sampler=make(seed=0)) for make in (GSOMSampler, PSOSampler)]
        for twin in twins:
            twin.add_trials(study.trials)
        first, second = (twin.ask(study.trials[0].distributions).params for twin in twins)
        return first == second

    def share_of_scouts(study, n_trials):
        looks = [(study.optimize(bowl, n_trials=1), is_scout(study))[1] for _ in range(n_trials)]
        return np.mean(looks)

    study = optuna.create_study(sampler=GSOMSampler(seed=0, n_peaks=1), pruner=pruner())
    study.optimize(bowl, n_trials=55)
    assert 0.5 < share_of_scouts(study, 16) < 1
    study.pruner = optuna.pruners.NopPruner()
    study.optimize(bowl, n_trials=5)
    assert share_of_scouts(study, 12) < 0.5


def draw_scouts(seed, dim, objectives, constraints=lambda points: {}):
    """100 scouts for a study of 40 random settings."""
    cube, rng = Cube([Axis(0, 1)] * dim), np.random.default_rng(seed)
    points = cube.random(rng, 40)
    values = np.column_stack(objectives(points, rng))
    seen = Observations(points, values, np.zeros(40, bool), constraints(points), np.arange(40))
    surrogates = Surrogates(cube, seen, 0.2)
    return np.array([scouts(surrogates, seen, np.asarray, rng)[0] for _ in range(100)])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ruin", [1.0, 1e30, np.nan])
def test_scouts_leave_the_half_that_learns_nothing_and_cover_the_other(seed, ruin):
    points = draw_scouts(
        seed, 6, lambda p, rng: [np.where(p[:, 0] > 0.5, ruin, 0.1 * rng.random(40))]
    )
    assert (points[:, 0] > 0.5).mean() < 0.15
    assert np.median(np.abs(points[:50] - points[50:]).mean(axis=1)) > 0.2


@pytest.mark.parametrize("seed", range(3))
def test_scouts_keep_to_feasible_ground_although_the_loss_falls_beyond_it(seed):
    points = draw_scouts(seed, 6, lambda p, _: [-p[:, 0]], lambda p: {"size": p[:, 0] - 0.5})
    assert (points[:, 0] > 0.5).mean() < 0.25


@pytest.mark.parametrize("seed", range(3))
def test_with_a_cost_scouts_are_good_for_their_cost_and_span_its_range(seed):
    points = draw_scouts(seed, 6, lambda p, _: [p[:, 1] - p[:, 0], 10 ** p[:, 0]])
    assert np.histogram(points[:, 0], 3, (0, 1))[0].min() > 15
    assert np.median(points[:, 1]) < 0.15
