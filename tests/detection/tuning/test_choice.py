from dataclasses import replace

import pytest

from optuna_glowworm.detection import HEATMAP, load_results
from optuna_glowworm.detection.tuning.choice import base_of, race_winner
from optuna_glowworm.detection.tuning.space import hurried
from optuna_glowworm.detection.tuning.trained import Trained, noise
from tests.detection.toy import RUN_V2


def model(trial, *parts, **facts):
    return Trained(
        trial=trial,
        weights="",
        folder="",
        training=[{"params": {"width": trial}, "epochs": 1}],
        costs={},
        value=sum(parts) / len(parts) if parts else None,
        parts=parts,
        **facts,
    )


def test_scenes_that_are_hard_for_both_models_add_no_noise():
    assert noise(model(1, 0.2, 0.9), model(0, 0.1, 0.8)) == pytest.approx(0)
    assert noise(model(1, 0.3, 0.7), model(0, 0.1, 0.8)) == pytest.approx(0.45)
    assert noise(model(1, 0.9), model(0, 0.1)) == 1  # one image tells nothing


@pytest.mark.parametrize(("known", "rival", "winner"), [(0.2, 0.28, 0), (0.2, 0.32, 1), (0, 0, 0)])
def test_the_known_setting_loses_only_to_a_large_lead(known, rival, winner):
    assert race_winner([model(1, rival), model(0, known)], {"width": 0}, 100).trial == winner


@pytest.mark.parametrize(("epochs", "winner"), [(10, 1), (100, 0)])
def test_smaller_images_win_only_if_the_known_setting_would_get_few_epochs(epochs, winner):
    rival = replace(model(1, 0.9), training=[{"params": {"width": 1, "image_size": 96}}])
    assert race_winner([model(0, 0.1), rival], {"width": 0}, epochs).trial == winner


@pytest.mark.parametrize(("small_box", "size"), [(60, 128), (13, 192), (8, 256)])
def test_the_known_setting_s_rival_still_sees_the_small_boxes(small_box, size):
    known = HEATMAP.start | {"image_size": 256}
    rival = hurried(known, HEATMAP.space, small_box)
    assert rival == known | {"image_size": size, "batch_size": 12, "lr": 0.008}


@pytest.mark.parametrize(("parts", "base"), [((0.4, 0.55), 1), ((0.3, 0.3), 0), ((), 0)])
def test_further_training_replaces_the_base_unless_it_did_harm_or_is_unscored(parts, base):
    models = [model(0, 0.5, 0.5, is_base=True), model(1, *parts, is_base=True)]
    assert base_of(models).trial == base


@pytest.mark.parametrize(("noise", "chosen"), [(0.05, 0), (0.03, 0), (0.01, 1)])
def test_a_faster_peak_is_recommended_only_if_it_is_surely_close(noise, chosen):
    results = load_results(RUN_V2)
    base = replace(results.peaks[0], value=0.3)
    faster = base.metrics | {"latency_ms": base.metrics["latency_ms"] / 2}
    peaks = base, replace(base, trial=1, value=0.32, noise=noise, metrics=faster)
    facts = {"trial": 0, "value": 0.3, "is known": True, **base.metrics}
    results = replace(results, peaks=peaks, setup=results.setup | {"base": facts})
    assert results.choose().trial == chosen
    assert ("too small to tell trial 0 from 1" in str(results)) == (chosen == 0)
    assert "Trial 1 against trial 0: +0.020" in str(results)
