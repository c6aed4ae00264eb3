"""No label file, and no field that changes a box's meaning, is passed over without a word."""

import json

import numpy as np
import pytest
from pycocotools import mask

from optuna_glowworm.detection import DetectionError
from optuna_glowworm.detection.data.read import read_quietly
from optuna_glowworm.detection.data.shapes import mask_box
from tests.detection.data import exports
from tests.detection.data.exports import BOXES, boxes_of, edit_coco, write, write_images

FLAT, UPRIGHT = [20, 20, 60, 30], [35, 5, 45, 45]  # one box, before and after a quarter turn
BNDBOX = "<bndbox><xmin>20</xmin><ymin>20</ymin><xmax>60</xmax><ymax>30</ymax></bndbox>"
CVAT_BOX = 'label="x" xtl="20" ytl="20" xbr="60" ybr="30"'
MASK = {"size": [50, 80], "counts": [1020, *[10, 40] * 39, 10, 1020]}


def coco(*fields):
    images = [{"id": 1, "file_name": "a.jpg", "width": 80, "height": 50}]
    boxes = [{"image_id": 1, "category_id": 1, "bbox": [20, 20, 40, 10], **f} for f in fields]
    content = {"images": images, "annotations": boxes, "categories": [{"id": 1, "name": "x"}]}
    return "boxes.json", json.dumps(content)


def voc(*bodies):
    objects = "".join(f"<object><name>x</name>{body}</object>" for body in bodies)
    return "a.xml", f"<annotation>{objects}</annotation>"


def cvat(body):
    return "annotations.xml", f'<annotations><image name="a.jpg">{body}</image></annotations>'


def labelme(*shapes):
    rows = [{"label": "x", "shape_type": k, "points": p, "group_id": 1} for k, p in shapes]
    return "a.json", json.dumps({"shapes": rows})


def label_studio(**value):
    return "tasks.json", json.dumps([exports.label_studio_task("a", [value])])


def labelme_box(**fields):
    shape = {"label": "x", "shape_type": "rectangle", "points": [FLAT[:2], FLAT[2:]], **fields}
    return "a.json", json.dumps({"shapes": [shape]})


def cvat_video(width, height, *frames):
    meta = tags(meta=tags(task=tags(original_size=tags(width=width, height=height))))
    boxes = "".join(f'<box frame="{frame}" {CVAT_BOX}/>' for frame in frames)
    return "annotations.xml", tags(annotations=f'{meta}<track label="x">{boxes}</track>')


def tasks(*results):
    value = {"x": 25, "y": 40, "width": 50, "height": 20, "labels": ["x"], "rectanglelabels": ["x"]}
    task = exports.label_studio_task("a", [value] * len(results))
    for result, change in zip(task["annotations"][0]["result"], results, strict=True):
        result.update(change)
    return "tasks.json", json.dumps([task])


def yolo(text):
    return "a.txt", text


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


