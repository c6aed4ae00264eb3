"""What the table prints."""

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


NAMES = [f"parameter_{n}" for n in range(24)]


def test_a_table_of_24_parameters_fits_a_terminal_and_shows_every_value():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(lambda t: sum(t.suggest_int(name, 1000, 9999) for name in NAMES), n_trials=40)
    peaks = find_peaks(study, 20)
    lines = str(peaks).splitlines()
    assert max(map(len, lines)) <= 100
    shown = [cell for line in lines if "parameter_7 " in line for cell in line.split()[1:]]
    assert shown == [str(peak.params["parameter_7"]) for peak in peaks]
