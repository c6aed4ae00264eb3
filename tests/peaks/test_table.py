"""What the table prints, and the note on what tuning gave."""

import math

import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution

from optuna_glowworm import GlowwormSampler, confirm_peaks, find_peaks

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


@pytest.mark.parametrize(
    ("distribution", "value"),
    [
        (CategoricalDistribution([0.9, 0.999999]), 0.999999),
        (FloatDistribution(0, 1), 0.99999),
        (FloatDistribution(0, 2, step=0.00001), 1.23456),
        (FloatDistribution(0.123456, 0.123456), 0.123456),
    ],
)
def test_a_value_is_not_rounded_to_another(distribution, value):
    study = optuna.create_study()
    study.add_trial(
        optuna.create_trial(params={"p": value}, distributions={"p": distribution}, value=0)
    )
    assert str(find_peaks(study)).splitlines()[1].endswith(f" {value}")


def test_no_two_columns_share_a_heading():
    def objective(trial):
        return [trial.suggest_int(name, 0, 1) for name in ("type", "ms")]

    study = optuna.create_study(directions=["minimize"] * 2, sampler=GlowwormSampler(seed=0))
    study.set_metric_names(["error", "ms"])
    study.optimize(objective, n_trials=4)
    header = str(confirm_peaks(study, objective, 4)).splitlines()[0]
    assert header.split()[2:] == ["error", "std_error", "ms", "runs", "type_", "type", "params_ms"]


def tuned(objective, defaults, n_trials=20, **options):
    study = optuna.create_study(sampler=GlowwormSampler(seed=0), **options)
    for default in defaults:
        study.enqueue_trial(default)
    study.optimize(objective, n_trials=n_trials)
    return study


NAMES = [f"parameter_{n}" for n in range(24)]


def test_a_table_of_24_parameters_fits_a_terminal_and_shows_every_value():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(lambda t: sum(t.suggest_int(name, 1000, 9999) for name in NAMES), n_trials=40)
    peaks = find_peaks(study, 20)
    lines = str(peaks).splitlines()
    assert max(map(len, lines)) <= 100
    shown = [cell for line in lines if "parameter_7 " in line for cell in line.split()[1:]]
    assert shown == [str(peak.params["parameter_7"]) for peak in peaks]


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
