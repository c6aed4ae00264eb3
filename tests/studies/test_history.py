"""Runs that were stopped, or paused and resumed, as the history reads them."""

import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from optuna_glowworm.studies.history import History


def history_of(*runs):
    """Each run is a setting, which is also where its curve ends, and its last step of 20."""
    study = optuna.create_study()
    for x, stop in runs:
        study.add_trial(
            optuna.create_trial(
                state=TrialState.COMPLETE if stop == 20 else TrialState.PRUNED,
                params={"x": x},
                distributions={"x": FloatDistribution(0, 9)},
                intermediate_values={step: x + 1 / step - 1 / 20 for step in range(1, stop + 1)},
                value=x if stop == 20 else None,
            )
        )
    history = History(study.directions)
    history.update(study.trials)
    return history


@pytest.mark.parametrize("stops", [(1, 3, 9), (9, 1, 3)])
def test_the_longest_curve_of_a_setting_counts(stops):
    history = history_of((5, 20), *((1, stop) for stop in stops))
    assert [history.curves[row].steps[-1] for row in history.observations().trials] == [20, 9]


def test_a_stopped_run_that_ranks_best_is_not_lost():
    assert not history_of((5, 20), (6, 20), (1, 3), (7, 3)).observations().lost.any()


def test_leaders_that_keep_being_stopped_are_lost_unless_the_study_resumes_runs():
    stopped = [(1, 3), (2, 3), (3, 3), (7, 3)]
    assert history_of(*stopped, (5, 20)).observations().lost.tolist() == [1, 1, 1, 0, 0]
    assert not history_of(*stopped, (5, 3), (5, 20)).observations().lost.any()


def test_the_estimate_that_a_swarm_is_told_never_changes():
    runs = [(5, 20), (6, 20), (7, 3), (2, 9)]
    assert history_of(*runs).losses([2, 3]) == pytest.approx([7, 2])
    assert (history_of(*runs, (0, 20)).losses([2, 3]) == history_of(*runs).losses([2, 3])).all()
