import json
from dataclasses import replace

import numpy as np
import onnxruntime
import pytest
import torch
from PIL import Image
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from optuna_glowworm.detection import DetectionError, Detector, Task, load_results
from optuna_glowworm.detection.models.builtin import MODELS
from tests.detection.toy import RUN_V1, Fixed, Toy, untrained

TASK = Task(classes=("cat", "Vögel", "dog"), image_size=64, small_box=8, large_box=40)


def exported(detector, folder, **options):
    return onnxruntime.InferenceSession(detector.export(folder / "model.onnx", **options))


def assert_same(session, detector, pixels, **options):
    boxes, scores, labels = session.run(None, {"image": pixels})
    found = detector.predict(pixels, **options)
    np.testing.assert_allclose(scores, [one.score for one in found], atol=1e-4)
    # A blank image gives many boxes one score, and those may come in any order.
    gaps = cdist(boxes, np.reshape([one.box for one in found], (-1, 4)), "chebyshev")
    same = (gaps <= 0.05) & (np.abs(scores[:, None] - [one.score for one in found]) <= 1e-4)
    same &= labels[:, None] == [detector.task.classes.index(one.label) for one in found]
    assert same[linear_sum_assignment(same, maximize=True)].all()
    return len(found)


def test_a_stored_peak_gives_the_same_boxes_in_onnxruntime(squares, tmp_path):
    detector = load_results(RUN_V1).peaks[0].load()
    session = exported(detector, tmp_path, min_score=0.3)
    with Image.open(squares.samples[7].path) as file:
        image = file.convert("RGB")
    for size in [(128, 96), (64, 48), (37, 41), (500, 701), (1921, 1080)]:
        assert assert_same(session, detector, np.array(image.resize(size)), min_score=0.3) >= 1
    for shape in [(96, 128, 3), (1, 1, 3), (3, 900, 3)]:
        assert assert_same(session, detector, np.full(shape, 30, np.uint8), min_score=0.3) == 0


@pytest.mark.parametrize("name", MODELS)
def test_every_built_in_model_gives_the_same_boxes(name, tmp_path):
    detector = untrained(MODELS[name], TASK)
    rng = np.random.default_rng(0)
    images = [
        rng.integers(256, size=(*s, 3), dtype=np.uint8) for s in [(48, 64), (64, 22), (128, 128)]
    ]
    # The lowest scores lie too close together to be ranked alike by two runtimes.
    least = min(detector.predict(pixels)[:3][-1].score for pixels in images) - 1e-3
    detector = replace(detector, min_score=least)
    session = exported(detector, tmp_path)
    assert all(assert_same(session, detector, pixels) for pixels in images)
    assert_same(session, detector, np.zeros((2, 200, 3), np.uint8))


def test_one_object_gets_one_class_and_the_file_names_the_classes(tmp_path):
    rows = [
        (10, 10, 30, 30, 0.6, 1),  # the next box again, as another class
        (10, 10, 30, 31, 0.9, 2),
        (12, 12, 18, 18, 0.5, 3),  # a small thing on a large one
        (40, 10, 60, 30, 0.95, 0),  # background
        (40, 10, 60, 30, 0.4, 1),
        (0, 0, 5, 5, 0.1, 1),
    ]
    detector = Detector(Fixed(rows), {}, TASK, 0.25)
    pixels = np.zeros((128, 128, 3), np.uint8)
    assert [one.label for one in detector.predict(pixels)] == ["Vögel", "dog", "cat"]
    session = exported(detector, tmp_path)
    assert_same(session, detector, pixels)
    facts = session.get_modelmeta().custom_metadata_map
    assert {name: json.loads(text) for name, text in facts.items()} == {
        "format_version": 1,
        "classes": list(TASK.classes),
        "image_size": 64,
        "min_score": 0.25,
    }


class Unknown(Toy):
    def _find(self, image):
        return super()._find(image.cummax(1).values)


class ThroughNumpy(Toy):
    def _find(self, image):
        return super()._find(image) | {"scores": torch.tensor([image.numpy().mean()])}


@pytest.mark.parametrize(
    ("model", "cause"),
    [(Unknown(0), "cummax"), (ThroughNumpy(0), "other boxes"), (Toy(0), "Reduce|other boxes")],
)
def test_a_model_that_cannot_be_traced_is_refused_and_an_older_file_stays(model, cause, tmp_path):
    path = tmp_path / "model.onnx"
    path.write_text("older")
    with pytest.raises(DetectionError, match=f"cannot be exported.*({cause}).*no Python branch"):
        Detector(model, {}, TASK, 0.5).export(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]


def test_a_check_that_saw_no_box_says_so(tmp_path):
    with pytest.warns(UserWarning, match="unchecked"):
        Detector(Fixed([(0, 0, 9, 9, 0.9, 0)]), {}, TASK, 0.5).export(tmp_path / "model.onnx")


def test_bad_arguments_are_refused(tmp_path):
    detector = Detector(Toy(0), {}, TASK, 0.5)
    (tmp_path / "file").touch()
    with pytest.raises(DetectionError, match=r"ends in \.onnx"):
        detector.export(tmp_path / "trial-0.pt")
    with pytest.raises(DetectionError, match="cannot write"):
        detector.export(tmp_path / "file" / "model.onnx")
    with pytest.raises(DetectionError, match="from 0 to 1"):
        detector.export(tmp_path / "model.onnx", min_score=50)
