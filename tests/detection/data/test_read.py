import warnings

import pytest
from PIL import Image

from optuna_glowworm.detection import DetectionError, read_data
from optuna_glowworm.detection.data.dataset import fingerprint
from optuna_glowworm.detection.data.read import read_quietly
from tests.detection.data import exports
from tests.detection.data.exports import (
    BOXES,
    EXPORTS,
    SPLIT_OF,
    WITH_SPLITS,
    boxes_of,
    edit_coco,
    write,
)

COCO, VOC, YOLO = exports.label_studio_coco, exports.label_studio_voc, exports.label_studio_yolo


@pytest.mark.parametrize("export", EXPORTS)
def test_every_export_gives_the_same_boxes_and_its_own_splits(export, tmp_path):
    export(tmp_path)
    data = read_quietly(tmp_path)
    assert str(data) == "4 images, 4 boxes, 2 classes"
    assert boxes_of(data) == BOXES
    assert all("without a label file" in note for note in data.notes)
    splits = {sample.path.stem: sample.split for sample in data.samples}
    assert splits == (SPLIT_OF if export in WITH_SPLITS else dict.fromkeys(BOXES))


def test_formats_share_a_fingerprint_which_a_moved_box_changes(tmp_path):
    for export in (COCO, VOC, YOLO):
        export(tmp_path / export.__name__)
    [digest] = {fingerprint(read_data(folder)) for folder in tmp_path.iterdir()}
    edit_coco(tmp_path / COCO.__name__, lambda c: c["annotations"][0].update(bbox=[9, 5, 16, 15]))
    assert fingerprint(read_data(tmp_path / COCO.__name__)) != digest


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(export, encoding, tmp_path):
    export(tmp_path)
    for path in list(tmp_path.rglob("*.*")):
        if path.suffix == ".jpg":
            with Image.open(path) as image:
                image.save(path.with_suffix(".PNG"))
            path.unlink()
        else:
            text = path.read_text(encoding="utf-8").rstrip().replace("\n", "\r\n")
            path.write_bytes(text.encode(encoding))
    write(tmp_path / "__MACOSX" / "._a.xml", "junk")
    assert boxes_of(read_quietly(tmp_path)) == BOXES


@pytest.mark.parametrize(
    ("export", "name"),
    [
        (COCO, "result.json"),
        (exports.roboflow_yolo, "data.yaml"),
        (VOC, "Annotations"),
        (exports.cvat_xml, "annotations.xml"),
        (exports.label_studio_json, "project-1.json"),
        (exports.label_studio_min, "result.json"),
    ],
)
def test_the_labels_may_be_named_in_place_of_the_folder(export, name, tmp_path):
    export(tmp_path)
    assert boxes_of(read_data(tmp_path / name)) == BOXES


def test_a_data_yaml_may_point_out_of_its_folder(tmp_path):
    exports.roboflow_yolo(tmp_path)
    (tmp_path / "config").mkdir()
    config = (tmp_path / "data.yaml").rename(tmp_path / "config" / "data.yaml")
    assert boxes_of(read_data(config)) == BOXES


def test_a_polygon_gives_its_bounding_box(tmp_path):
    YOLO(tmp_path)
    write(tmp_path / "labels" / "d.txt", "0 0.1 0.2 0.5 0.1 0.3 0.6\n")
    with pytest.warns(UserWarning, match="1 polygons"):
        assert boxes_of(read_data(tmp_path))["d"] == [("drone", (8, 5, 40, 30))]


def test_bad_boxes_are_mended_with_one_counted_warning(tmp_path):
    COCO(tmp_path)
    place = {"image_id": 2**40 + 3, "category_id": 0}
    boxes = ([5, 5, 0, 9], [5, 5, 9, 0], [90, 5, 9, 9], [70, -5, 20, 15], [9, 9, -4, 4])
    added = [{**place, "bbox": box} for box in boxes]
    added.append({**place, "bbox": [0, 0, 30, 30], "iscrowd": 1})
    edit_coco(tmp_path, lambda content: content["annotations"].extend(added))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = read_data(tmp_path)
    [message] = (str(warning.message) for warning in caught)
    for part in (
        "2 zero-area",
        "1 boxes outside",
        "1 boxes were clipped",
        "1 inside-out",
        "1 crowd",
    ):
        assert part in message
    assert str(data) == "4 images, 5 boxes, 2 classes"
    sample = data.samples[-1]
    assert sample.boxes[~sample.crowd].tolist() == [[70, 0, 80, 10]]


