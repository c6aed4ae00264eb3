"""Finding the images of exports whose names do not simply match."""

import json
import shutil

import pytest

from optuna_glowworm.detection import DetectionError
from optuna_glowworm.detection.data.read import read_quietly
from tests.detection.data import exports
from tests.detection.data.exports import (
    BOXES,
    NAMES,
    SPLIT_OF,
    boxes_of,
    write,
    write_coco,
    write_images,
    write_voc,
    write_yolo,
)


@pytest.mark.parametrize("place", ["truth", "annotations/v2"])
@pytest.mark.parametrize("name", ["boxes.json", ""])
def test_labels_in_a_folder_beside_the_images(place, name, tmp_path):
    write_images(tmp_path / "images")
    write_coco(tmp_path / place / "boxes.json")
    assert boxes_of(read_quietly(tmp_path / place / name)) == BOXES


def test_a_missing_image_is_not_taken_from_another_split(tmp_path):
    write_images(tmp_path / "train")
    write_images(tmp_path / "val", ["a"])
    write_coco(tmp_path / "val" / "boxes.json", ["a", "c"])
    with pytest.raises(DetectionError, match=r"'c\.jpg' is not under"):
        read_quietly(tmp_path / "val" / "boxes.json")


@pytest.mark.parametrize("subsets", [("north", "south"), ("train_day", "train_night")])
def test_subsets_whose_images_have_the_same_names(subsets, tmp_path):
    for subset in subsets:
        write_images(tmp_path / "images" / subset)
        write_coco(tmp_path / "annotations" / f"instances_{subset}.json")
    assert str(read_quietly(tmp_path)) == "8 images, 8 boxes, 2 classes"
    one = read_quietly(tmp_path / "annotations" / f"instances_{subsets[1]}.json")
    assert {sample.path.parent.name for sample in one.samples} == {subsets[1]}


@pytest.mark.parametrize("export", [exports.labelimg_voc, exports.labelimg_yolo, exports.labelme])
def test_label_files_that_keep_the_extension_of_an_image_since_converted(export, tmp_path):
    export(tmp_path)
    for path in list(tmp_path.iterdir()):
        if path.suffix == ".jpg":
            path.rename(path.with_suffix(".jpe"))
        elif path.stem in BOXES:
            path.rename(path.with_suffix(f".png{path.suffix}"))
    assert boxes_of(read_quietly(tmp_path)) == BOXES


def test_a_cvat_track_gives_a_box_in_each_frame_until_it_leaves(tmp_path):
    write_images(tmp_path / "images", [f"frame_{n:06}" for n in range(4)])
    boxes = "".join(
        f'<box frame="{n}" outside="{n // 2}" xtl="{n}" ytl="1" xbr="9" ybr="9"/>' for n in range(3)
    )
    write(
        tmp_path / "annotations.xml", f'<annotations><track label="x">{boxes}</track></annotations>'
    )
    boxes = [sample.boxes.tolist() for sample in read_quietly(tmp_path).samples]
    assert boxes == [[[0, 1, 9, 9]], [[1, 1, 9, 9]], [], []]


def test_a_skipped_label_studio_task_is_no_empty_image(tmp_path):
    exports.label_studio_json(tmp_path)
    tasks = json.loads((tmp_path / "project-1.json").read_text(encoding="utf-8"))
    tasks[0]["annotations"][0]["was_cancelled"] = True
    tasks[1]["data"]["image"] = "/data/local-files/?d=b.v2.jpg"
    write(tmp_path / "project-1.json", json.dumps(tasks))
    data = read_quietly(tmp_path)
    assert list(boxes_of(data)) == ["b.v2", "c", "d"]
    assert "1 tasks were skipped" in data.notes[0]


def test_labels_in_an_unknown_format_are_named(tmp_path):
    write_images(tmp_path)
    write(tmp_path / "_annotations.csv", "filename,width,height,class,bbox\n")
    with pytest.raises(DetectionError, match=r"Export .*_annotations\.csv as one"):
        read_quietly(tmp_path)


def remove_images(root):
    for path in list(root.rglob("*.jpg")):
        path.unlink()


@pytest.mark.parametrize("export", exports.EXPORTS)
def test_missing_images_are_not_taken_from_the_data_set_next_door(export, tmp_path):
    export(tmp_path / "mine")
    export(tmp_path / "theirs")
    remove_images(tmp_path / "mine")
    for named in [tmp_path / "mine", *(tmp_path / "mine").glob("[aAl]*s")]:  # its labels' folder
        with pytest.raises(DetectionError) as refusal:
            read_quietly(named)
        assert "theirs" not in str(refusal.value)


def write_labels(kind, folder):
    if kind == "coco":
        write_coco(folder / "boxes.json")
    else:
        {"voc": write_voc, "yolo": write_yolo}[kind](folder)
        write(folder.parent / "classes.txt", "\n".join(NAMES))


