"""A model's output inside an export leaves the data as it was."""

import json
import shutil

import pytest

from optuna_glowworm.detection import DetectionError
from optuna_glowworm.detection.data.dataset import fingerprint
from optuna_glowworm.detection.data.read import read_quietly
from tests.detection.data import exports
from tests.detection.data.exports import BOXES, EXPORTS, boxes_of, write, write_images

PLAIN, SCORED = "56 0.5 0.5 0.2 0.2\n", "0 0.5 0.5 0.2 0.2 0.91\n"


def predict(folder, row, with_images=True):
    """As Ultralytics saves them, for an image with objects, an empty one and a new one."""
    for stem in ("a", "d", "webcam_1"):
        write(folder / "labels" / f"{stem}.txt", row)
    if with_images:
        draw(folder, "a", "d", "webcam_1")


def draw(folder, *stems):
    write_images(folder, stems)
    for stem in stems:
        (path := folder / f"{stem}.jpg").write_bytes(path.read_bytes() + b"with boxes")


def state(data):
    return fingerprint(data), [(sample.path, sample.split) for sample in data.samples]


@pytest.mark.parametrize("export", EXPORTS)
def test_what_models_leave_in_any_export(export, tmp_path):
    export(tmp_path)
    before = state(read_quietly(tmp_path))
    predict(tmp_path / "runs/detect/val", PLAIN)
    predict(tmp_path / "test/predict2", PLAIN)
    predict(tmp_path / "output", SCORED, with_images=False)
    exports.write_voc(tmp_path / "my_predictions")
    guess = {"image_id": 1, "category_id": 0, "bbox": [1, 1, 9, 9], "score": 0.5}
    write(tmp_path / "coco_eval.json", json.dumps([guess]))
    content = {"images": [{"id": 1, "file_name": "a.jpg"}], "annotations": [guess]}
    write(tmp_path / "inference/boxes.json", json.dumps(content))
    write(tmp_path / "results/a.csv", "file,class,x1,y1,x2,y2,confidence\na.jpg,x,1,1,9,9,.5")
    draw(tmp_path / "vis/train", "a", "d")
    data = read_quietly(tmp_path)
    assert state(data) == before
    assert "21 files look like a model's predictions" in str(data.notes)


@pytest.mark.parametrize("with_images", [False, True])
@pytest.mark.parametrize(
    ("export", "named", "row"),
    [
        (exports.roboflow_yolo, "data.yaml", PLAIN),
        (exports.cvat_ultralytics, "", PLAIN),
        (exports.label_studio_yolo, "", SCORED),
    ],
)
def test_yolo_predictions_under_any_name(export, named, row, with_images, tmp_path):
    export(tmp_path)
    before = state(read_quietly(tmp_path))
    predict(tmp_path / "test/monday", row, with_images)
    data = read_quietly(tmp_path / named)
    assert state(data) == before
    assert "3 files look like a model's predictions" in str(data.notes)


@pytest.mark.parametrize(
    ("export", "folder"),
    [(exports.label_studio_voc, "images"), (exports.roboflow_yolo, "train/images")],
)
def test_drawings_do_not_count_as_empty_images(export, folder, tmp_path):
    export(tmp_path)
    before = state(read_quietly(tmp_path))
    draw(tmp_path / folder, "a_pred", "annotated-a")
    draw(tmp_path / folder / "visualized", "a")
    draw(tmp_path / "Annotations/vis", "a")
    data = read_quietly(tmp_path)
    assert state(data) == before
    assert "3 images look like copies with boxes" in str(data.notes)


@pytest.mark.parametrize("name", ["output", "annotated", "predictions", "runs/detect/predict"])
@pytest.mark.parametrize("export", [exports.roboflow_coco, exports.labelimg_yolo])
def test_the_only_labels_are_read_whatever_their_folder_is_called(export, name, tmp_path):
    export(tmp_path / name)
    write_images(tmp_path / "raw")
    data = read_quietly(tmp_path)
    assert boxes_of(data) == BOXES
    assert all(sample.path.is_relative_to(tmp_path / name) for sample in data.samples)


def test_predictions_inside_a_folder_that_the_yaml_names(tmp_path):
    exports.roboflow_yolo(tmp_path)
    predict(tmp_path / "test/images/runs/detect/predict", PLAIN)
    assert boxes_of(read_quietly(tmp_path)) == BOXES


@pytest.mark.parametrize(
    ("images", "labels"), [("preds", "preds"), ("preds", "preds/labels"), ("photos", "truth")]
)
def test_predictions_that_the_yaml_leads_to_are_labels(images, labels, tmp_path):
    exports.label_studio_yolo(tmp_path)
    write(tmp_path / "data.yaml", f"train: {images}\nval: images\nnames: {exports.NAMES}")
    write_images(tmp_path / images, ["new"])
    write(tmp_path / labels / "new.txt", SCORED)
    assert boxes_of(read_quietly(tmp_path)) == BOXES | {"new": [("drone", (32, 20, 48, 30))]}


def test_a_split_that_lost_its_images_is_not_taken_for_predictions(tmp_path):
    exports.roboflow_yolo(tmp_path)
    shutil.rmtree(tmp_path / "test/images")
    with pytest.raises(DetectionError, match=r"'c\.jpg' is not under"):
        read_quietly(tmp_path)
