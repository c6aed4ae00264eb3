import itertools

import optuna
import pytest
from optuna.samplers import RandomSampler, TPESampler

from optuna_glowworm import GlowwormPruner, GlowwormSampler, find_peaks
from tests.peaks.test_find_peaks import line
from tests.samplers.problems import run

BOTTOMS = {0.1: 0.0, 0.5: 0.004, 0.9: 0.008}


def three_dips(trial):
    x = trial.suggest_float("x", 0, 1)
    trial.suggest_int("workers", 1, 8)
    trial.suggest_categorical("pin", [True, False])
    return min(abs(x - place) + floor for place, floor in BOTTOMS.items())


@pytest.mark.parametrize("sampler", [GlowwormSampler, RandomSampler, TPESampler])
def test_summits_come_before_copies_of_the_best(sampler):
    peaks = find_peaks(run(sampler(seed=1), three_dips, 80), n_peaks=3)
    assert sorted(peak.params["x"] for peak in peaks) == pytest.approx(list(BOTTOMS), abs=0.05)
    assert all(peak.is_summit and not peak.is_copy for peak in peaks)
    assert "No effect seen: pin, workers." in str(peaks)


def test_chance_seldom_hides_that_a_parameter_has_no_effect():
    studies = (run(GlowwormSampler(seed=seed), three_dips, 80) for seed in range(30))
    assert sum("No effect seen: pin, workers." in str(find_peaks(s)) for s in studies) >= 25


def slope_with_idle_width(trial):
    trial.suggest_float("width", 0, 1)
    return trial.suggest_float("x", 0, 1)


def test_copies_come_after_real_alternatives_and_keep_their_distance():
    study = run(RandomSampler(seed=0), slope_with_idle_width, 100)
    assert [peak.is_copy for peak in find_peaks(study, 2)] == [False, False]
    peaks = find_peaks(study, 5)
    assert peaks[0].value == study.best_value
    assert [peak.value for peak in peaks] == sorted(peak.value for peak in peaks)
    assert peaks[1].is_copy
    assert "copy:" in str(peaks)
    for a, b in itertools.combinations(peaks, 2):
        assert sum(abs(a.params[name] - b.params[name]) for name in a.params) / 2 >= 0.2


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_settings_far_from_the_best_are_weak(direction):
    sign = 1 if direction == "minimize" else -1
    peaks = find_peaks(line(lambda x: sign * min(x**2, 0.2), direction=direction))
    assert [peak.kind for peak in peaks] == ["summit", "alternative", "weak", "weak", "weak"]
    assert f"weak: scored far from the best (past {sign * 0.05})" in peaks.notes[-1]
    assert all(f"{kind}: " in peaks.notes[-1] for kind in ("summit", "alternative"))


def test_settings_that_tie_with_the_best_are_not_weak():
    peaks = find_peaks(line(lambda x: max(x, 0.9)))
    assert [peak.is_weak for peak in peaks] == [False] * 5
    assert len(peaks.notes) == 1


def test_a_short_study_says_so_and_claims_nothing():
    text = " ".join(find_peaks(run(GlowwormSampler(seed=0), three_dips, 10)).notes)
    assert "Run at least 10 more trials" in text
    assert "No effect" not in text


def test_a_small_space_that_was_tried_whole_is_not_short():
    def objective(trial):
        return trial.suggest_int("b", 1, 3) if trial.suggest_int("a", 0, 1) else 0

    assert "too short" in str(find_peaks(run(GlowwormSampler(seed=0), objective, 3)))
    assert "too short" not in str(find_peaks(run(GlowwormSampler(seed=0), objective, 4)))


def test_a_parameter_that_makes_trials_fail_is_not_named_as_free_to_choose():
    def objective(trial):
        x, batch = trial.suggest_float("x", 0, 1), trial.suggest_float("batch", 0, 1)
        trial.suggest_float("spare", 0, 1)
        return float("nan") if batch > 0.7 else (x - 0.3) ** 2

    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, n_trials=60)
    assert find_peaks(study).notes[0].startswith("No effect seen: spare.")


def test_a_number_whose_end_no_good_setting_reached_is_not_named():
    def objective(trial):
        trial.suggest_float("rate", 0, 1)
        return trial.suggest_float("x", -2, 2) ** 2

    for top, named in [(1.0, True), (0.7, False)]:
        study = optuna.create_study(sampler=RandomSampler(seed=0))
        for step in range(60):
            study.enqueue_trial({"rate": top * step / 59})
        study.optimize(objective, n_trials=60)
        assert ("No effect seen: rate" in str(find_peaks(study))) == named


@pytest.mark.parametrize("pruner", [GlowwormPruner, optuna.pruners.MedianPruner])
def test_a_parameter_whose_ruined_runs_were_pruned_has_an_effect(pruner):
    def objective(trial):
        x, rate = trial.suggest_float("x", -2, 2), trial.suggest_float("rate", 0, 1)
        trial.suggest_float("spare", 0, 1)
        for epoch in range(1, 11):
            trial.report(loss := x * x + 1 / epoch + 10 * (rate > 0.75), epoch)
            if trial.should_prune():
                raise optuna.TrialPruned
        return loss

    for seed in range(3):
        study = run(RandomSampler(seed=seed), objective, 80, pruner=pruner())
        assert not any("rate" in note for note in find_peaks(study).notes)
