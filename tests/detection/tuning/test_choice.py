from dataclasses import replace
from types import SimpleNamespace

import optuna
import pytest

from optuna_glowworm.detection import load_results
from optuna_glowworm.detection.results.table import reason_for
from optuna_glowworm.detection.study.trained import Trained, base_of
from optuna_glowworm.detection.training.noise import noise
from optuna_glowworm.detection.tuning.choice import choose_peaks
from tests.detection.toy import RUN_V2


def model(trial, *parts, **facts):
    return Trained(
        trial=trial,
        weights="",
        folder="",
        training=[{"params": {"width": trial}, "epochs": 1}],
        costs={},
        value=sum(parts) / len(parts) if parts else 0.0,
        parts=parts,
        **facts,
    )


def test_scenes_that_are_hard_for_both_models_add_no_noise():
    assert noise((0.2, 0.9), (0.1, 0.8)) == pytest.approx(0)
    assert noise((0.3, 0.7), (0.1, 0.8)) == pytest.approx(0.45)
    assert noise((0.9,), (0.1,)) == 1  # one image tells nothing


@pytest.mark.parametrize(("parts", "base"), [((0.5, 0.5), 1), ((0.4, 0.5), 0), ((), 0)])
def test_further_training_replaces_the_base_unless_it_did_harm_or_is_unscored(parts, base):
    models = [model(0, 0.5, 0.5, is_base=True), model(1, *parts, is_base=True)]
    assert base_of(models).trial == base


def beside_a_base(base_value, value, noise, share_of_latency):
    results = load_results(RUN_V2)
    base = replace(results.peaks[0], value=base_value)
    metrics = base.metrics | {"latency_ms": base.metrics["latency_ms"] * share_of_latency}
    peaks = base, replace(base, trial=1, value=value, noise=noise, metrics=metrics)
    facts = {"trial": 0, "value": base_value, "is known": True, **base.metrics}
    return replace(results, peaks=peaks, setup=results.setup | {"base": facts})


@pytest.mark.parametrize(("noise", "chosen"), [(0.05, 0), (0.035, 0), (0.01, 1)])
def test_a_faster_peak_is_recommended_only_if_it_is_surely_close(noise, chosen):
    results = beside_a_base(0.3, 0.32, noise, 0.5)
    assert results.choose().trial == chosen
    assert ("too small to tell trial 0 from 1" in str(results)) == (chosen == 0)
    assert "Trial 1 against trial 0: +0.020" in str(results)


@pytest.mark.parametrize("share_of_latency", [0.5, 2])
@pytest.mark.parametrize(("noise", "trial"), [(0.01, 1), (0.045, 1), (0.07, 1), (0.2, 0)])
def test_a_peak_far_below_the_top_is_never_said_to_be_near_it(noise, trial, share_of_latency):
    results = beside_a_base(0.648, 0.701, noise, share_of_latency)
    chosen = results.choose()
    assert chosen.trial == trial
    reason = reason_for(chosen, results, "latency_ms", 0.02)
    assert ("within 0.02" if trial else "trial 1 leads it by 0.053") in reason


def widths_listed(*models, tolerance=None, n_peaks=5):
    """Each model is a width, which is also its latency, and its scores. The first is the base."""
    trained = [
        replace(model(width, *parts, is_base=not number), costs={"latency_ms": float(width)})
        for number, (width, parts) in enumerate(models)
    ]
    space = {"width": optuna.distributions.IntDistribution(1, 100)}
    job = SimpleNamespace(
        models=lambda: trained,
        cost="latency_ms",
        min_distance=1e-3,
        settings=SimpleNamespace(tolerance=tolerance),
        trainer=SimpleNamespace(recipe=SimpleNamespace(space=space)),
    )
    return [peak.trial for peak, _ in choose_peaks(job, n_peaks)]


def test_the_highest_score_is_listed_beside_a_long_front_even_if_it_may_be_luck():
    cheaper = [(width, [0.5 - 0.1 / width] * 4) for width in range(1, 7)]
    widths = widths_listed((8, [0.5] * 4), (16, [0.41, 0.61] * 2), *cheaper)
    assert (len(widths), widths[0]) == (5, 8)
    assert 16 in widths


@pytest.mark.parametrize(("n_peaks", "widths"), [(1, [8]), (3, [8, 6, 4]), (4, [8, 16, 6, 4])])
def test_a_lead_that_may_be_luck_takes_no_place_from_two_cheaper_models(n_peaks, widths):
    others = (16, [0.41, 0.61] * 2), (6, [0.48] * 4), (4, [0.46] * 4)
    assert widths_listed((8, [0.5] * 4), *others, n_peaks=n_peaks) == widths


@pytest.mark.parametrize("lucky", [[80, 160], [81], [60]])
def test_models_that_may_lead_by_luck_leave_the_cheapest_its_place(lucky):
    leaders = [(width + 1, [0.41, 0.61 + width / 1e4] * 2) for width in lucky]
    cheaper = (50, [0.48] * 4), (44, [0.47] * 4), (20, [0.46] * 4)
    widths = widths_listed((80, [0.5] * 4), *leaders, *cheaper, n_peaks=4)
    assert (len(widths), widths[0], widths[-1]) == (4, 80, 20)


def test_a_worse_model_is_listed_only_if_it_is_a_tenth_cheaper_than_every_better_one():
    scores = {100: 0.5, 99: 0.49, 96: 0.4, 89: 0.45, 85: 0.44, 60: 0.3, 70: 0.29}
    assert widths_listed(*((width, [value] * 2) for width, value in scores.items())) == [
        100,
        89,
        60,
    ]


@pytest.mark.parametrize(
    ("parts", "widths"), [((0.46, 0.5), [100, 60, 75]), ((0.48, 0.48), [100, 60])]
)
def test_a_smaller_model_s_luck_does_not_hide_one_that_may_be_as_good_as_the_first(parts, widths):
    others = (75, parts), (60, (0.47, 0.51)), (95, (0.46, 0.5)), (130, (0.46, 0.5))
    assert widths_listed((100, (0.5, 0.5)), *others) == widths


@pytest.mark.parametrize(("tolerance", "widths"), [(None, [9, 5]), (0.1, [9]), (1, [9, 5, 1])])
def test_under_half_of_the_base_s_score_is_listed_only_on_request(tolerance, widths):
    models = (9, [0.5] * 2), (5, [0.3] * 2), (1, [0.2] * 2)
    assert widths_listed(*models, tolerance=tolerance) == widths