@pytest.mark.parametrize(
    ("file", "box", "word"),
    [
        (coco({"attributes": {"rotation": 90.0}}), UPRIGHT, "rotated"),
        (coco({"rotation": "270"}), UPRIGHT, "rotated"),
        (coco({"rotation": 30}), [20.18, 10.67, 59.82, 39.33], "rotated"),
        (coco({"angle": 1.57}), FLAT, "'angle'"),
        (coco({"attributes": {"angle_rad": 1.57}}), FLAT, "'angle_rad'"),
        (coco({"orientation": 30}), FLAT, "'orientation'"),
        (coco({"attributes": [{"name": "rotation", "value": 90}]}), UPRIGHT, "rotated"),
        (coco({"extra": {"rotation": 90}}), UPRIGHT, "rotated"),
        (coco({"bbox": FLAT, "bbox_format": "xyxy"}), FLAT, ""),
        (coco({"box_format": "cxcywh"}), FLAT, "'cxcywh'"),
        (coco({"bbox": [0.25, 0.4, 0.5, 0.2]}), FLAT, "shares"),
        (coco({"bbox": [0.25, 0.4, 0.5, 0.2], "rotation": 90}), UPRIGHT, "shares"),
        (coco({"bbox": FLAT, "bbox_mode": 0, "score": 0.5}), FLAT, "score"),
        (coco({"segmentation": [[0, 15, 40, 15, 40, 25]]}), FLAT, "do not fit their polygons"),
        (
            coco({"bbox": [0, 0, 0, 0], "segmentation": [[20, 20, 60, 20, 40, 30]]}),
            FLAT,
            "polygons",
        ),
        (coco({"bbox": [], "segmentation": MASK}), FLAT, "masks"),
        (coco({"iscrowd": 1, "segmentation": MASK}), FLAT, "iscrowd"),
        (coco({}, {"bbox": [1, 1, 5, 5], "ignore": 1}), FLAT, "ignore"),
        (coco({"keypoints": [30, 25, 2]}), FLAT, "keypoints"),
        (coco({"bbox": None, "keypoints": [20, 20, 2, 0, 0, 0, 60, 30, 1]}), FLAT, "keypoints"),
        (coco({}, {}), FLAT, "1 duplicate"),
        (voc(BNDBOX, BNDBOX, BNDBOX), FLAT, "2 duplicate"),
        (
            voc(BNDBOX + tags(attributes=tags(attribute=tags(name="rotation", value=90)))),
            UPRIGHT,
            "rotated",
        ),
        (voc(tags(robndbox=tags(cx=40, cy=25, w=40, h=10, angle=1.570796))), UPRIGHT, "rotated"),
        (voc(tags(bndbox=tags(xmin=0.25, ymin=0.4, xmax=0.75, ymax=0.6))), FLAT, "shares"),
        (voc(tags(polygon=tags(x1=20, y1=20, x2=60, y2=20, x3=40, y3=30))), FLAT, "polygons"),
        (voc(BNDBOX * 2), FLAT, "further boxes"),
        (voc(BNDBOX + tags(object=tags(name="x") + BNDBOX)), FLAT, "1 duplicate"),
        (voc(tags(item=tags(name="x") + BNDBOX)), FLAT, ""),
        (voc(BNDBOX + tags(robndbox=tags(angle=1))), FLAT, "robndbox"),
        (voc(BNDBOX, BNDBOX.replace("60", "70") + tags(iscrowd=1)), FLAT, "crowd"),
        (voc(BNDBOX, tags(deleted=1)), FLAT, "deleted"),
        (voc(BNDBOX + tags(difficult=1)), FLAT, "difficult"),
        (voc(BNDBOX + tags(part=tags(name="head"))), FLAT, "parts"),
        (yolo("0 .5 .5 .5 .2\n0 0.50 0.50 0.50 0.20"), FLAT, "1 duplicate"),
        (yolo("0 .5 .5 .5 .2 0.93"), FLAT, "sixth"),
        (yolo("0 .5 .5 .5 .2 .3 .45 2 0 0 0"), FLAT, "have keypoints"),
        (yolo("0 .5 .5 .5 .2 .3 .45 2"), FLAT, "have keypoints"),
        (yolo("0 .5 .5 .5 .2 .3 .45 .6 .5 .7 .55"), FLAT, "have keypoints"),
        (yolo("0 .25 .4 .75 .4 .75 .6 .25 .6"), FLAT, "polygons"),
        (yolo("0 .25 .4 .5 .4 .75 .5 .5 .6 .3 .6"), FLAT, "polygons"),
        (cvat(f'<box {CVAT_BOX} rotation="90"/>'), UPRIGHT, "rotated"),
        (cvat('<polygon label="x" points="20,20;60,20;40,30"/>'), FLAT, "polygons"),
        (
            cvat('<ellipse label="x" cx="40" cy="25" rx="20" ry="5" rotation="90"/>'),
            UPRIGHT,
            "outlines",
        ),
        (cvat('<mask label="x" left="20" top="20" width="40" height="10"/>'), FLAT, "masks"),
        (cvat(f'<box {CVAT_BOX}/><skeleton label="x"/>'), FLAT, "'skeleton'"),
        (cvat_video(160, 100, 0), [10, 10, 30, 15], "stated size"),
        (labelme_box(rotation=90), UPRIGHT, "rotated"),
        (labelme_box(direction=1.57), FLAT, "'direction'"),
        (labelme_box(score=0.4), FLAT, "score"),
        (tasks({"type": "rectanglelabels", "image_rotation": 90}), FLAT, "image_rotation"),
        (tasks({"type": "rectangle", "id": "k"}, {"type": "labels", "id": "k"}), FLAT, ""),
        (labelme(("Circle ", [[40, 25], [43, 29]])), [35, 20, 45, 30], "outlines"),
        (
            labelme(("polygon", [[20, 20], [25, 30]]), ("polygon", [[50, 20], [60, 25]])),
            FLAT,
            "polygons",
        ),
        (labelme(("rectangle", [[20, 20], [60, 30]]), ("point", [[1, 1]])), FLAT, "'point'"),
        (
            label_studio(x=56.25, y=10, width=50, height=20, rotation=90, rectanglelabels=["x"]),
            UPRIGHT,
            "rotated",
        ),
    ],
)
def test_a_box_is_read_as_meant_and_with_a_word(file, box, word, tmp_path):
    write_images(tmp_path, ["frame_000000" if "<track" in file[1] else "a"])
    write(tmp_path / file[0], file[1])
    data = read_quietly(tmp_path)
    [sample] = data.samples
    assert sample.boxes[~sample.crowd].tolist() == [box]
    assert word in "; ".join(data.notes)


