"""The number of objects that a detector returns follows the data."""

from dataclasses import replace

import numpy as np
import onnxruntime
import pytest
import torch
from torchvision.models.detection import RetinaNet
from torchvision.models.detection.anchor_utils import AnchorGenerator

from optuna_glowworm.detection import HEATMAP, Recipe, Task, load_detector
from optuna_glowworm.detection.models.builtin import MODELS
from optuna_glowworm.detection.models.detector import save_detector
from tests.detection.toy import RUN_V1, TOY, tune, untrained

TASK = Task(classes=("seed",), image_size=256, small_box=4, large_box=5, most_objects=196)
NOISE = np.random.default_rng(0).integers(256, size=(256, 256, 3), dtype=np.uint8)


def build_retinanet(params, task):
    backbone = torch.nn.Conv2d(3, 4, 8, stride=8)
    anchors = AnchorGenerator([(4,)], [(1.0,)])
    size = {"min_size": task.image_size, "max_size": task.image_size}
    return RetinaNet(backbone, task.num_classes, anchor_generator=anchors, **size)


OWN = Recipe(name="own", space=TOY.space, build=build_retinanet)


@pytest.mark.parametrize("recipe", [*MODELS.values(), OWN], ids=lambda recipe: recipe.name)
def test_a_saved_detector_has_room_for_its_fullest_image(recipe, tmp_path):
    save_detector(untrained(recipe, TASK), recipe, tmp_path / "seeds.pt")
    model = load_detector(tmp_path / "seeds.pt", recipe=recipe).model
    with torch.no_grad():
        [found] = model([torch.rand(3, 256, 256)])
    assert 350 < len(found["boxes"]) <= 2 * 196  # a second stage suppresses some of its proposals


@pytest.mark.parametrize(("most_objects", "limit"), [(0, 100), (30, 100), (196, 392), (5000, 2000)])
def test_predict_and_onnx_share_the_limit_and_predict_warns_at_it(most_objects, limit, tmp_path):
    detector = untrained(HEATMAP, replace(TASK, most_objects=most_objects))
    with pytest.warns(UserWarning, match=f"more than the {limit:,} objects"):
        assert len(detector.predict(NOISE)) == limit
    if most_objects == 196:
        session = onnxruntime.InferenceSession(detector.export(tmp_path / "seeds.onnx"))
        assert len(session.run(None, {"image": NOISE})[0]) == limit


def test_a_run_takes_the_count_from_its_data(squares, tmp_path):
    first, *others = squares.samples
    boxes = np.tile(first.boxes, (120, 1))
    full = replace(first, boxes=boxes, labels=np.ones(120, int), crowd=np.zeros(120, bool))
    [peak] = tune(replace(squares, samples=(full, *others)), tmp_path, n_trials=1).peaks
    assert peak.load(recipe=TOY).task.most_objects == 120


def test_weights_of_the_first_format_keep_their_limit():
    assert load_detector(RUN_V1 / "weights" / "trial-0.pt").model.detections_per_img == 100
