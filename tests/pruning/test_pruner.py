"""Which runs are stopped, with one objective."""

import math
import pickle
from collections import deque

import numpy as np
import optuna
import pytest

from optuna_glowworm import GlowwormPruner, find_peaks
from optuna_glowworm.studies._optuna import set_constraint
from tests.pruning.runs import (
    STEPS,
    add_run,
    falling,
    follow,
    new_study,
    priced,
    pruned,
    stop_of,
    story,
    wells,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def toward(end):
    return lambda step: end + 1 / step


def five_niches(**arguments):
    """The leaders stand at 0, 0.2, ... 0.8, and end near 0, 1, ... 4."""
    study = new_study(**arguments)
    for end in [0, 1, 2, 3, 4, 5, 6, 7] * 2:
        add_run(study, {"x": end % 5 / 5}, toward(end))
    return study


def test_a_run_answers_to_its_own_niche():
    assert stop_of(five_niches(), {"x": 0.01}, toward(2)) <= 4
    assert stop_of(five_niches(), {"x": 0.81}, toward(2)) is None


def test_a_run_in_a_new_niche_answers_to_the_last_place():
    assert stop_of(five_niches(), {"x": 1.0}, toward(2)) is None
    assert stop_of(five_niches(), {"x": 1.0}, toward(6)) <= 4


def test_the_last_rung_has_a_place_for_each_peak():
    def stop(n_peaks):
        study = new_study(pruner=GlowwormPruner(n_peaks=n_peaks))
        for x in range(4):
            add_run(study, {"x": x / 4}, toward(x))
        return stop_of(study, {"x": 1.0}, toward(9), STEPS[10:])

    assert (stop(4), stop(5)) == (11, None)


def test_a_trial_that_breaks_a_constraint_takes_no_place():
    for violation, stops in [(1, False), (-1, True)]:
        study = five_niches()
        for x in (0.79, 0.8):
            study.enqueue_trial({"x": x})
            leader = study.ask()
            leader.suggest_float("x", 0, 1)
            set_constraint(leader, "memory", violation)
            for step in STEPS:
                leader.report(toward(0.5)(step), step)
            study.tell(leader, 0.55)
        assert (stop_of(study, {"x": 0.81}, toward(2)) is not None) == stops


def test_a_setting_that_is_enqueued_again_runs_to_its_end():
    assert stop_of(five_niches(), {"x": 0.0}, toward(6)) is None


@pytest.mark.parametrize(("since", "stop"), [(0, 18), (20, 55), (60, 166), (170, 500), (501, None)])
def test_a_run_that_falls_behind_is_stopped_at_the_next_rung(since, stop):
    study, steps = new_study(), range(1, 1001)
    for x in range(8):
        add_run(study, {"x": x / 7}, toward(x / 7), steps)
    assert stop_of(study, {"x": 0.01}, lambda step: 9 if step >= since else -1, steps) == stop


def test_a_run_that_keeps_up_with_a_slow_starter_that_ended_well_goes_on():
    def slow(end):
        return lambda step: end + 40 / step

    def stop(end):
        study = new_study()
        for x in range(8):
            add_run(study, {"x": x / 10}, toward(5 + x / 10))
        add_run(study, {"x": 0.8}, slow(end))
        return stop_of(study, {"x": 1.0}, slow(-1))

    assert (stop(0), stop(9)) == (None, 1)


@pytest.mark.parametrize("n_defaults", [1, 3])
def test_defaults_are_not_stopped_when_another_worker_finishes_first(n_defaults):
    study = new_study()
    for x in range(n_defaults):
        study.enqueue_trial({"x": x / 4})
    *defaults, quick, other = trials = [study.ask() for _ in range(n_defaults + 2)]
    for trial in trials:
        trial.suggest_float("x", 0, 1)
    study.tell(quick, follow(quick, toward(1)))
    assert not any(study.pruner.should_prune(trial, 9.0, 2) for trial in defaults)
    assert study.pruner.should_prune(other, 9.0, 2)


def test_nothing_is_stopped_before_a_trial_is_complete():
    assert stop_of(new_study(), {"x": 0.5}, lambda step: math.nan if step < 9 else 1) is None


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e300])
def test_a_run_that_diverges_is_stopped(bad):
    stop = stop_of(five_niches(), {"x": 0.5}, lambda step: bad if step > 6 else -1)
    assert stop == (10 if bad == 1e300 else 7)  # A number waits for the next rung.


def test_nan_is_forgiven_where_complete_runs_had_it_too():
    study = five_niches()
    add_run(study, {"x": 0.5}, lambda step: math.nan if step < 4 else 3)
    assert stop_of(study, {"x": 0.7}, lambda step: math.nan if step < 4 else -1) is None
    assert stop_of(study, {"x": 0.9}, lambda step: math.nan) == 4


@pytest.mark.parametrize("sampler", [optuna.samplers.RandomSampler, optuna.samplers.TPESampler])
def test_any_sampler_saves_epochs(sampler):
    study = new_study(sampler=sampler(seed=0))
    study.optimize(falling, n_trials=50)
    assert sum(len(t.intermediate_values) for t in study.trials) < 0.6 * 50 * len(STEPS)


