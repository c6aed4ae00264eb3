"""What the table says of the user's default."""

import math

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState, create_trial

from optuna_glowworm import GlowwormSampler, confirm_peaks, find_peaks
from optuna_glowworm.studies._optuna import as_enqueued
from tests.peaks.climber import Climber
from tests.scheduling.toy import Toy, final_loss, new_study


def tuned(objective, defaults, n_trials=20, sampler=Climber, **options):
    study = optuna.create_study(sampler=sampler(seed=0), **options)
    for default in defaults:
        study.enqueue_trial(default)
    study.optimize(objective, n_trials=n_trials)
    return study


def one_matters(trial):
    a, b, c = (trial.suggest_float(name, 0, 1) for name in "abc")
    return (b - 0.8) ** 2 + (a + c) / 1000


DEFAULT = {"a": 0.5, "b": 0.2, "c": 0.5}


@pytest.mark.parametrize(("sign", "direction"), [(1, "minimize"), (-1, "maximize")])
def test_the_note_gives_the_gain_and_its_cause(sign, direction):
    study = tuned(lambda trial: sign * one_matters(trial), [DEFAULT], direction=direction)
    gain = 0.361 - sign * study.best_value
    note = f"Peak 1 beats the default ({sign * 0.361}) by {gain:.4g}, most likely through b."
    assert find_peaks(study).notes[0] == note


def test_the_note_says_when_nothing_beat_the_defaults():
    study = tuned(one_matters, [DEFAULT, {"a": 0, "b": 0.8, "c": 0}], 8)
    assert find_peaks(study).notes[0] == "Nothing beat the best of the 2 given settings (0)."


def test_the_note_says_when_the_default_failed():
    study = tuned(lambda trial: one_matters(trial) if trial.number else math.nan, [DEFAULT], 5)
    assert find_peaks(study).notes[0].startswith("The default gave no")


def test_a_setting_that_was_enqueued_later_is_no_default():
    study = tuned(one_matters, [], 5)
    study.enqueue_trial(DEFAULT)
    study.optimize(one_matters, n_trials=3)
    assert "default" not in str(find_peaks(study))


OPTIMUM = {"a": 0, "b": 0.8, "c": 0}


def test_a_short_study_says_that_a_single_run_cannot_tell():
    note = find_peaks(tuned(one_matters, [DEFAULT], 6)).notes[0]
    assert "better than the default (0.361), but a single run cannot tell" in note


def test_a_misspelt_default_is_not_the_default():
    peaks = find_peaks(tuned(one_matters, [{"a": 0, "B": 0.8, "c": 0}]))
    assert peaks.notes[0] == "The default sets B, which no trial asked for. Is it misspelt?"
    assert not any("the default" in note for note in peaks.notes)
    assert not any(peak.is_default for peak in peaks)


def test_a_spare_name_in_a_whole_default_does_no_harm():
    study = tuned(one_matters, [DEFAULT | {"device": "cpu"}])
    assert find_peaks(study).notes[0].startswith("Peak 1 beats the default (0.361)")


def test_a_spare_name_does_no_harm_beside_a_parameter_with_one_value():
    study = tuned(lambda t: t.suggest_int("n", 1, 1) * one_matters(t), [DEFAULT | {"device": 0}])
    assert find_peaks(study).notes[0].startswith("Peak 1 beats the default (0.361)")


def test_the_note_says_when_the_default_is_still_running():
    study = tuned(one_matters, [DEFAULT], 0)
    value = one_matters(slow := study.ask())
    study.optimize(one_matters, n_trials=5)
    assert find_peaks(study).notes[0].endswith("result to compare with (trial 0).")
    study.tell(slow, value)
    assert "the default (0.361)" in find_peaks(study).notes[0]


def test_a_partial_default_is_not_passed_off_as_whole():
    note = find_peaks(tuned(one_matters, [{"b": 0.2}])).notes[0]
    assert note.startswith("Peak 1 beats trial 0, a default with a, c sampled")


@pytest.mark.parametrize("ending", ["pruned", "failed"])
def test_a_default_that_did_not_finish_is_not_beaten(ending):
    def objective(trial):
        trial.report(loss := one_matters(trial), 1)
        if trial.number == 1 and ending == "pruned":
            raise optuna.TrialPruned
        return math.nan if trial.number == 1 else loss

    study = tuned(objective, [DEFAULT, OPTIMUM])
    for peaks in find_peaks(study), confirm_peaks(study, objective):
        assert "result to compare with (trial 1)" in str(peaks)
        assert "Peak 1 beats trial 0 (0.361)" in str(peaks)


