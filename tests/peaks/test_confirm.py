import math

import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler, TPESampler
from optuna.trial import TrialState

from optuna_glowworm import GlowwormPruner, GlowwormSampler, PSOSampler, confirm_peaks, find_peaks
from optuna_glowworm.peaks.race import Race
from optuna_glowworm.studies.reruns import KEY
from tests.samplers.problems import open_storage


def noisy_bowl(seed=0, sd=0.05):
    rng = np.random.default_rng(seed)
    return lambda t: sum((t.suggest_float(n, 0, 1) - 0.3) ** 2 for n in "xy") + rng.normal(0, sd)


def searched(objective, count=30, sampler=None, **options):
    study = optuna.create_study(sampler=sampler or RandomSampler(seed=0), **options)
    study.optimize(objective, n_trials=count)
    return study


def fresh(study, peak, start=30):
    runs = [t for t in study.trials[start:] if t.state == TrialState.COMPLETE]
    return [trial.values for trial in runs if trial.params == peak.params]


@pytest.mark.parametrize("sampler", [GlowwormSampler, PSOSampler, TPESampler])
def test_values_are_the_means_of_exactly_that_many_fresh_runs(sampler):
    objective = noisy_bowl()
    study = searched(objective, sampler=sampler(seed=0))
    peaks = confirm_peaks(study, objective, n_trials=20)
    assert len(study.trials) == 50
    assert [peak.value for peak in peaks] == sorted(peak.value for peak in peaks)
    for peak in peaks:
        assert peak.value == pytest.approx(np.mean(fresh(study, peak)))
        assert peak.n_runs == len(fresh(study, peak))
        assert 0.02 < peak.error * peak.n_runs**0.5 < 0.1
    assert str(peaks).split()[2:5] == ["value", "error", "runs"]
    assert peaks.to_dataframe()["n_runs"].tolist() == [peak.n_runs for peak in peaks]
    study.optimize(objective, n_trials=3)
    assert all(t.params != peaks[0].params for t in study.trials[50:])


def test_the_first_peak_is_flattered_less_and_truly_better():
    flattery, loss = [], []
    for seed in range(12):
        objective = noisy_bowl(seed)
        study = searched(objective, 60, RandomSampler(seed=seed))
        firsts = find_peaks(study)[0], confirm_peaks(study, objective)[0]
        loss.append([sum((x - 0.3) ** 2 for x in peak.params.values()) for peak in firsts])
        flattery.append(np.subtract(loss[-1], [peak.value for peak in firsts]) / 0.05)
    before, after = np.mean(flattery, axis=0)
    assert after < 0.5 < 1 < before
    assert np.mean(loss, axis=0).argmin() == 1


def race_of(runs):
    tries = np.array([len(own) for own in runs])
    return Race(np.concatenate(runs)[:, None], np.arange(len(runs)).repeat(tries), tries)


def test_runs_go_where_the_order_is_in_doubt():
    means, runs = [0, 0.1, 9], [[], [], []]
    for _ in range(20):
        place = race_of(runs).next_up()
        runs[place].append(means[place] + (-1) ** len(runs[place]))
    assert min(len(runs[0]), len(runs[1])) >= 2 * len(runs[2])


def test_without_noise_the_best_trial_stays_first():
    def needle(trial):
        return -trial.suggest_float("x", 0, 1) + (2 if trial.params["x"] == 0.5 else 0)

    study = searched(needle, direction="maximize")
    study.enqueue_trial({"x": 0.5})
    study.optimize(needle, n_trials=1)
    first = confirm_peaks(study, needle, 10)[0]
    assert (first.value, first.error) == (1.5, 0)


def test_failed_and_pruned_runs_are_counted_and_not_averaged():
    def fragile(trial):
        trial.suggest_categorical("only", ["one"])
        if trial.number in (2, 4):
            raise RuntimeError if trial.number == 2 else optuna.TrialPruned
        return math.nan if trial.number == 5 else trial.number

    peaks = confirm_peaks(searched(fragile, 1), fragile, 5)
    assert [(peak.value, peak.n_runs, peak.n_failed) for peak in peaks] == [(2, 2, 3)]
    assert "Not averaged: 3 that failed" in str(peaks)


def test_if_every_run_fails_the_list_says_so():
    study = searched(noisy_bowl())
    peaks = confirm_peaks(study, lambda trial: math.nan, 4)
    assert (peaks, len(study.trials)) == ([], 34)
    assert "Not averaged: 4 that failed" in str(peaks)


def test_a_call_after_ctrl_c_adds_to_the_stored_runs(tmp_path):
    objective, url = noisy_bowl(), f"sqlite:///{tmp_path}/s.db"

    def interrupted(trial):
        if trial.number == 14:
            raise KeyboardInterrupt
        return objective(trial)

    with pytest.raises(KeyboardInterrupt):
        confirm_peaks(searched(objective, 10, storage=open_storage(url)), interrupted)
    study = optuna.load_study(study_name=None, storage=open_storage(url))
    assert study.trials[10].system_attrs[KEY]["version"] == 1
    assert "5 runs" in str(confirm_peaks(study, objective, 0))
    first = confirm_peaks(study, objective, 6)[0]
    assert len(study.trials) == 21
    assert first.value == pytest.approx(np.mean(fresh(study, first, 10)))
    for peak in find_peaks(study):
        assert peak.value == pytest.approx(np.mean(fresh(study, peak, 0)))
        assert peak.n_runs == len(fresh(study, peak, 0))