def in_turns(study, n_trials, workers):
    """Run `falling` as workers would, a step each in turn. Threads would give no fixed order."""
    running = deque()
    while n_trials or running:
        if n_trials and len(running) < workers:
            running.append((study.ask(), 0))
            n_trials -= 1
        trial, index = running.popleft()
        trial.report(value := wells(trial) + 3 / STEPS[index], STEPS[index])
        if trial.should_prune():
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)
        elif index + 1 == len(STEPS):
            study.tell(trial, value)
        else:
            running.append((trial, index + 1))


def peaks_kept(pruner, workers=1):
    """How many of the four peaks of some random settings also run to their end under a pruner."""
    kept = 0
    for seed in range(3):
        sampler = optuna.samplers.RandomSampler(seed=seed)
        whole, study = optuna.create_study(sampler=sampler), new_study(pruner=pruner)
        whole.optimize(wells, n_trials=50)
        for trial in whole.trials:
            study.enqueue_trial(trial.params)
        in_turns(study, 50, workers)
        assert len(pruned(study)) > 20
        kept += sum(
            study.trials[p.trial.number].last_step == STEPS[-1] for p in find_peaks(whole, 4)
        )
    return kept


@pytest.mark.parametrize("workers", [1, 4])
def test_the_runners_up_run_to_their_end(workers):
    assert peaks_kept(GlowwormPruner(), workers) >= 11


def test_threads_stop_poor_runs_and_never_the_best():
    study = new_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.optimize(falling, n_trials=50, n_jobs=4)
    assert len(pruned(study)) > 10
    assert min(study.trials, key=wells).last_step == STEPS[-1]


def test_a_pruner_for_one_peak_loses_runners_up():
    assert peaks_kept(GlowwormPruner(n_peaks=1)) < 11


@pytest.mark.parametrize("scale", [-1, 2.0**-900, 2.0**900])
def test_direction_and_scale_do_not_matter(scale):
    def stops(factor):
        def objective(trial):
            end = wells(trial)
            return follow(trial, lambda step: factor * (end + 3 / step))

        study = new_study(["minimize" if factor > 0 else "maximize"])
        study.optimize(objective, n_trials=20)
        return [trial.last_step for trial in study.trials]

    assert stops(scale) == stops(1)


def test_uneven_steps_and_unequal_lengths():
    def objective(trial):
        end, rng = wells(trial), np.random.default_rng(trial.number)
        steps = np.cumsum(rng.integers(1, 900, trial.suggest_int("reports", 1, 25)))
        return follow(trial, lambda step: end + 30 / math.sqrt(step), steps.tolist())

    study = new_study()
    study.optimize(objective, n_trials=50)
    assert len(pruned(study)) > 10
    assert study.best_value < 0.7


def test_conditional_and_categorical_parameters_and_flat_curves():
    def objective(trial):
        kind = trial.suggest_categorical("kind", ["a", "b"])
        end = trial.suggest_float(kind, 0, 1) + (trial.number > 15 and trial.suggest_int("c", 0, 1))
        return follow(trial, lambda _: end, range(10))

    study = new_study()
    study.optimize(objective, n_trials=30)
    assert len(pruned(study)) > 5
    assert {peak.params["kind"] for peak in find_peaks(study)} == {"a", "b"}


def test_trials_without_parameters_or_reports_are_let_be():
    study = new_study()
    study.optimize(lambda trial: follow(trial, toward(trial.number)), n_trials=8)
    study.optimize(lambda trial: wells(trial) + trial.should_prune(), n_trials=8)
    study.optimize(falling, n_trials=1)
    assert not pruned(study)


@pytest.mark.parametrize(("objective", "count"), [(falling, 1), (priced, 2)])
def test_a_resumed_study_repeats_an_unbroken_one(objective, count):
    whole = new_study(["minimize"] * count)
    whole.optimize(objective, n_trials=34)
    storage = optuna.storages.InMemoryStorage()
    for n_trials in (2, 9, 6, 1, 9, 7):
        study = new_study(
            ["minimize"] * count, storage=storage, study_name="s", load_if_exists=True
        )
        study.optimize(objective, n_trials=n_trials)
    assert pruned(whole)
    assert story(study) == story(whole)


def test_one_pruner_serves_two_studies_and_survives_pickling():
    pruner = GlowwormPruner()
    assert stop_of(five_niches(pruner=pruner), {"x": 0.01}, toward(6))
    assert stop_of(new_study(pruner=pruner), {"x": 0.01}, toward(6)) is None
    assert stop_of(five_niches(pruner=pickle.loads(pickle.dumps(pruner))), {"x": 0.01}, toward(6))


@pytest.mark.parametrize("arguments", [{"n_peaks": 0}, {"min_distance": 2}])
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        GlowwormPruner(**arguments)


def test_a_run_that_is_sure_to_win_goes_on():
    study = new_study()
    for end in [40, 30, 20, 10, 5, 4, 3, 2, 1]:
        add_run(study, {"x": end % 5 / 5}, toward(end))
    assert stop_of(study, {"x": 0.21}, toward(0.5)) is None
