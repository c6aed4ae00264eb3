"""The same labelled images, laid out as the common tools export them."""

import json
import struct
from functools import cache
from io import BytesIO
from xml.sax.saxutils import escape
from zlib import compress, crc32

import numpy as np
from PIL import Image

SIZE = (80, 50)
NAMES = ["drone", "unused", "Möwe & co"]
BOXES = {
    "a": [("drone", (8, 5, 24, 20)), ("Möwe & co", (40, 10, 70, 45))],
    "b.v2": [("drone", (30, 25, 50, 40))],
    "c": [("Möwe & co", (1, 2, 11, 13))],
    "d": [],
}
SPLIT_OF = {"a": "train", "b.v2": "val", "c": "test", "d": "train"}
MEMBERS = {split: [s for s in BOXES if SPLIT_OF[s] == split] for split in ("train", "val", "test")}
ROBOFLOW_FOLDERS = {"train": "train", "val": "valid", "test": "test"}


def boxes_of(data):
    """A data set's boxes, in the form of ``BOXES``."""
    return {
        sample.path.stem: sorted(
            (
                (data.classes[n - 1], tuple(box))
                for n, box in zip(sample.labels, sample.boxes.tolist(), strict=True)
            ),
            key=lambda item: item[1],
        )
        for sample in data.samples
    }


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


@cache
def _jpeg(seed):
    pixels = np.random.default_rng(seed).integers(0, 256, (*SIZE[::-1], 3), np.uint8)
    Image.fromarray(pixels).save(file := BytesIO(), "JPEG")
    return file.getvalue()


def write_images(folder, stems=BOXES):
    folder.mkdir(parents=True, exist_ok=True)
    for stem in stems:
        (folder / f"{stem}.jpg").write_bytes(_jpeg(ord(stem[0])))


