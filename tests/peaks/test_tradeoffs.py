import math

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import create_trial

from optuna_glowworm import find_peaks


def line(function, directions=("minimize", "minimize")):
    study = optuna.create_study(directions=directions)
    space = {"x": FloatDistribution(0, 1)}
    for x in np.random.default_rng(0).permutation(np.linspace(0, 1, 101)).tolist():
        study.add_trial(create_trial(params={"x": x}, distributions=space, values=function(x)))
    return study


def accuracy_and_latency():
    return line(lambda x: (1 - 0.5 * 0.02**x, 100**x), ("maximize", "minimize"))


def test_peaks_spread_along_the_front_from_the_best():
    peaks = find_peaks(accuracy_and_latency())
    places = [peak.params["x"] for peak in peaks]
    assert len(peaks) == 5
    assert places[0] == 1
    assert max(np.diff(places)) < -0.05
    assert all(peak.values == peak.trial.values and peak.kind == "front" for peak in peaks)


def test_tolerance_applies_to_the_first_objective():
    peaks = find_peaks(accuracy_and_latency(), tolerance=0.02)
    assert len(peaks) > 1
    assert min(peak.value for peak in peaks) >= 0.97


def test_a_short_front_is_filled_with_different_settings_behind_it():
    peaks = find_peaks(line(lambda x: (x**2, 1 + x)), n_peaks=3)
    assert [peak.params["x"] for peak in peaks] == pytest.approx([0, 0.2, 0.4])
    assert [peak.kind for peak in peaks] == ["front", "behind", "weak"]


@pytest.mark.parametrize("tilt", [0.002, -0.002])
def test_a_second_basin_is_shown_by_its_member_of_the_front(tilt):
    def wells(x):
        loss = 1 + 50 * min(abs(x - 0.2), abs(x - 0.8)) ** 2
        return loss + tilt * x, 10 * (loss - tilt * x)

    peaks = find_peaks(line(wells), 2)
    assert sorted(peak.params["x"] for peak in peaks) == pytest.approx([0.2, 0.8])
    assert [peak.kind for peak in peaks] == ["front", "front"]


def test_a_tie_is_not_behind():
    assert [peak.kind for peak in find_peaks(line(lambda x: (1, 1)), 2)] == ["front", "front"]


def test_a_trial_with_an_infinite_cost_is_left_out():
    assert find_peaks(line(lambda x: (x, math.inf if x < 0.5 else 1)))[0].value == 0.5


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_every_objective_is_shown_under_its_name():
    study = accuracy_and_latency()
    assert str(find_peaks(study)).split()[2:4] == ["values_0", "values_1"]
    study.set_metric_names(["accuracy", "latency"])
    peaks = find_peaks(study)
    assert str(peaks).split()[2:4] == ["accuracy", "latency"]
    frame = peaks.to_dataframe()
    assert frame[["values_accuracy", "values_latency"]].values.tolist() == [p.values for p in peaks]
    assert frame["value"].tolist() == [peak.value for peak in peaks]


def test_only_what_moves_no_objective_is_idle():
    def objective(trial):
        x, width, _ = (trial.suggest_float(name, 0, 1) for name in ("x", "width", "seed"))
        return x, width

    sampler = optuna.samplers.RandomSampler(seed=0)
    study = optuna.create_study(directions=["minimize", "minimize"], sampler=sampler)
    study.optimize(objective, n_trials=50)
    assert "No effect seen: seed." in str(find_peaks(study))


def sizes_and_rates(quality, direction):
    study = optuna.create_study(
        directions=[direction, "minimize"], sampler=optuna.samplers.RandomSampler(seed=0)
    )

    def objective(trial):
        size = trial.suggest_int("size", 1, 512, log=True)
        return quality(size, trial.suggest_float("rate", 0, 1)), size

    study.optimize(objective, n_trials=60)
    return study


@pytest.mark.parametrize("direction", ["maximize", "minimize"])
def test_guessing_is_not_listed_however_many_settings_do_no_better(direction):
    def quality(size, rate):
        accuracy = 0.1 + rate / 100 if rate > 0.6 or size < 3 else 0.97 - 0.8 / size**0.7
        return accuracy if direction == "maximize" else 1 - accuracy

    peaks = find_peaks(sizes_and_rates(quality, direction))
    assert [peak.kind for peak in peaks] == ["front"] * 5
    assert min(peak.params["size"] for peak in peaks) in range(3, 6)


def test_a_level_that_only_the_cheapest_settings_share_is_listed():
    study = sizes_and_rates(lambda size, rate: 0.3 if size < 9 else 1 / size, "minimize")
    assert find_peaks(study)[-1].values == [0.3, 1]
