import numpy as np
import pytest

from optuna_glowworm.model.cube import Axis, Cube
from optuna_glowworm.model.idle import relevance
from optuna_glowworm.model.process import fit_kernel
from optuna_glowworm.model.scales import as_targets

NUMBER, CATEGORY = Axis(0, 1), Axis(0, 2, step=1, categorical=True)
CUBE = Cube([NUMBER, NUMBER, NUMBER, CATEGORY])


def sample(count, seed=0):
    return CUBE.random(np.random.default_rng(seed), count)


def idle(points, losses):
    targets = as_targets(losses, losses)
    kernel = fit_kernel(CUBE, points, targets)
    return np.flatnonzero(relevance(CUBE, kernel, points, targets)[1]).tolist()


def bowl(points):
    return ((points[:, :2] - 0.3) ** 2).sum(axis=1)


@pytest.mark.parametrize("seed", range(5))
def test_idle_numbers_and_categories_are_found(seed):
    points = sample(60, seed)
    assert idle(points, bowl(points)) == [2, 3]


@pytest.mark.parametrize("seed", range(5))
def test_a_small_effect_is_not_none(seed):
    points = sample(80, seed)
    assert idle(points, bowl(points) + 0.02 * points[:, 2] + 0.01 * (points[:, 3] == 1)) == []


def test_an_effect_that_shows_only_beside_another_is_one():
    points = sample(60)
    assert idle(points, points[:, 0] + (points[:, 1] - 0.5) * (points[:, 2] - 0.5)) == [3]


@pytest.mark.parametrize(("count", "noise"), [(15, 0), (30, 0.2), (100, 10)])
def test_a_short_or_noisy_study_claims_nothing(count, noise):
    for seed in range(5):
        points, rng = sample(count, seed), np.random.default_rng(seed + 5)
        assert idle(points, bowl(points) + rng.normal(0, noise, count)) == []


def test_what_the_trials_did_not_cover_is_not_judged():
    points = sample(60)
    points[:, 2] *= 0.1
    points[:, 3] %= 2
    assert idle(points, bowl(points)) == []


def test_the_choice_of_a_branch_is_never_idle():
    points = sample(90)
    points[points[:, 3] == 0, 2] = np.nan
    assert idle(points, bowl(points)) == [2]
