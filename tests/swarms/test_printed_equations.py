"""Each printed equation on a case worked out by hand. `tell` puts the agents where we want."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from optuna_glowworm.swarms import BAS, GSO, GSOM, GSOMLDW, LWGSO, PSO, PSOPM, SIGGSO, BASAdam
from optuna_glowworm.swarms.glowworm import neighbours
from optuna_glowworm.swarms.glowworm.evolution import rand_1_bin
from optuna_glowworm.swarms.glowworm.flights import glow
from optuna_glowworm.swarms.glowworm.schedules import Sigmoid
from optuna_glowworm.swarms.pso import inertia_weight


class Loaded(np.random.Generator):
    """Every uniform draw is 0.25, and every normal draw is 1."""

    def __init__(self):
        super().__init__(np.random.PCG64(0))

    def random(self, size):
        return np.full(size, 0.25)

    def standard_normal(self, size):
        return np.ones(size)


def answer(swarm, x, values):
    """Ask, report these results instead, and return what was asked."""
    asked = swarm.ask()
    swarm.tell(asked if x is None else x, values)
    return asked


def glowworms(kind, **options):
    """A sees the brighter B, 5 away. C is the brightest, and out of everybody's range."""
    swarm = kind(
        [(-99, 99)] * 2, as_published=True, population=3, sensor_range=10, step=0.5, **options
    )
    answer(swarm, [[1, 1], [4, 5], [4, 55]], [3, 1, 0])
    return swarm


def test_luciferin_decays_and_gains():
    assert_allclose(glow(np.array([5.0, 1.0]), np.array([2.0, -1.0]), 0.4), [4.2, 0], atol=1e-15)


def test_odds_are_in_proportion_to_the_gain_in_luciferin():
    gains = np.tile([0.0, 1.0, 0.0, 3.0], (4, 1))
    assert_array_equal(neighbours.roulette(gains, np.array([0, 0.24, 0.26, 0.99])), [1, 1, 3, 3])


@pytest.mark.parametrize("block", [1_000_000, 8])
def test_neighbours_are_brighter_and_strictly_within_range(monkeypatch, block):
    monkeypatch.setattr(neighbours, "BLOCK", block)
    points, luciferin = np.array([[0.0], [1], [2], [5]]), np.array([1.0, 2, 4, 9])
    reach, draws = np.array([2.5, 1.5, 3, 9]), np.full(4, 0.5)
    targets, counts = neighbours.follow_in_range(points, luciferin, reach, draws)
    assert_array_equal(counts, [2, 1, 0, 0])
    assert_array_equal(targets[:2], [2, 2])


def test_range_follows_the_count_of_neighbours():
    rule = neighbours.CountRule(gain=0.08, wanted=5)
    assert_allclose(rule(np.array([1, 2.9, 0.1]), np.array([7, 0, 20]), 3), [0.84, 3, 0])


def test_range_follows_the_density_of_neighbours():
    # Ten neighbours in a disc of radius 2 are a density of 0.795775.
    ranges = neighbours.DensityRule(gain=0.08)(np.ones(2), np.array([0, 10]), 2)
    assert_allclose(ranges, [2, 1.880297], rtol=1e-6)


def test_gso_moves_only_those_with_a_brighter_neighbour():
    assert_allclose(glowworms(GSO).ask(), [[1.3, 1.4]])


def test_gsom_mutates_a_leader_and_keeps_only_a_gain():
    swarm = glowworms(GSOM, global_step=2, own_step=1)
    assert_allclose(answer(swarm, None, [3, 2])[1], [4, 7])
    assert_allclose(answer(swarm, None, [3, 0.5])[1], [4, 7])
    assert_allclose(swarm.ask()[1], [4, 9])


def test_gsom_pulls_a_leader_toward_its_own_best():
    swarm = glowworms(GSOM, global_step=2, own_step=1)
    answer(swarm, [[-36, 25], [4, 7]], [4, 2])
    # From there the global best lies along (0.8, 0.6), and its own along (37, -24) / 44.1022.
    assert_allclose(swarm.ask()[0], [-33.56104, 25.65581], rtol=1e-6)


@pytest.mark.parametrize("kind", [LWGSO, GSOMLDW])
def test_the_falling_weight_multiplies_the_position(kind):
    swarm = glowworms(kind, max_evals=13)
    asked = swarm.ask()
    assert_allclose(asked[0], [0.9 + 0.3, 0.9 + 0.4])
    swarm.tell([[1, 1], [4, 5]][: len(asked)], [3, 1][: len(asked)])
    weight = 0.9 - 0.5 * len(asked) / 10
    assert_allclose(swarm.ask()[0], [weight + 0.3, weight + 0.4])


