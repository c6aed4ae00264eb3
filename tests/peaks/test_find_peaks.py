import itertools
import math
import statistics

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.samplers import RandomSampler
from optuna.trial import create_trial

from optuna_glowworm import GlowwormSampler, find_peaks
from tests.peaks.climber import Climber
from tests.samplers.problems import bowl, run


def himmelblau(trial):
    x, y = trial.suggest_float("x", -6, 6), trial.suggest_float("y", -6, 6)
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def summits(study, **options):
    return [peak for peak in find_peaks(study, **options) if peak.is_summit]


def line(function, count=101, direction="minimize"):
    study = optuna.create_study(direction=direction)
    space = {"x": FloatDistribution(0, 1)}
    for x in np.linspace(0, 1, count).tolist():
        study.add_trial(create_trial(params={"x": x}, distributions=space, value=function(x)))
    return study


@pytest.mark.parametrize(("sampler", "n_trials"), [(GlowwormSampler, 60), (RandomSampler, 200)])
def test_himmelblau_has_four_summits(sampler, n_trials):
    counts = [len(summits(run(sampler(seed=seed), himmelblau, n_trials))) for seed in range(10)]
    assert counts.count(4) >= 9


@pytest.mark.parametrize("sampler", [Climber, RandomSampler])
def test_noise_is_not_a_valley(sampler):
    rng = np.random.default_rng(0)
    studies = [run(sampler(seed=s), lambda t: bowl(t) + rng.normal(0, 2), 200) for s in range(10)]
    assert [len(summits(study)) for study in studies].count(1) >= 9


def test_a_slope_gives_one_summit_and_spaced_alternatives():
    peaks = find_peaks(line(lambda x: x, direction="maximize"), n_peaks=4)
    assert [peak.params["x"] for peak in peaks] == pytest.approx([1, 0.8, 0.6, 0.4])
    assert [peak.is_summit for peak in peaks] == [True, False, False, False]
    assert all(peak.value == peak.trial.value for peak in peaks)


def test_near_peaks_count_if_a_valley_parts_them():
    study = line(lambda x: x / 10 - math.cos(20 * math.pi * x), count=201)
    assert [peak.params["x"] for peak in summits(study, n_peaks=3)] == pytest.approx([0, 0.1, 0.2])


def test_tolerance_and_min_distance():
    study = line(lambda x: x)
    assert [peak.value for peak in find_peaks(study, tolerance=0.45)] == [0, 0.2, 0.4]
    assert [peak.value for peak in find_peaks(study, min_distance=0.5)] == [0, 0.5, 1]


def test_a_flat_study_gives_spaced_peaks():
    peaks = find_peaks(line(lambda x: 1.0))
    assert len(peaks) == 5
    pairs = itertools.combinations([peak.params["x"] for peak in peaks], 2)
    assert min(abs(a - b) for a, b in pairs) >= 0.2 - 1e-9


def test_no_usable_trial_gives_an_empty_list():
    assert find_peaks(optuna.create_study()) == []
    peaks = find_peaks(run(RandomSampler(), lambda trial: bowl(trial) + math.inf, 3))
    assert peaks == []
    assert "No peaks" in str(peaks)


def test_trials_without_parameters_give_one_peak():
    study = run(GlowwormSampler(), lambda trial: -trial.number, 3)
    assert [peak.value for peak in find_peaks(study)] == [-1]


def test_changing_a_peak_leaves_the_study_alone():
    study = line(lambda x: x)
    peak = find_peaks(study)[0]
    peak.params["x"] = peak.trial.params["x"] = 7
    assert study.best_params == {"x": 0}


def test_peaks_print_as_a_table_and_convert_to_a_frame():
    def objective(trial):
        trial.set_user_attr("size", 3)
        return len(trial.suggest_categorical("kind", ["<b>", "a\nbc"]))

    peaks = find_peaks(run(GlowwormSampler(seed=0), objective, 2))
    header, first, second = (row.split() for row in str(peaks).splitlines()[:3])
    assert header == ["peak", "trial", "value", "type", "kind"]
    assert (first[2:], second[-1]) == (["3", "summit", "<b>"], r"'a\nbc'")
    assert "<b>" not in peaks._repr_html_()
    frame = peaks.to_dataframe()
    assert list(frame) == ["number", "value", "is_summit", "params_kind", "user_attrs_size"]
    assert frame["value"].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_peaks": 0}, "n_peaks must be at least 1"),
        ({"min_distance": 2}, "min_distance must be from 0 to 1"),
        ({"tolerance": -1}, "tolerance must be from 0"),
        ({"tolerance": math.nan}, "tolerance must be from 0"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        find_peaks(optuna.create_study(), **options)


def test_a_narrowed_range_is_the_measure():
    study = line(lambda x: x, count=11)
    space = {"x": FloatDistribution(0, 0.1)}
    for x in (0.01, 0.03, 0.05):
        study.add_trial(create_trial(params={"x": x}, distributions=space, value=x))
    assert [peak.value for peak in find_peaks(study, 4)] == [0, 0.03, 0.05, 0.1]


def test_the_best_trial_comes_first_even_outside_the_latest_range():
    study = line(lambda x: x, count=11)
    study.optimize(lambda trial: trial.suggest_float("x", 0.9, 1), n_trials=5)
    assert find_peaks(study)[0].value == 0


def test_repeats_are_one_setting():
    study = optuna.create_study()
    for x in (0, 1, 0, 1):
        study.enqueue_trial({"x": x})
    study.optimize(lambda trial: trial.suggest_int("x", 0, 1) - trial.number / 10, n_trials=4)
    assert [peak.trial.number for peak in find_peaks(study, min_distance=0)] == [2, 3]


@pytest.mark.parametrize(("sign", "direction"), [(1, "minimize"), (-1, "maximize")])
def test_repeats_are_ranked_and_shown_by_their_mean(sign, direction):
    study, space = optuna.create_study(direction=direction), {"x": FloatDistribution(0, 1)}
    for x, loss in [(0, 1), (0, 9), (1, 2), (1, 4), (0.5, 4)]:
        study.add_trial(create_trial(params={"x": x}, distributions=space, value=sign * loss))
    peaks = find_peaks(study)
    assert [(sign * p.value, p.n_runs) for p in peaks] == [(3, 2), (4, 1), (5, 2)]
    assert "runs" in str(peaks).splitlines()[0]


@pytest.mark.parametrize("losses", [[0.1] * 3, [0.1, 0.7, 30.3, 1e-9], [1, 1.7e308, 1.7e308]])
def test_the_mean_of_repeats_is_the_same_in_any_order(losses):
    means = set()
    for order in set(itertools.permutations(losses)):
        study = optuna.create_study()
        study.add_trials(create_trial(value=loss) for loss in order)
        means.add(find_peaks(study)[0].value)
    assert means == {statistics.mean(losses)}


def test_a_huge_value_is_shown_as_it_is():
    assert find_peaks(line(lambda x: 1e308 * x, count=2))[-1].value == 1e308


def test_a_narrow_range_is_printed_with_the_digits_that_it_needs():
    study = optuna.create_study()
    study.enqueue_trial({"beta": 0.99997})
    study.optimize(lambda trial: trial.suggest_float("beta", 0.999, 0.99999), n_trials=1)
    assert str(find_peaks(study)).splitlines()[1].endswith(" 0.99997")
