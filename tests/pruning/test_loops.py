"""The ways in which people write training loops."""

import math
import warnings

import numpy as np
import optuna
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna.samplers import RandomSampler
from optuna.trial import TrialState

from optuna_glowworm import GlowwormPruner
from tests.pruning.runs import STEPS, follow, new_study, pruned, stop_of, wells


def stops(objective, n_trials=30, **options):
    study = new_study(sampler=RandomSampler(0), **options)
    study.optimize(objective, n_trials=n_trials)
    return [trial.last_step for trial in study.trials]


def loop(report=lambda end, step: end + 1 / step, steps=lambda trial: STEPS, leave=False):
    def objective(trial):
        end = wells(trial)
        for step in steps(trial):
            trial.report(report(end, step), step)
            if trial.should_prune():
                if leave:
                    return end + 1 / step
                raise optuna.TrialPruned
        return end

    return objective


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10_000), st.integers(1, 5), st.sampled_from([0, 0.2, 1]), st.booleans())
def test_a_run_that_is_ahead_of_every_other_is_never_stopped(seed, n_peaks, distance, with_cost):
    rng, leads = np.random.default_rng(seed), {}
    pruner = GlowwormPruner(n_peaks=n_peaks, min_distance=distance)
    study = new_study(["minimize"] * (1 + with_cost), sampler=RandomSampler(0), pruner=pruner)
    shape = rng.normal(0, 9, 41)
    for number in range(15):
        losses, cost = shape + rng.normal(size=41), rng.random()
        if leader := number % 3 == 2:
            losses = np.array([min(leads.get(s, math.inf), losses[s]) - 1e-6 for s in range(41)])
        leads = {s: min(leads.get(s, math.inf), losses[s]) for s in range(41)}
        reports = np.column_stack([losses, np.full(41, cost)])[:, : 1 + with_cost].tolist()
        steps = range(rng.choice([0, 0, 5]), rng.integers(6, 16))
        stop = stop_of(study, {"x": rng.random()}, reports.__getitem__, steps)
        assert not (leader and stop is not None)


@pytest.mark.parametrize(
    "report",
    [
        lambda end, step: 100 * (end + 1 / step) - 7,
        lambda end, step: end + 50 * (step % 4 == 0),
        lambda end, step: math.log(end + 1 / step),
    ],
    ids=["percent", "a hard fold", "logarithm"],
)
def test_only_the_ranks_at_each_step_count(report):
    plain = stops(loop())
    assert stops(loop(report)) == plain
    assert sum(step < STEPS[-1] for step in plain) >= 15


def test_an_objective_that_breaks_and_returns_is_stopped_alike():
    assert sum(step < STEPS[-1] for step in stops(loop(leave=True), 60)[30:]) >= 20


@pytest.mark.parametrize("long", [0, 3, 12])
def test_one_long_run_leaves_pruning_on(long):
    def objective(trial):
        end, steps = wells(trial), STEPS
        if trial.number == long:
            end, steps = -1, range(1, 2001)
        return follow(trial, lambda step: end + 1 / step, steps)

    assert sum(step < STEPS[-1] for step in stops(objective)) >= 12


def test_a_run_that_resumes_from_a_checkpoint_is_compared_at_its_own_step():
    study = new_study(sampler=RandomSampler(0))
    study.optimize(loop(), n_trials=20)
    for x, stop in [(1, None), (0, 8)]:
        study.enqueue_trial({"x": x, "y": x})
        study.optimize(loop(steps=lambda trial: STEPS[7:]), n_trials=1)
        assert study.trials[-1].last_step == (stop or STEPS[-1])


def test_a_loop_that_asks_only_now_and_then_is_still_stopped():
    def objective(trial):
        end = wells(trial)
        for step in STEPS:
            trial.report(end + 1 / step, step)
            if step % 7 == 0 and trial.should_prune():
                raise optuna.TrialPruned
        return end

    assert stops(objective).count(7) >= 10


def test_reports_that_run_against_the_values_bring_one_warning_and_lose_no_good_run():
    with pytest.warns(UserWarning, match="Report the quantity") as caught:
        lengths = stops(loop(lambda end, step: -end - 1 / step))
    assert len(caught) == 1
    assert set(lengths[6:]) == {STEPS[-1]}


def test_scores_by_fold_bring_no_warning_although_the_last_fold_is_the_hardest():
    def objective(trial):
        losses = wells(trial) / 500 + np.linspace(0, 0.1, 5) + rng.normal(0, 0.01, 5)
        follow(trial, losses.__getitem__, range(5))
        return losses.mean()

    for seed in range(20):
        rng = np.random.default_rng(seed)
        with warnings.catch_warnings(action="error"):
            new_study(sampler=RandomSampler(seed)).optimize(objective, n_trials=12)


def test_noisy_reports_bring_no_warning():
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="error"):
        stops(loop(lambda end, step: end + 3 / step + rng.normal(0, 0.3)), 60)


@pytest.mark.parametrize("pruner", [GlowwormPruner, optuna.pruners.NopPruner])
def test_settings_past_the_objectives_time_limit_are_given_up(pruner):
    def objective(trial):
        width, rate = trial.suggest_int("width", 8, 512, log=True), trial.suggest_float("r", 0, 1)
        for step in STEPS:
            trial.report(loss := width**-0.5 + (rate - 0.4) ** 2 + 1 / step, step)
            if trial.should_prune() or step * width > STEPS[-1] * 48:
                raise optuna.TrialPruned
        return loss

    study = new_study(pruner=pruner())
    study.optimize(objective, n_trials=50)
    assert sum(trial.params["width"] > 48 for trial in study.trials[20:]) <= 15
    assert study.best_params["width"] > 38


def test_trials_go_on_completing_under_optunas_default_pruner():
    def objective(trial):
        rate, size = trial.suggest_float("rate", 0, 1), trial.suggest_float("size", 0, 1)
        floor = (rate - 0.5) ** 2 + 0.2 * (1 - size)
        for step in STEPS:  # A high rate starts faster, and ends worse.
            trial.report(loss := floor + (1 - floor) / (1 + step * 10**rate), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return loss

    studies = [new_study(seed=seed, pruner=None) for seed in range(3)]
    for study in studies:
        study.optimize(objective, n_trials=60)
    assert all(map(pruned, studies))
    complete = [sum(t.state == TrialState.COMPLETE for t in s.trials[20:]) for s in studies]
    assert np.median(complete) >= 5