def write_coco(path, stems=BOXES, prefix=""):
    ids = dict(zip(NAMES, (0, 3, 17), strict=True))
    images, annotations = [], []
    for number, stem in enumerate(stems, 2**40):
        name = f"{prefix}{stem}.jpg"
        images.append({"id": number, "file_name": name, "width": SIZE[0], "height": SIZE[1]})
        for label, (x, y, right, bottom) in BOXES[stem]:
            box = {"category_id": ids[label], "bbox": [x, y, right - x, bottom - y]}
            annotations.append({"id": len(annotations), "image_id": number, **box})
    categories = [{"id": number, "name": name} for name, number in ids.items()]
    content = {"images": images, "categories": categories, "annotations": annotations}
    write(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def write_voc(folder, stems=BOXES):
    for stem in stems:
        objects = "".join(
            f"<object><name>{escape(name)}</name><bndbox><xmin>{box[0]}</xmin><ymin>{box[1]}</ymin>"
            f"<xmax>{box[2]}</xmax><ymax>{box[3]}</ymax></bndbox></object>\n"
            for name, box in BOXES[stem]
        )
        size = f"<size><width>{SIZE[0]}</width><height>{SIZE[1]}</height></size>"
        text = f"<annotation>\n<filename>{stem}.jpg</filename>\n{size}\n{objects}</annotation>\n"
        write(folder / f"{stem}.xml", text)


def write_yolo(folder, stems=BOXES):
    for stem in stems:
        lines = []
        for name, box in BOXES[stem]:
            start, end = np.reshape(box, (2, 2)) / SIZE
            shares = (f"{share:.6f}" for share in (*(start + end) / 2, *(end - start)))
            lines.append(f"{NAMES.index(name)} {' '.join(shares)}\n")
        write(folder / f"{stem}.txt", "".join(lines))


def roboflow_coco(root):
    for split, folder in ROBOFLOW_FOLDERS.items():
        write_images(root / folder, MEMBERS[split])
        write_coco(root / folder / "_annotations.coco.json", MEMBERS[split])


def roboflow_voc(root):
    for split, folder in ROBOFLOW_FOLDERS.items():
        write_images(root / folder, MEMBERS[split])
        write_voc(root / folder, MEMBERS[split])


def roboflow_yolo(root):
    entries = ""
    for split, folder in ROBOFLOW_FOLDERS.items():
        write_images(root / folder / "images", MEMBERS[split])
        write_yolo(root / folder / "labels", MEMBERS[split])
        entries += f"{split}: ../{folder}/images\n"
    write(root / "data.yaml", f"{entries}\nnc: 3\nnames: {NAMES}\n")
    write(root / "README.roboflow.txt", "4 images\n")


def cvat_coco(root):
    for split, stems in MEMBERS.items():
        subset = {"val": "Validation"}.get(split, split.title())
        write_images(root / "images" / subset, stems)
        write_coco(root / "annotations" / f"instances_{subset}.json", stems)


def cvat_voc(root):
    write_images(root / "JPEGImages")
    write_voc(root / "Annotations")
    write(root / "labelmap.txt", "# label:color_rgb:parts:actions\nbackground:0,0,0::\n")
    for split, stems in MEMBERS.items():
        write(root / "ImageSets" / "Main" / f"{split}.txt", "\n".join(stems) + "\n")


def cvat_darknet(root):
    write(root / "obj.names", "\n".join(NAMES) + "\n")
    for split, stems in MEMBERS.items():
        write_images(root / f"obj_{split}_data", stems)
        write_yolo(root / f"obj_{split}_data", stems)
        write(root / f"{split}.txt", "".join(f"data/obj_{split}_data/{s}.jpg\n" for s in stems))


def cvat_ultralytics(root):
    config = "path: .\nnames:\n" + "".join(f"  {n}: {name}\n" for n, name in enumerate(NAMES))
    for split, stems in MEMBERS.items():
        write_images(root / "images" / split, stems)
        write_yolo(root / "labels" / split, [stem for stem in stems if BOXES[stem]])
        write(root / f"{split}.txt", "".join(f"data/images/{split}/{s}.jpg\n" for s in stems))
        config += f"{split}: {split}.txt\n"
    write(root / "data.yaml", config)


def label_studio_coco(root):
    write_images(root / "images")
    write_coco(root / "result.json", prefix="../../label-studio/media/upload/1/")


def label_studio_voc(root):
    write_images(root / "images")
    write_voc(root / "Annotations")


def label_studio_yolo(root):
    write_images(root / "images")
    write_yolo(root / "labels")
    write(root / "classes.txt", "\n".join(NAMES) + "\n")
    write(root / "notes.json", json.dumps({"categories": [{"id": 0, "name": "drone"}]}))


def labelimg_voc(root):
    write_images(root)
    write_voc(root, ["a", "b.v2", "c"])


def labelimg_yolo(root):
    write_images(root)
    write_yolo(root, ["a", "b.v2", "c"])
    write(root / "classes.txt", "\n".join(NAMES) + "\n")


def labelme(root):
    write_images(root)
    for stem in ("a", "b.v2", "c"):
        shapes = [  # dragged from the bottom right
            {"label": name, "points": [box[2:], box[:2]], "shape_type": "rectangle"}
            for name, box in BOXES[stem]
        ]
        content = {"shapes": shapes, "imagePath": f"..\\old\\{stem}.jpg", "imageData": None}
        write(root / f"{stem}.json", json.dumps(content, indent=2, ensure_ascii=False))


def cvat_xml(root):
    images = ""
    for stem, split in SPLIT_OF.items():
        write_images(root / "images" / split.title(), [stem])
        images += f'<image name="{stem}.jpg" subset="{split.title()}" width="80" height="50">\n'
        for name, (x, y, right, bottom) in BOXES[stem]:
            corners = f'xtl="{x}" ytl="{y}" xbr="{right}" ybr="{bottom}"'
            images += f'<box label="{escape(name)}" occluded="0" {corners}></box>\n'
        images += "</image>\n"
    write(root / "annotations.xml", f"<annotations>\n<meta/>\n{images}</annotations>\n")


def label_studio_task(stem, values):
    size = {"original_width": SIZE[0], "original_height": SIZE[1]}
    result = [{"type": "rectanglelabels", "value": value, **size} for value in values]
    return {"annotations": [{"result": result}], "data": {"image": f"/data/upload/1/{stem}.jpg"}}


def label_studio_values(stem):
    for name, box in BOXES[stem]:
        start, end = 100 * np.reshape(box, (2, 2)) / SIZE
        place = zip(("x", "y", "width", "height"), (*start, *(end - start)), strict=True)
        yield dict(place, rectanglelabels=[name])


def label_studio_json(root):
    write_images(root / "upload")
    tasks = [label_studio_task(stem, label_studio_values(stem)) for stem in BOXES]
    write(root / "project-1.json", json.dumps(tasks, indent=1, ensure_ascii=False))


def label_studio_row(stem, values):
    row = {"image": f"/data/upload/1/{stem}.jpg", "id": stem, "annotation_id": 0, "lead_time": 2}
    shapes = [{**value, "original_width": SIZE[0], "original_height": SIZE[1]} for value in values]
    return row | ({"label": shapes} if shapes else {})


def label_studio_min(root):
    write_images(root / "upload")
    rows = [label_studio_row(stem, label_studio_values(stem)) for stem in BOXES]
    write(root / "result.json", json.dumps(rows, indent=1, ensure_ascii=False))


def roboflow_csv(root):
    for split, folder in ROBOFLOW_FOLDERS.items():
        write_images(root / folder, MEMBERS[split])
        lines = ["filename,width,height,class,xmin,ymin,xmax,ymax", ""]
        for stem in MEMBERS[split]:
            for name, box in BOXES[stem] or [("", [""] * 4)]:
                lines.append(",".join(map(str, [f"{stem}.jpg", *SIZE, name, *box])))
        write(root / folder / "_annotations.csv", "\n".join(lines) + "\n")


def hugging_face(root):
    for split, stems in MEMBERS.items():
        write_images(root / split, stems)
        lines = []
        for stem in stems:
            boxes = [[x, y, right - x, bottom - y] for _, (x, y, right, bottom) in BOXES[stem]]
            objects = {"bbox": boxes, "categories": [name for name, _ in BOXES[stem]]}
            row = {"file_name": f"{stem}.jpg", "objects": objects}
            lines.append(json.dumps(row, ensure_ascii=False) + "\n")
        write(root / split / "metadata.jsonl", "".join(lines))


def edit_coco(root, change):
    content = json.loads((root / "result.json").read_text(encoding="utf-8"))
    change(content)
    write(root / "result.json", json.dumps(content))


def write_deep_png(path, values):
    """16 bits in 2, 3 or 4 channels, which Pillow cannot write."""

    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", crc32(kind + body))

    height, width, channels = values.shape
    head = struct.pack(">IIBBBBB", width, height, 16, {2: 4, 3: 2, 4: 6}[channels], 0, 0, 0)
    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in values)
    chunks = chunk(b"IHDR", head) + chunk(b"IDAT", compress(rows, 0)) + chunk(b"IEND", b"")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)


WITH_SPLITS = [
    cvat_xml,
    roboflow_coco,
    roboflow_voc,
    roboflow_yolo,
    cvat_coco,
    cvat_voc,
    cvat_darknet,
    cvat_ultralytics,
    roboflow_csv,
    hugging_face,
]
EXPORTS = [
    *WITH_SPLITS,
    label_studio_coco,
    label_studio_voc,
    label_studio_yolo,
    labelimg_voc,
    labelimg_yolo,
    labelme,
    label_studio_json,
    label_studio_min,
]