@pytest.mark.parametrize("kind", ["coco", "voc", "yolo"])
@pytest.mark.parametrize("name", ["labels", "truth"])
def test_looking_above_finds_the_images_and_no_other_labels(kind, name, tmp_path):
    write_images(tmp_path / "photos")
    write_labels(kind, tmp_path / name)
    for export in (exports.label_studio_coco, exports.cvat_voc, exports.roboflow_yolo):
        export(tmp_path / export.__name__)
    write_images(tmp_path / "unlabelled" / "images", ["x"])
    write(tmp_path / "draft" / "a.txt", "0 .5 .5 .1 .1")
    write(tmp_path / "train_7.txt", "0 .5 .5 .1 .1")
    data = read_quietly(tmp_path / name)
    assert boxes_of(data) == BOXES
    assert {sample.path.parent.name for sample in data.samples} == {"photos"}
    assert ("outside the labels' folder" in str(data.notes)) == (name == "truth")


@pytest.mark.parametrize(
    ("export", "name"), [(exports.cvat_voc, "Annotations"), (exports.cvat_ultralytics, "labels")]
)
def test_naming_the_labels_folder_keeps_the_splits_above_it(export, name, tmp_path):
    export(tmp_path)
    assert {s.path.stem: s.split for s in read_quietly(tmp_path / name).samples} == SPLIT_OF


def test_converted_labels_find_the_images_in_the_splits_folders(tmp_path):
    exports.roboflow_yolo(tmp_path)
    write_coco(tmp_path / "annotations" / "boxes.json")
    assert boxes_of(read_quietly(tmp_path / "annotations")) == BOXES


@pytest.mark.parametrize("named", ["", "labels", "old.yaml"])
@pytest.mark.parametrize("has_list", [True, False])
def test_a_stale_yaml_gives_way_to_the_folder(named, has_list, tmp_path):
    write_images(tmp_path / "photos")
    write_yolo(tmp_path / "labels")
    if has_list:
        write(tmp_path / "classes.txt", "\n".join(NAMES))
    names = ["drone"] if has_list else NAMES
    write(tmp_path / "old.yaml", f"path: /gone\ntrain: images\nval: images\nnames: {names}")
    data = read_quietly(tmp_path / named)
    assert boxes_of(data) == BOXES
    assert ["old.yaml" in note and ("class names" in note) == has_list for note in data.notes] == [
        True
    ]


def test_a_stale_yaml_gives_way_to_one_that_holds(tmp_path):
    exports.roboflow_yolo(tmp_path)
    write(tmp_path / "dataset.yaml", "train: gone\nnames: [x]")
    assert boxes_of(read_quietly(tmp_path)) == BOXES


def test_a_yaml_above_the_named_labels_does_not_lead_to_others(tmp_path):
    exports.label_studio_yolo(tmp_path / "mine")
    exports.label_studio_yolo(tmp_path / "theirs")
    write(tmp_path / "mine" / "data.yaml", f"path: {tmp_path / 'theirs'}\ntrain: images")
    data = read_quietly(tmp_path / "mine" / "labels")
    assert [sample.path.parents[1].name for sample in data.samples] == ["mine"] * 4


def test_a_training_split_that_is_really_missing_is_refused(tmp_path):
    exports.roboflow_yolo(tmp_path)
    shutil.rmtree(tmp_path / "train")
    with pytest.raises(DetectionError, match=r"its train entry, '\.\./train/images'"):
        read_quietly(tmp_path)


def write_track(root):
    box = '<box frame="{0}" xtl="{0}" ytl="1" xbr="19" ybr="9"/>'
    track = f'<track label="x">{box.format(1)}{box.format(2)}</track>'
    write(root / "annotations.xml", f"<annotations>{track}</annotations>")


@pytest.mark.parametrize("form", ["{:06}", "{}", "frame{}", "frame_{:04}", "clip7-{:03}"])
def test_cvat_frames_are_found_by_their_numbers(form, tmp_path):
    write_images(tmp_path / "frames", map(form.format, range(4)))
    write_track(tmp_path)
    data = read_quietly(tmp_path)
    assert [sample.boxes[:, 0].tolist() for sample in data.samples] == [[], [1], [2], []]
    assert data.notes[0].startswith("2 images were matched to CVAT's frames")


@pytest.mark.parametrize("numbers", [(1, 2, 3), (0, 1, 2, 5)])
def test_frames_that_may_be_counted_otherwise_are_refused_and_named(numbers, tmp_path):
    write_images(tmp_path / "frames", map("{:06}".format, numbers))
    write_track(tmp_path)
    with pytest.raises(DetectionError, match=rf"such as 00000{numbers[0]}\.jpg; number .* from 0"):
        read_quietly(tmp_path)
