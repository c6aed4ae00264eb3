import pytest
import torch

from optuna_glowworm.detection import SMALL_FCOS, Task
from tests.detection.toy import ONE_FCOS, tune


def test_the_real_detector_learns(squares, tmp_path):
    [peak] = tune(squares, tmp_path, recipe=ONE_FCOS, n_trials=1, epochs=15).peaks
    assert peak.metrics["AP50"] > 0.9
    sample = squares.samples[7]
    [found, *_] = peak.load().predict(sample.path, min_score=0)
    assert found.label == "square"
    assert found.box == pytest.approx(sample.boxes[0], abs=6)


@pytest.mark.parametrize(("small", "large"), [(3, 9), (20, 120), (60, 300)])
def test_any_size_of_box_and_image_trains(small, large):
    task = Task(classes=("a", "b"), image_size=70, small_box=small, large_box=large)
    model = SMALL_FCOS.build({"width": 8, "depth": 1, "head": 2}, task)
    targets = [
        {"boxes": torch.tensor([[1.0, 1, 60, 5]]), "labels": torch.tensor([2])},
        {"boxes": torch.empty(0, 4), "labels": torch.empty(0, dtype=int)},
    ]
    losses = model([torch.rand(3, 7, 70), torch.rand(3, 70, 33)], targets)
    assert torch.isfinite(sum(losses.values()))
