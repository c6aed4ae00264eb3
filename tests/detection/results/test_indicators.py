from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from optuna_glowworm.detection import Detector, Task
from optuna_glowworm.detection.results.indicators import cluttered, measure
from optuna_glowworm.detection.training.frames import Frames, box_mask
from tests.detection.toy import Toy


@pytest.fixture
def frames(squares, tmp_path):
    with closing(Frames(squares.samples[:3], 128, tmp_path)) as frames:
        yield frames


def test_indicators_tell_models_apart(frames):
    task = Task(classes=("square",), image_size=128, small_box=32, large_box=32)
    exact, loose, blind = (
        measure(Detector(Toy(shift), {}, task, 0.5), frames)[0] for shift in (0, 4, 60)
    )
    assert [exact["AP50"], exact["AP75"], loose["AP50"], loose["AP75"]] == pytest.approx(
        [1, 1, 1, 0]
    )
    # The toy's fixed threshold survives clutter and glare, but not dusk.
    assert exact["background_sensitivity"] == 0
    assert exact["light_sensitivity"] == pytest.approx(0.5)
    assert blind["light_sensitivity"] == blind["background_sensitivity"] == 1
    assert exact["n_parameters"] == 1


def test_clutter_changes_the_background_alone(frames):
    for clean, changed in zip(frames, cluttered(frames), strict=True):
        inside = box_mask(clean.boxes, clean.pixels.shape)
        assert np.array_equal(clean.pixels[inside], changed.pixels[inside])
        assert changed.pixels[~inside].std() > 5


def test_a_large_split_is_changed_in_part_and_compared_with_that_part(squares, tmp_path):
    task = Task(classes=("square",), image_size=32, small_box=8, large_box=8)
    model, seen = Toy(0), []
    model.register_forward_pre_hook(lambda _, inputs: seen.extend(inputs[0]))
    hit = squares.samples[0]
    missed = replace(hit, boxes=hit.boxes + 60)
    samples = [hit if n % 2 == 0 else missed for n in range(299)]  # the part is every second one
    with closing(Frames(samples, 32, tmp_path)) as frames:
        metrics, _ = measure(Detector(model, {}, task, 0.5), frames, latency=1)
    assert metrics["AP50"] < 0.6
    assert metrics["light_sensitivity"] == pytest.approx(0.5, abs=0.02)
    assert len(seen) == 299 + 3 * 150
