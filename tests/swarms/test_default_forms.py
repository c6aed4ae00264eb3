"""The default forms need no tuning, whatever the origin, the units or the objective's scale."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from optuna_glowworm.swarms import GSO, PSO, PSOPM

CUBE, CENTRE = [(0, 1)] * 4, np.array([0.3, 0.7, 0.4, 0.6])


def bowl(x):
    return ((x - CENTRE) ** 2).sum(axis=1)


def cliff(x):
    return np.where(x[:, 0] > 0.45, np.inf, bowl(x))


def test_only_the_order_of_values_matters(kind, fly):
    plain, _ = fly(kind(CUBE, seed=0), bowl, 150)
    for change in (lambda v: 1e306 * v, lambda v: np.log(v) - 50):
        x, _ = fly(kind(CUBE, seed=0), lambda x, change=change: change(bowl(x)), 150)
        assert_array_equal(x, plain)


def test_origin_and_units_do_not_matter(kind, fly):
    low, width = np.array([-7e3, 5, 0, 1e-3]), np.array([1e4, 2, 1e-6, 30])
    swarm = kind(np.column_stack([low, low + width]), seed=0)
    x, _ = fly(swarm, lambda x: bowl((x - low) / width), 100)
    assert_allclose((x - low) / width, fly(kind(CUBE, seed=0), bowl, 100)[0], atol=1e-6)


@pytest.mark.parametrize("f", [bowl, cliff])
def test_it_beats_random_search_on_a_tuning_budget(kind, f, fly):
    ours = [fly(kind(CUBE, seed=seed), f, 120)[1][:120].min() for seed in range(5)]
    chance = f(np.random.default_rng(0).random((100 * 120, 4))).reshape(100, -1).min(axis=1)
    assert np.median(ours) < np.median(chance) / 2


def test_it_converges(kind, fly):
    assert fly(kind(CUBE, seed=0, max_evals=1_500), bowl, 1_500)[1].min() < 1e-9


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (PSO, {"inertia": "constant"}),
        (PSO, {"inertia": "exponential"}),
        (PSOPM, {"fusion": "cauchy"}),
        (PSOPM, {"fusion": "weibull"}),
    ],
)
def test_the_other_inertias_and_fusions_converge(kind, options, fly):
    assert fly(kind(CUBE, seed=0, max_evals=1_500, **options), bowl, 1_500)[1].min() < 1e-6


def test_it_does_not_stall_on_integers_or_evaluate_a_point_twice(kind, fly):
    def terraces(x):
        return np.abs(np.floor(9 * x) - [1, 7, 4, 8]).sum(axis=1)

    x, values = fly(kind(CUBE, seed=0), terraces, 600)
    assert values.min() == 0
    assert len(np.unique(x, axis=0)) == len(x)
    assert len(np.unique(np.floor(9 * x[-300:]), axis=0)) > 30


@pytest.mark.parametrize("after", [0, 30])
def test_it_searches_round_an_adopted_result(kind, after, fly):
    spot = np.array([0.9, 0.1, 0.9, 0.1])

    def needle(x):
        gaps = np.linalg.norm(x - spot, axis=1)
        return np.where(gaps < 0.25, gaps - 1, bowl(x))

    swarm = kind(CUBE, seed=0)
    fly(swarm, needle, after)
    swarm.adopt([spot + 0.05], needle(spot[None] + 0.05))
    assert (fly(swarm, needle, 100)[1] < 0).sum() >= 3


def test_one_neighbour_is_enough_to_follow():
    swarm = GSO(CUBE, seed=0, neighbours=1, population=40)
    x = swarm.ask()
    swarm.tell(x, bowl(x))
    assert len(swarm.ask()) > 3
