import json
import sys
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
import onnxruntime
import pytest
import torch
from PIL import Image
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from optuna_glowworm.detection import DetectionError, Detector, Task, load_results
from optuna_glowworm.detection.models.builtin import MODELS
from tests.detection.toy import RUN_V1, RUN_V2, Fixed, Toy, untrained

TASK = Task(classes=("cat", "Vögel", "dog"), image_size=64, small_box=8, large_box=40)


def in_onnxruntime(path):
    session = onnxruntime.InferenceSession(path)
    return lambda pixels: session.run(None, {"image": pixels})


def in_openvino(path):
    if find_spec("openvino_telemetry"):
        pytest.skip("OpenVINO would send telemetry: pip uninstall openvino-telemetry")
    openvino = pytest.importorskip("openvino", reason="pip install --no-deps openvino")
    options = {"INFERENCE_PRECISION_HINT": "f32", "INFERENCE_NUM_THREADS": 1}
    model = openvino.Core().compile_model(path, "CPU", options)
    return lambda pixels: model(pixels).to_tuple()


def assert_same(run, detector, pixels, **options):
    boxes, scores, labels = run(pixels)
    found = detector.predict(pixels, **options)
    np.testing.assert_allclose(scores, [one.score for one in found], atol=1e-4)
    # A blank image gives many boxes one score, and those may come in any order.
    gaps = cdist(boxes, np.reshape([one.box for one in found], (-1, 4)), "chebyshev")
    same = (gaps <= 0.05) & (np.abs(scores[:, None] - [one.score for one in found]) <= 1e-4)
    same &= labels[:, None] == [detector.task.classes.index(one.label) for one in found]
    assert same[linear_sum_assignment(same, maximize=True)].all()
    return len(found)


RUNTIMES = pytest.mark.parametrize("runtime", [in_onnxruntime, in_openvino])


@RUNTIMES
@pytest.mark.parametrize("stored", [RUN_V1, RUN_V2], ids=["small-fcos", "heatmap"])
def test_a_stored_peak_gives_the_same_boxes(runtime, stored, squares, tmp_path):
    detector = load_results(stored).peaks[0].load()
    run = runtime(detector.export(tmp_path / "model.onnx", min_score=0.3))
    with Image.open(squares.samples[7].path) as file:
        image = file.convert("RGB")
    for size in [(128, 96), (64, 48), (37, 41), (500, 701), (1921, 1080)]:
        assert assert_same(run, detector, np.array(image.resize(size)), min_score=0.3) >= 1
    for shape in [(96, 128, 3), (1, 1, 3), (3, 900, 3)]:
        assert assert_same(run, detector, np.full(shape, 30, np.uint8), min_score=0.3) == 0


class Echo(Toy):
    """Gives some of the pixels that it sees as its boxes."""

    def _find(self, image):
        boxes = 255 * image.flatten()[::5][:200].reshape(50, 4)
        scores, labels = torch.linspace(1, 0.5, 50), torch.ones(50, dtype=int)
        return {"boxes": boxes, "scores": scores, "labels": labels}


@RUNTIMES
def test_fine_detail_is_resized_as_pillow_does(runtime, tmp_path):
    detector, rng = Detector(Echo(0), {}, TASK, 0.0), np.random.default_rng(0)
    run = runtime(detector.export(tmp_path / "model.onnx"))
    for shape in [(20, 31), (64, 64), (65, 128), (479, 641), (900, 300)]:
        pixels = rng.integers(256, size=(*shape, 3), dtype=np.uint8)
        wanted = [one.box for one in detector.predict(pixels)]
        np.testing.assert_allclose(run(pixels)[0], wanted, atol=1.1 * max(shape) / 64)  # 1 level


@pytest.mark.parametrize(("given", "kept"), [(None, "1"), ("0", "0")])
def test_telemetry_is_off_unless_the_user_has_set_it(given, kept, tmp_path, monkeypatch):
    (tmp_path / "onnxruntime.py").write_text(
        "import os\nraise SystemExit(os.environ.get('ORT_DISABLE_TELEMETRY'))"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "onnxruntime")
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY")
    if given:
        monkeypatch.setenv("ORT_DISABLE_TELEMETRY", given)
    with pytest.raises(SystemExit, match=kept):
        Detector(Toy(0), {}, TASK, 0.5).export(tmp_path / "model.onnx")


@pytest.mark.parametrize("name", MODELS)
def test_every_built_in_model_gives_the_same_boxes(name, tmp_path):
    detector = untrained(MODELS[name], TASK)
    rng = np.random.default_rng(0)
    images = [
        rng.integers(256, size=(*s, 3), dtype=np.uint8) for s in [(48, 64), (64, 22), (128, 128)]
    ]
    # The lowest scores lie too close together to be ranked alike by two runtimes.
    everything = partial(replace(detector, min_score=1.0).predict, min_score=0)
    least = min(everything(pixels)[:3][-1].score for pixels in images) - 1e-3
    detector = replace(detector, min_score=least)
    run = in_onnxruntime(detector.export(tmp_path / "model.onnx"))
    assert all(assert_same(run, detector, pixels) for pixels in images)
    assert_same(run, detector, np.zeros((2, 200, 3), np.uint8))


@RUNTIMES
def test_levels_with_odd_sides_give_the_same_boxes(runtime, tmp_path):
    task = replace(TASK, image_size=160, small_box=40, large_box=140)
    detector, rng = untrained(MODELS["heatmap"], task), np.random.default_rng(0)
    detector.model.output.bias.data.fill_(0)
    for shape in [(160, 160), (96, 160), (160, 128), (30, 160)]:
        pixels = rng.integers(256, size=(*shape, 3), dtype=np.uint8)
        least = replace(detector, min_score=1.0).predict(pixels, min_score=0)[:3][-1].score - 1e-5
        run = runtime(detector.export(tmp_path / "model.onnx", min_score=least))
        assert assert_same(run, detector, pixels, min_score=least)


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
    path = detector.export(tmp_path / "model.onnx")
    assert_same(in_onnxruntime(path), detector, pixels)
    facts = onnxruntime.InferenceSession(path).get_modelmeta().custom_metadata_map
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
