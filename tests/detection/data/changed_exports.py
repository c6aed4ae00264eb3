"""Exports that release 0.1 read or split otherwise. Their bytes must stay as they are."""

import json

import numpy as np
from PIL import Image

from tests.detection.data.exports import write, write_deep_png

NAMES = [f"p{n}" for n in range(10)]


def _pixels(name):
    pixels = np.arange(48 * 64).reshape(48, 64) ** 2 * int.from_bytes(name[-3:].encode()) % 61
    pixels[16:24, 8:40] = 240
    return pixels.astype(np.uint8)


def _images(root, names):
    root.mkdir(parents=True, exist_ok=True)
    for name in names:
        Image.fromarray(_pixels(name)).save(root / f"{name}.pgm")


def _coco(root, names=NAMES, file="first.json", encoding="utf-8", label="bolt", **fields):
    _images(root, names)
    content = {
        "info": "café",
        "images": [{"id": name, "file_name": f"{name}.pgm"} for name in names],
        "annotations": [
            {"image_id": name, "category_id": 1, "bbox": [8, 16, 32, 8], **fields} for name in names
        ],
        "categories": [{"id": 1, "name": label}],
    }
    (root / file).write_bytes(json.dumps(content, ensure_ascii=False).encode(encoding))


def _yolo(root, text):
    _images(root, NAMES)
    for name in NAMES:
        write(root / f"{name}.txt", text)


def rotated(root):
    _coco(root, attributes={"rotation": 90})


def shares(root):
    _coco(root, bbox=[0.125, 0.25, 0.5, 0.25])


def corners(root):
    _coco(root, bbox=[8, 16, 40, 24], bbox_mode=0)


def code_page(root):
    _coco(root)
    _coco(root, ["q0", "q1"], "second.json", "cp1252")


def code_page_now_refused(root):
    _coco(root)
    _coco(root, ["q0", "q1"], "second.json", "cp1252", label="pièce")


def frames(root):
    _coco(root, [f"frame_{n:03}" for n in range(10)])


def copies(root):
    _coco(root, [f"{side}{n:03}" for n in range(5) for side in "ab"])


def duplicates(root):
    _yolo(root, "0 .375 .4 .5 .2\n" * 2)


def keypoints(root):
    _yolo(root, "0 .375 .4 .5 .2 .3 .4 2 .4 .4 1\n")


def deep_colour(root):
    _yolo(root, "0 .375 .4 .5 .2\n")
    for name in NAMES:
        (root / f"{name}.pgm").unlink()
        write_deep_png(root / f"{name}.png", np.dstack([_pixels(name).astype(int) + 7680] * 3))


# Releases up to 0.3 trained on the images of the following that nobody had labelled.


def _voc(root):
    box = "<bndbox><xmin>8</xmin><ymin>16</ymin><xmax>40</xmax><ymax>24</ymax></bndbox>"
    for name in NAMES:
        text = f"<annotation><object><name>bolt</name>{box}</object></annotation>"
        write(root / "Annotations" / f"{name}.xml", text)
    _images(root / "JPEGImages", [*NAMES, "empty", "new_a", "new_b"])


def _lists(folder, suffix=""):
    lists = {"train": [*NAMES[:6], "empty"], "val": NAMES[6:8], "test": NAMES[8:]}
    for split, names in lists.items():
        write(folder / f"{split}.txt", "".join(f"{name}{suffix}\n" for name in names))


def unlisted_voc(root):
    _voc(root)
    _lists(root / "ImageSets" / "Main")


def unlisted_in_cvats_default(root):
    _voc(root)
    write(root / "ImageSets" / "Main" / "default.txt", "\n".join([*NAMES, "empty"]))


def unlisted_darknet(root):
    _yolo(root / "obj", "0 .375 .4 .5 .2\n")
    _images(root / "obj", ["empty", "new_a", "new_b"])
    write(root / "obj.names", "bolt\n")
    _lists(root, ".pgm")


def outside_labelmes_split_folders(root):
    shape = {"label": "bolt", "points": [[8, 16], [40, 24]], "shape_type": "rectangle"}
    for split, names in {"train": NAMES[:7], "val": NAMES[7:]}.items():
        _images(root / "images" / split, names)
        for name in names:
            write(root / "images" / split / f"{name}.json", json.dumps({"shapes": [shape]}))
    _images(root / "images" / "train", ["empty"])
    _images(root / "images" / "later", ["new_a", "new_b"])


def beyond_cvats_job(root):
    _images(root / "images", [f"frame_{n:06}" for n in range(13)])
    boxes = "".join(f'<box frame="{n}" xtl="8" ytl="16" xbr="40" ybr="24"/>' for n in range(1, 11))
    job = "<meta><job><start_frame>1</start_frame><stop_frame>11</stop_frame></job></meta>"
    text = f'<annotations>{job}<track label="bolt">{boxes}</track></annotations>'
    write(root / "annotations.xml", text)


UNLABELLED = [
    unlisted_voc,
    unlisted_in_cvats_default,
    unlisted_darknet,
    outside_labelmes_split_folders,
    beyond_cvats_job,
]


# Release 0.4 trained on the predictions and drawings in the following.


def with_predictions(root):
    _yolo(root / "obj", "0 .375 .4 .5 .2\n")
    _images(root / "obj", ["p0_pred"])
    _images(root / "runs/detect/predict", ["new"])
    write(root / "runs/detect/predict/labels/new.txt", "0 .5 .5 .2 .2 0.9\n")