def test_the_sigmoid_scales_the_step():
    assert_allclose(glowworms(SIGGSO).ask(), [[1 + 0.3 * 0.993307, 1 + 0.4 * 0.993307]], rtol=1e-6)
    factors = [Sigmoid(50, 0.1)(progress, depth=1)[1] for progress in (0.1, 0.2)]
    assert_allclose(factors, [0.5, 0.00669285], rtol=1e-6)


def test_differential_evolution_mixes_three_other_rows():
    rng = np.random.default_rng(0)
    for row, trial in enumerate(rand_1_bin(np.eye(6), 0.25, 1, rng)):
        assert trial[row] == 0
        assert_array_equal(np.sort(trial), [-0.25, 0, 0, 0, 0.25, 1])
    x = rng.random((6, 4))
    assert_array_equal((rand_1_bin(x, 0.5, 0, rng) != x).sum(axis=1), 1)


def test_pso_velocity():
    pulls = {"cognitive": 2, "social": 2, "inertia": "constant", "weights": (0.5, 0.5)}
    swarm = PSO([(0, 10)], as_published=True, population=2, seed=Loaded(), **pulls)
    answer(swarm, [[2], [6]], [1, 4])
    assert_allclose(answer(swarm, None, [9]), [[6 + 0.5 * (2 - 6)]])
    assert_allclose(swarm.ask(), [[4 + 0.5 * -2 + 0.5 * (6 - 4) + 0.5 * (2 - 4)]])


def test_inertia_rules():
    weights = [inertia_weight(r, 0.9, 0.4, 0.2) for r in ("constant", "linear", "exponential")]
    assert_allclose(weights, [0.9, 0.8, 0.4 + 0.5 * 0.135335], rtol=1e-6)


@pytest.mark.parametrize(
    ("fusion", "draw"),
    [
        ("normal", lambda v, u: v - 0.674490 / u),
        ("cauchy", lambda v, u: v - 1 / u),
        ("weibull", lambda v, u: v * 1.386294 ** (1 / u)),
    ],
)
def test_pheromones(fusion, draw):
    options = {"population": 2, "fusion": fusion, "m_weight": 1, "seed": Loaded()}
    swarm = PSOPM([(0, 10)], as_published=True, **options)
    answer(swarm, [[2], [6]], [1, 4])
    # The pheromones start at u = 0.25 and v = 2.5, and each particle adds to them in turn.
    second = 0.8 * draw(1.872, 5.25) + 0.2 * draw(2.512, 2.25)
    assert_allclose(swarm.ask(), [[draw(2.24, 1.25)], [second]], rtol=1e-5)


def test_a_reset_puts_all_axes_on_one_number():
    swarm = PSOPM([(0, 10)] * 3, as_published=True, reset=1, seed=0)
    answer(swarm, None, np.arange(10))
    x = swarm.ask()
    assert (x == x[:, :1]).all()
    assert len(np.unique(x)) == 10


def beetle(kind, **options):
    """A beetle at (1, 1), whose two best antennae less its two worst point along (3, 4)."""
    lengths = {"antenna_length": 2, "decay": 1, "k": 2, "population": 4}
    swarm = kind([(-99, 99)] * 2, as_published=True, seed=0, **lengths, **options)
    answer(swarm, [[1, 1]], [10])
    asked = answer(swarm, [[4, 3], [0, 0], [2, 5], [0, 0]], [1, 7, 2, 8])
    assert_allclose(np.linalg.norm(asked - 1, axis=1), 2)
    return swarm


@pytest.mark.parametrize(("value", "position"), [(9, [4, 5]), (10, [1, 1])])
def test_a_beetle_steps_downhill_and_keeps_only_a_gain(value, position):
    swarm = beetle(BAS, step=5)
    assert_allclose(answer(swarm, None, [value]), [[4, 5]])
    assert_allclose(np.linalg.norm(swarm.ask() - position, axis=1), 2)


def test_adam_moments():
    swarm = beetle(BASAdam, step=2**0.5, beta1=0.5, beta2=0.75)
    assert_allclose(answer(swarm, None, [11]), [[2, 2]])
    answer(swarm, [[0, 2], [1, 0], [0, 2], [1, 0]], [1, 7, 2, 8])
    # After (3, 4) and (-1, 2), the corrected moments are (1/3, 8/3) and (31/7, 64/7).
    expected = [1 + (1 / 3) / (31 / 7) ** 0.5, 1 + (8 / 3) / (64 / 7) ** 0.5]
    assert_allclose(swarm.ask(), [expected])