def test_a_class_without_a_name_goes_by_its_number(tmp_path):
    COCO(tmp_path)
    edit_coco(tmp_path, lambda content: content["categories"][2].update(name=None))
    with pytest.warns(UserWarning, match="1 categories have no name"):
        assert read_data(tmp_path).classes == ("17", "drone")


def test_boxes_follow_an_image_that_was_resized(tmp_path):
    VOC(tmp_path)
    Image.new("L", (160, 100)).save(tmp_path / "images" / "c.jpg")
    with pytest.warns(UserWarning, match="boxes were scaled"):
        assert boxes_of(read_data(tmp_path))["c"] == [("Möwe & co", (2, 4, 22, 26))]


@pytest.mark.parametrize(
    ("export", "name", "text", "reason"),
    [
        (COCO, "result.json", '{"images": [', "not valid JSON"),
        (COCO, "result.json", "[]", "is not COCO"),
        (COCO, "images/a.jpg", "", "not a readable image"),
        (VOC, "Annotations/a.xml", "<annotation><object>", "not valid XML"),
        (VOC, "Annotations/a.xml", "<annotation><object/></annotation>", "<name> is missing"),
        (VOC, "Annotations/z.xml", "<annotation/>", "'z.jpg' is not under"),
        (YOLO, "labels/a.txt", "0 .5 .5 .1 .1\n0 .5 .5", "line 2: expected"),
        (YOLO, "labels/a.txt", "3 .5 .5 .1 .1", "from 0 to 2"),
        (YOLO, "labels/a.txt", "0 40 25 10 10", "not pixels"),
        (YOLO, "labels/a.txt", "0 nan .5 .1 .1", "not a number"),
        (exports.labelme, "a.json", '{"vers', "not valid JSON"),
        (exports.labelme, "a.json", '{"shapes": [{"label": "x", "points": []}]}', "no points"),
        (exports.labelme, "a.json", '{"shapes": [{"label": null, "points": [[1, 2]]}]}', "empty"),
        (exports.cvat_xml, "annotations.xml", "<annotations><image/></annotations>", "'name' is"),
        (exports.label_studio_json, "project-1.json", '[{"result": [', "not valid JSON"),
        (exports.roboflow_yolo, "data.yaml", "names: [a", "not valid YAML"),
    ],
)
def test_a_broken_file_is_named(export, name, text, reason, tmp_path):
    export(tmp_path)
    write(tmp_path / name, text)
    with pytest.raises(DetectionError, match=reason) as caught:
        read_data(tmp_path)
    assert str(tmp_path / name) in str(caught.value)


def test_all_problems_are_named_at_once(tmp_path):
    COCO(tmp_path)
    (tmp_path / "images" / "a.jpg").unlink()
    cut = tmp_path / "images" / "c.jpg"
    cut.write_bytes(cut.read_bytes()[:-900])
    edit_coco(tmp_path, lambda content: content["annotations"][2].update(category_id=5))
    with pytest.raises(DetectionError, match=r"(?s)3 problem.*a\.jpg.*the id 5.*c\.jpg"):
        read_data(tmp_path)


def test_paths_that_hold_no_data_set(tmp_path):
    exports.write_images(tmp_path)
    write(tmp_path / "set.zip", "PK")
    for name, reason in {"no": "does not exist", "": "no labels", "set.zip": "unpack"}.items():
        with pytest.raises(DetectionError, match=reason):
            read_data(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("halmstad_drone_ir", "868 images, 1066 boxes, 4 classes"),
        ("bccd", "364 images, 4886 boxes, 3 classes"),
    ],
)
def test_real_data(name, summary, real_data):
    assert str(read_quietly(real_data(name))) == summary