@pytest.mark.parametrize("seed", range(10))
def test_a_mask_has_the_box_that_pycocotools_gives_it(seed):
    pixels = np.random.default_rng(seed).random((40, 60)) < 0.002 * (1 + seed)
    encoded = mask.encode(np.asfortranarray(pixels, np.uint8))
    x, y, width, height = mask.toBbox(encoded)
    assert mask_box(encoded["counts"].decode(), 40, 60) == (x, y, x + width, y + height)


def test_a_broken_mask_is_named(tmp_path):
    write_images(tmp_path, ["a"])
    name, text = coco({"bbox": [], "segmentation": MASK | {"counts": "0o"}})
    write(tmp_path / name, text)
    with pytest.raises(DetectionError, match="annotation 1: RLE"):
        read_quietly(tmp_path)


def test_corners_in_place_of_sizes_are_noticed(tmp_path):
    exports.label_studio_coco(tmp_path)
    rows = [
        {"image_id": 2**40 + n % 4, "category_id": 0, "bbox": [40 + n, 9, 60, 20]} for n in range(6)
    ]
    edit_coco(tmp_path, lambda content: content.update(annotations=rows))
    assert "right and bottom" in read_quietly(tmp_path).notes[0]


def test_a_class_of_nothing_but_crowds_is_named(tmp_path):
    exports.label_studio_coco(tmp_path)
    edit_coco(
        tmp_path, lambda c: [a.update(iscrowd=a["category_id"] == 0) for a in c["annotations"]]
    )
    assert "2 regions of 'drone' were left out, since iscrowd" in read_quietly(tmp_path).notes[0]


def save_as(root, encoding, old="", new=""):
    for path in root.rglob("*.*"):
        if path.suffix != ".jpg":
            path.write_bytes(path.read_text(encoding="utf-8").replace(old, new).encode(encoding))


@pytest.mark.parametrize("export", exports.EXPORTS)
def test_a_code_page_is_read_where_it_leaves_no_doubt(export, tmp_path):
    export(tmp_path)
    save_as(tmp_path, "cp1252")
    assert boxes_of(read_quietly(tmp_path)) == BOXES


@pytest.mark.parametrize("export", exports.EXPORTS[-10:])
@pytest.mark.parametrize(
    ("name", "encoding"), [("чайка", "cp1251"), ("kočka", "cp1250"), ("表", "sjis")]
)
def test_a_class_name_in_doubt_is_refused(export, name, encoding, tmp_path):
    export(tmp_path)
    save_as(tmp_path, encoding, "Möwe", name)
    with pytest.raises(DetectionError, match="again as UTF-8"):
        read_quietly(tmp_path)


def test_doubt_in_a_comment_or_in_the_name_of_an_image_does_no_harm(tmp_path):
    write_images(tmp_path, ["шлюз1", "шлюз2"])
    name, text = coco({"comment": "?"})
    (tmp_path / name).write_bytes(
        text.replace("a.jpg", "шлюз2.jpg").replace("?", "да").encode("cp1251")
    )
    assert boxes_of(read_quietly(tmp_path)) == {"шлюз2": [("x", tuple(FLAT))]}