def test_every_objective_is_averaged():
    rng = np.random.default_rng(0)

    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        return x**0.5 + rng.normal(0, 0.02), 100**x * rng.uniform(0.9, 1.1)

    study = searched(objective, directions=["maximize", "minimize"])
    peaks = confirm_peaks(study, objective, 15, n_peaks=3)
    assert len(peaks) == 3
    assert peaks[0].values[1] > 2 * peaks[2].values[1]
    for peak in peaks:
        assert peak.values == pytest.approx(np.mean(fresh(study, peak), axis=0))


def test_bad_calls_are_refused_before_any_trial():
    objective = noisy_bowl()
    with pytest.raises(ValueError, match="no complete"):
        confirm_peaks(optuna.create_study(), objective)
    study = searched(objective, 5)
    with pytest.raises(TypeError, match="objective must be"):
        confirm_peaks(study, 20)
    with pytest.raises(ValueError, match="nothing has been run again"):
        confirm_peaks(study, objective, 0)
    study.enqueue_trial({"x": 0})
    with pytest.raises(ValueError, match="enqueued trials"):
        confirm_peaks(study, objective)
    assert len(study.trials) == 6


def test_a_later_format_is_refused():
    study = searched(noisy_bowl(), 5)
    study.add_trial(optuna.trial.create_trial(value=0, system_attrs={KEY: {"version": 2}}))
    with pytest.raises(ValueError, match="Upgrade"):
        confirm_peaks(study, noisy_bowl())


@pytest.mark.parametrize("seed", [0, 4])
def test_without_noise_the_best_trial_heads_a_rugged_front(seed):
    def rugged(trial):
        a, b, c = (trial.suggest_int(name, 0, 9) for name in "abc")
        bump = np.random.default_rng([a, b, c, seed]).normal(0, 0.05)
        return 0.2 + 1 / (1 + a) + 0.01 * b + bump, (1 + a) * (1 + c)

    study = searched(rugged, 60, RandomSampler(seed=seed), directions=["minimize"] * 2)
    before, after = find_peaks(study), confirm_peaks(study, rugged)
    assert after[0].values == before[0].values
    assert sum(peak.is_summit for peak in after) == sum(peak.is_summit for peak in before)
    assert after[-1].values[1] <= before[-1].values[1]


@pytest.mark.parametrize("diverged", [1e4, 1e300])
def test_a_run_that_diverges_widens_only_its_own_error(diverged):
    runs = [[0.1, 0.12, 0.08, 0.1], [0.2], [0.1, diverged]]
    race = race_of(runs)
    assert race.errors[:2] == pytest.approx(np.std(runs[0], ddof=1) / np.array([2, 1]))
    assert diverged / 10 < race.errors[2] < diverged


def test_another_objective_is_noticed():
    study = searched(noisy_bowl())
    peaks = confirm_peaks(study, lambda t: sum(t.suggest_float(n, 0, 1) for n in "xz"), 3)
    assert any("differ from the study's in y, z." in note for note in peaks.notes)


def four_wells(trial):
    x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
    for epoch in range(1, 11):
        loss = (x**2 - 1) ** 2 + (y**2 - 1) ** 2 + 0.1 * x + 0.05 * y + 1 / epoch
        trial.report(loss, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


@pytest.mark.parametrize(
    "pruner",
    [optuna.pruners.MedianPruner(), optuna.pruners.ThresholdPruner(upper=-9), GlowwormPruner()],
)
def test_a_rerun_reaches_its_end_under_any_pruner(pruner):
    study = searched(four_wells, 40, pruner=optuna.pruners.NopPruner())
    study.pruner = pruner
    assert len(confirm_peaks(study, four_wells, 8, 4)) == 4
    assert {trial.last_step for trial in study.trials} == {10}
    assert study.pruner is pruner


def test_reruns_count_under_new_numbers():
    objective = noisy_bowl()
    study, copy = searched(objective), optuna.create_study()
    before = confirm_peaks(study, objective, 12)
    copy.add_trials(study.trials[::-1])
    after = confirm_peaks(copy, objective, 0)
    assert [(p.params, p.n_runs) for p in after] == [(p.params, p.n_runs) for p in before]


def test_confirmed_settings_behind_the_front_really_differ():
    rng = np.random.default_rng(0)

    def objective(trial):
        loss = 1 + (trial.suggest_float("x", 0, 1) - 0.5) ** 2
        return loss + rng.normal(0, 0.01), 2 * loss + rng.normal(0, 0.02)

    peaks = confirm_peaks(searched(objective, 60, directions=["minimize"] * 2), objective)
    pairs = [(a, b) for a in peaks for b in peaks if a is not b and not a.is_summit]
    assert min(abs(a.params["x"] - b.params["x"]) for a, b in pairs) >= 0.2


def test_reruns_of_an_exact_loss_are_no_floor_for_more_search():
    rng = np.random.default_rng(0)

    def objective(trial):
        xs = np.array([trial.suggest_float(name, 0, 1) for name in "abcdef"])
        return 0.05 + ((xs - 0.7) ** 2).sum(), 20 ** xs[0] * rng.normal(1, 0.05)

    study = searched(objective, 15, directions=["minimize"] * 2)
    confirm_peaks(study, objective)
    study.sampler = GlowwormSampler(seed=0)
    study.optimize(objective, n_trials=40)
    assert find_peaks(study)[0].value < 0.07