def test_settings_worse_than_the_default_are_weak_and_the_default_is_named():
    peaks = find_peaks(tuned(one_matters, [OPTIMUM]))
    assert [(p.is_default, p.is_weak) for p in peaks] == [(True, False)] + [(False, True)] * 4
    assert "summit (default)" in str(peaks).splitlines()[1]
    assert "weak: scored worse than the default (past 0)" in peaks.notes[-1]


def test_a_setting_that_is_worse_and_dearer_than_any_one_default_is_weak():
    values = {0: (1, 9), 1: (2, 2), 2: (3, 5), 3: (0.9, 10)}
    study = tuned(
        lambda trial: values[trial.suggest_int("x", 0, 3)],
        [{"x": 0}, {"x": 1}],
        n_trials=4,
        sampler=GlowwormSampler,
        directions=["minimize"] * 2,
    )
    assert [peak.params["x"] for peak in find_peaks(study) if peak.is_weak] == [2]


def test_a_worse_setting_is_not_weak_if_it_is_cheaper():
    values = {0: (1, 9), 1: (2, 5), 2: (3, 1), 3: (3.5, 2), 4: (3, 6)}
    study = optuna.create_study(
        directions=["minimize"] * 2, sampler=optuna.samplers.GridSampler({"x": [0, 2, 3, 4]})
    )
    study.enqueue_trial({"x": 1})
    study.optimize(lambda trial: values.get(trial.suggest_int("x", 0, 4)), n_trials=5)
    for x in range(5, 20):  # These make the typical setting a poor one.
        space = {"x": optuna.distributions.IntDistribution(0, 19)}
        study.add_trial(create_trial(params={"x": x}, distributions=space, values=[x * 9, 9]))
    kinds = {peak.params["x"]: peak.kind for peak in find_peaks(study, 5, min_distance=0)}
    assert (kinds[3], kinds[4]) == ("behind", "weak")


def test_confirming_runs_the_default_again_however_poor():
    study = tuned(one_matters, [DEFAULT], 30)
    assert "Peak 1 beats the default (0.361)" in str(confirm_peaks(study, one_matters, 10, 2))
    assert DEFAULT in [trial.params for trial in study.trials[30:]]


def halved(loss_at, seed):
    """A study as successive halving leaves it, with a pruned trial for each paused stretch."""
    space = dict.fromkeys("abc", FloatDistribution(0, 1))
    points = np.random.default_rng(seed).random((80, 3)).tolist()
    runs = [DEFAULT, *(dict(zip("abc", point, strict=True)) for point in points)]
    study, steps = optuna.create_study(), [1, 3, 9, 27]
    for rung, (step, kept) in enumerate(zip(steps, [27, 9, 4, 0], strict=True)):
        for params in runs:
            trial = create_trial(
                state=TrialState.PRUNED if kept else TrialState.COMPLETE,
                value=None if kept else loss_at(params, step),
                params=params,
                distributions=space,
                intermediate_values={s: loss_at(params, s) for s in steps[: rung + 1]},
                system_attrs=as_enqueued(params) if not study.trials else {},
            )
            study.add_trial(trial)
        runs = [DEFAULT, *sorted(runs[1:], key=lambda params: loss_at(params, step))[:kept]]
    return study


@pytest.mark.parametrize("seed", range(3))
def test_paused_stretches_do_not_make_the_notes_untrue(seed):
    def loss_at(params, step):
        """c acts only at the end, and the typical final loss is about 0.3."""
        return abs(params["b"] - 0.8) + 1 / step - 1 / 27 + (step == 27) * params["c"] / 100

    study = halved(loss_at, seed)
    peaks = find_peaks(study)
    assert "the default (0.605)" in peaks.notes[0]
    assert "No effect" not in str(peaks)
    assert "too short" not in str(peaks)
    assert (peaks[-1].is_default, peaks[-1].is_weak, peaks[1].is_weak) == (True, True, False)
    assert {(peak.n_runs, peak.n_failed) for peak in peaks} == {(1, 0)}
    bar = float(peaks.notes[-1].split("past ")[1].rstrip(")."))
    assert bar == pytest.approx(peaks[0].value + (0.3 - peaks[0].value) / 4, abs=0.025)


def test_the_default_of_tune_has_the_value_of_its_last_stretch(tmp_path):
    peaks = Toy().tune(study := new_study(), tmp_path, 300)  # Too few finish to fill the table.
    assert study.trials[0].state == TrialState.PRUNED
    assert f"the default ({final_loss(0.5, 0.5):.6g})" in peaks.notes[0]
    assert [peak.params for peak in peaks if peak.is_default] == [study.trials[0].params]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_repeats_that_score_the_largest_float_are_no_trouble():
    def objective(trial):
        return max(trial.suggest_int("a", 0, 2), np.finfo(float).max * (trial.number % 4 == 3))

    assert find_peaks(tuned(objective, [{"a": 2}], 30, GlowwormSampler))[0].n_runs > 1