@pytest.mark.parametrize(
    ("name", "text", "word"),
    [
        ("more.csv", "filename,class,xmin,ymin,xmax,ymax\n", "CSV or Hugging Face files were"),
        ("more.csv", "filename,class,bbox\n", "were not read"),
        ("more.json", '{"annotations": [{"bbox": [1, 2', "were not read"),
        ("more.json", "", "were not read"),
        ("more.txt", "a.jpg 1,2,3,4,0", "were not read"),
        (*labelme(), "LabelMe files were ignored"),
        (*cvat(""), "CVAT files were ignored"),
        ("images/z.jpg", "", "in no label file"),
    ],
)
def test_no_file_is_passed_over(name, text, word, tmp_path):
    exports.label_studio_coco(tmp_path)
    write(tmp_path / name, text)
    [note] = read_quietly(tmp_path).notes
    assert word in note
    assert name.rpartition("/")[2] in note


def test_fields_that_leave_a_box_as_it_is_get_no_word(tmp_path):
    write_images(tmp_path, ["a"])
    name, text = coco({"orientation": "left", "rectangle": 1, "bbox_format": "XYWH"})
    write(tmp_path / name, text)
    assert read_quietly(tmp_path).notes == ()


def test_a_form_of_box_may_be_stated_for_the_whole_file(tmp_path):
    write_images(tmp_path, ["a"])
    name, text = coco({"bbox": FLAT})
    write(tmp_path / name, json.dumps(json.loads(text) | {"info": {"bbox_format": "xyxy"}}))
    assert boxes_of(read_quietly(tmp_path)) == {"a": [("x", tuple(FLAT))]}


def test_two_classes_of_one_id_are_refused(tmp_path):
    exports.label_studio_coco(tmp_path)
    edit_coco(tmp_path, lambda content: content["categories"].append({"id": 0, "name": "kite"}))
    with pytest.raises(DetectionError, match="'drone' and 'kite' both have the id 0"):
        read_quietly(tmp_path)


def test_a_track_of_key_frames_alone_is_noticed(tmp_path):
    write_images(tmp_path, [f"frame_{number:06}" for number in range(5)])
    name, text = cvat_video(80, 50, 0, 4)
    write(tmp_path / name, text)
    assert read_quietly(tmp_path).notes[0].startswith("3 frames within a track")


@pytest.mark.parametrize(
    ("files", "word"),
    [
        ({"classes.txt": "x\n\ny\n"}, "blank lines"),
        ({"classes.txt": "y\nx\n", "data.yaml": "names: [x, y]"}, "disagree"),
    ],
)
def test_doubt_about_the_numbers_of_classes_gets_a_word(files, word, tmp_path):
    write_images(tmp_path, ["a"])
    for name, text in [*files.items(), yolo("1 .5 .5 .5 .2")]:
        write(tmp_path / name, text)
    data = read_quietly(tmp_path)
    assert data.classes == ("y",)
    assert word in data.notes[0]


@pytest.mark.parametrize("name", ["https://host/a.jpg?key=x/b.jpg", "/upload/1/8f3a2b1c-a.jpg"])
@pytest.mark.parametrize("file", [coco({}), tasks({})])
def test_what_a_server_added_to_a_name_is_set_aside(name, file, tmp_path):
    write_images(tmp_path, ["a", "b"])
    write(tmp_path / file[0], file[1].replace("/data/upload/1/", "").replace("a.jpg", name))
    assert boxes_of(read_quietly(tmp_path)) == {"a": [("x", tuple(FLAT))]}


def test_a_label_file_may_name_its_folder_among_other_words(tmp_path):
    for name in ("cam_1", "cam_10"):
        write_images(tmp_path / "images" / name, ["a"])
        write(tmp_path / "annotations" / f"{name}-coco.json", coco({})[1])
    assert len(read_quietly(tmp_path).samples) == 2


def test_a_format_that_cannot_be_decoded_is_named(tmp_path):
    write(tmp_path / "a.HEIC", "")
    write(tmp_path / "a.txt", "0 .5 .5 .5 .2")
    with pytest.raises(DetectionError, match=r"a\.HEIC: this format is not read; convert"):
        read_quietly(tmp_path)
