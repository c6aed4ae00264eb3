"""Lists of images that overlap, and images that are in none."""

import pytest

from optuna_glowworm.detection.data.read import read_quietly
from tests.detection.data import changed_exports, exports
from tests.detection.data.exports import SPLIT_OF, write, write_images


def splits_of(data):
    return {sample.path.stem: sample.split for sample in data.samples}


@pytest.mark.parametrize("export", changed_exports.UNLABELLED)
def test_images_that_nobody_has_labelled_are_left_out_and_an_empty_one_stays(export, tmp_path):
    export(tmp_path)
    data = read_quietly(tmp_path)
    assert str(data) == "11 images, 10 boxes, 1 classes"
    [empty] = (sample.path.stem for sample in data.samples if not sample.n_boxes)
    assert empty in ("empty", "frame_000011")
    assert "2 images were left out as not yet labelled" in str(data.notes)
    assert "3 images without" not in str(data.notes)


def test_a_labelled_image_needs_no_list(tmp_path):
    exports.cvat_voc(tmp_path)
    write(tmp_path / "ImageSets/Main/train.txt", "a")
    assert splits_of(read_quietly(tmp_path)) == SPLIT_OF | {"d": None}


def test_the_folder_of_a_split_that_has_no_list_keeps_its_empty_images(tmp_path):
    exports.cvat_darknet(tmp_path)
    (tmp_path / "val.txt").unlink()
    write_images(tmp_path / "obj_val_data", ["empty"])
    write_images(tmp_path / "obj_train_data", ["new"])
    assert splits_of(read_quietly(tmp_path)) == SPLIT_OF | {"empty": "val"}


def test_cvats_range_is_not_trusted_if_shapes_lie_outside_it(tmp_path):
    changed_exports.beyond_cvats_job(tmp_path)
    path = tmp_path / "annotations.xml"
    write(path, path.read_text().replace(">11<", ">5<"))
    assert len(read_quietly(tmp_path).samples) == 13


@pytest.mark.parametrize(
    ("export", "folder", "suffix"),
    [
        (exports.cvat_voc, "ImageSets/Main", ""),
        (exports.cvat_darknet, "", ".jpg"),
        (exports.cvat_ultralytics, "", ".jpg"),
    ],
)
def test_lists_that_overlap_get_a_word(export, folder, suffix, tmp_path):
    export(tmp_path)
    write(tmp_path / folder / "val.txt", f"a{suffix}\nb.v2{suffix}\nb.v2{suffix}")
    write(tmp_path / folder / "test.txt", f"b.v2{suffix}\nc{suffix}")
    data = read_quietly(tmp_path)
    assert splits_of(data) == SPLIT_OF
    assert [note for note in data.notes if "both" in note] == [
        "1 images are listed for both val and test, and not used for test (first: b.v2.jpg)",
        "1 images are listed for both train and val, and not used for val (first: a.jpg)",
    ]


def test_so_does_a_yaml_that_validates_on_its_training_folder(tmp_path):
    exports.label_studio_yolo(tmp_path)
    write(tmp_path / "data.yaml", "train: images\nval: images\n")
    assert "4 images are listed for both train and val" in str(read_quietly(tmp_path).notes)


@pytest.mark.parametrize(("names", "n_notes"), [("a\nb.v2\nd", 0), ("a\nb.v2\nc\nd", 1)])
def test_trainval_may_overlap_train_and_val_but_not_test(names, n_notes, tmp_path):
    exports.cvat_voc(tmp_path)
    write(tmp_path / "ImageSets/Main/trainval.txt", names)
    data = read_quietly(tmp_path)
    assert splits_of(data) == SPLIT_OF
    assert len(data.notes) == n_notes
