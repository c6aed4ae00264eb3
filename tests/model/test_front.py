"""Fronts, and the scales on which they are judged."""

import numpy as np
import pytest

from optuna_glowworm.model.cube import Axis, Cube
from optuna_glowworm.model.front import at_bound, non_dominated
from optuna_glowworm.model.pareto_subset import along_front
from optuna_glowworm.model.scales import cost_scale, utility
from optuna_glowworm.model.subset import representatives

EVEN = np.random.default_rng(0).permutation(np.linspace(0, 1, 40))


@pytest.mark.parametrize("columns", [2, 3, 4])
def test_the_front_follows_its_definition(columns):
    values = np.random.default_rng(0).integers(6, size=(60, columns)).astype(float)
    expected = [
        not any((b <= a).all() and ((b < a).any() or j < i) for j, b in enumerate(values))
        for i, a in enumerate(values)
    ]
    assert non_dominated(values).tolist() == expected
    doubled = np.vstack([values, values])
    unbeaten = [not any((b <= a).all() and (b < a).any() for b in values) for a in doubled]
    assert non_dominated(doubled, ties=True).tolist() == unbeaten


@pytest.mark.parametrize(
    "costs",
    [
        10 ** (5 * EVEN),
        1e-200 * 10 ** (5 * EVEN),
        -(10 ** (-5 * EVEN)),
        EVEN,
        EVEN - 0.5,
        1e308 * EVEN,
    ],
    ids=["decades", "tiny", "throughput", "from zero", "through zero", "huge"],
)
def test_costs_come_out_evenly_spread(costs):
    assert np.corrcoef(cost_scale(costs, costs), EVEN)[0, 1] > 0.999


def test_a_cost_on_its_way_to_zero_is_not_taken_for_a_ratio():
    costs = np.append(EVEN + 0.02, 1e-17)
    assert np.corrcoef(cost_scale(costs, costs[:-1]), costs)[0, 1] > 0.999


def test_a_constant_has_a_scale_too():
    assert not cost_scale(np.full(5, 3.0), np.full(5, 3.0)).any()
    assert utility(np.full(5, 3.0), np.full(5, 3.0)).tolist() == [1] * 5


def test_a_somewhat_lower_score_is_of_use_although_untuned_settings_beat_it():
    accuracies = np.append(0.97 + 0.01 * EVEN, [0.92, 0.5])
    fair, useless = utility(-accuracies, -accuracies[:-2])[-2:]
    assert fair > useless == 0


def test_a_bound_takes_several_ties():
    assert at_bound(np.array([0, 0, 0, 1]))
    assert not at_bound(np.array([0, 0, 1, 2]))


def test_a_short_list_takes_each_step_of_a_front_and_no_near_copy():
    steps = np.array([[0.10, 1000], [0.1001, 999], [0.2, 100], [0.2001, 99], [0.3, 10], [9, 1]])
    values = np.vstack([np.column_stack([0.4 + EVEN / 4, 10 ** (1.1 + 2 * EVEN)]), steps])
    costs = cost_scale(values[:, 1], values[:40, 1])[:, None]
    rows = along_front(values[:, 0], costs, values[:40, 0], 5, np.inf)
    assert values[rows, 0].round(1).tolist() == [0.1, 0.2, 0.3]


def test_a_subset_of_a_large_study_keeps_the_cheap_end_of_its_front():
    points = np.random.default_rng(0).random((2000, 3))
    objectives = np.column_stack([points[:, 0], 1 - points[:, 0] + 30 * points[:, 1]])
    rows = representatives(Cube([Axis(0, 1)] * 3), points, points[:, 0], 128, 0.2, objectives)
    assert objectives[:, 1].argmin() in rows
