"""Files whose rows each name an image: Hugging Face's JSON lines, and CSV with a box a row.

A row of CSV is first given the form of Hugging Face's, whose objects are COCO's annotations.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

from optuna_glowworm.detection.data import text
from optuna_glowworm.detection.data.folder import Folder, split_named
from optuna_glowworm.detection.data.formats import coco, foreign
from optuna_glowworm.detection.data.formats.common import file_by_file
from optuna_glowworm.detection.data.records import Log, Record

_HEADINGS = {  # in lower case and without separators; of two that fit, the earlier here is taken
    "file_name": "filename imagename imagepath filepath imgname image img file path imageid",
    "category": "classname labelname categoryname class label category name classid categoryid",
    "left": "xmin x1 left xtl bboxx bboxleft",
    "top": "ymin y1 top ytl bboxy bboxtop",
    "right": "xmax x2 right xbr",
    "bottom": "ymax y2 bottom ybr",
    "across": "bboxwidth boxwidth bboxw w width",
    "down": "bboxheight boxheight bboxh h height",
    "width": "imagewidth imgwidth width",
    "height": "imageheight imgheight height",
    "score": "score confidence conf",
    "split": "split set subset",
}
_CORNERS, _SIZE = ("left", "top", "right", "bottom"), ("left", "top", "across", "down")
_RETINANET = ["image", "xmin", "ymin", "xmax", "ymax", "class"]  # whose files have no header
# Its class must be a word, or the numbers could as well start with the class.
_RETINANET_ROW = re.compile(r".*\.[A-Za-z]+(\t[-\d.,]*){4}\t(?![\d.]+$)[^\t]*")
_CLASS_KEYS = ("category_name", "category", "categories", "label", "labels", "category_id")


def label_files(folder: Folder) -> list[Path]:
    lines = [p for p in folder.with_suffix(".jsonl") if text.holds(p, '"file_name"', '"bbox"')]
    tables = (path for path in folder.with_suffix(".csv", ".tsv") if not foreign.name_of(path))
    return lines or [path for path in tables if _Table(text.start_of(path)).columns]


@file_by_file
def read(folder: Folder, path: Path, log: Log) -> list[Record]:
    content, records = text.read_text(path), dict[Path, Record]()
    table = None if path.suffix.lower() == ".jsonl" else _Table(content)
    lines: Iterable[Any] = table.split(content) if table else enumerate(content.split("\n"), 1)
    for number, line in lines:
        if not "".join(line).strip() or (table and line in table.preamble):
            continue
        with log.collecting(f"{path}, line {number}"):
            row = table.row(line) if table else text.to_json(line)
            image = folder.find_image(row["file_name"], path)
            split = split_named(str(row.get("split"))) or split_named(path.stem)
            split = split or folder.split_of(path) or folder.split_of(image)
            record = records.setdefault(image, Record(image, path, [], split))
            record.fields = text.plain_fields(row)
            record.stated_size = text.to_size(row.get("width"), row.get("height"))
            for one in _each(row["objects"] or []):
                record.boxes.append(coco.to_box(one, _class_of(one, path, log), path, log))
    return list(records.values())


def _class_of(one: dict[str, Any], path: Path, log: Log) -> str:
    names = [one[key] for key in _CLASS_KEYS if key in one]
    log.note("boxes have no field for their class, and are called 'object'", path, not names)
    if names and names[0] in (None, ""):
        raise ValueError("a box has an empty class")
    return re.sub(r"^(\d+)\.0$", r"\1", str(names[0])) if names else "object"


def _each(objects: Any) -> list[dict[str, Any]]:
    """Hugging Face usually has a list for each field, and not one of objects."""
    if isinstance(objects, list):
        return objects
    count = len(objects["bbox"])
    if uneven := [k for k in _CLASS_KEYS if k in objects and len(objects[k]) != count]:
        raise ValueError(f"its lists 'bbox' and {uneven[0]!r} must be equally long")
    lists = {k: v for k, v in objects.items() if isinstance(v, list) and len(v) == count}
    return [objects | {k: v[n] for k, v in lists.items()} for n in range(count)]


class _Table:
    """The layout of a CSV file. It has no ``columns`` if it is no table of boxes."""

    def __init__(self, content: str) -> None:
        lines = content.splitlines()[:10]  # A title may come first.
        for number, self.delimiter in product(range(len(lines)), ",;\t"):
            self.preamble = [next(self.split(f"{line}\n"))[1] for line in lines[: number + 1]]
            self.header = self.preamble[-1]
            if _RETINANET_ROW.fullmatch("\t".join(self.header)):
                self.header, self.preamble = _RETINANET, self.preamble[:-1]
            plain = {re.sub(r"[\W_]", "", name.lower()): name for name in self.header}
            fits = ((key, word) for key, words in _HEADINGS.items() for word in words.split()[::-1])
            self.columns = {key: plain[word] for key, word in fits if word in plain}
            self.box = _CORNERS if "right" in self.columns else _SIZE
            # With a third corner, the first two are not opposite ones.
            if self.columns.keys() >= {"file_name", *self.box} and "x3" not in plain:
                return
        self.columns = {}

    def row(self, cells: list[str]) -> dict[str, Any]:
        if len(cells) < len(self.header) or any(cells[len(self.header) :]):
            raise ValueError(f"expected {len(self.header)} values, not {len(cells)}")
        row: dict[str, Any] = dict(zip(self.header, cells, strict=False))
        row |= {key: row[heading] for key, heading in self.columns.items()}
        if not any(bbox := [row[key] for key in self.box]):
            return row | {"objects": []}
        if self.delimiter == "," and any(re.fullmatch(r"[1-9],\d{3}", value) for value in bbox):
            raise ValueError(f"a comma in {bbox} may mark thousands; save them as plain numbers")
        mode = "XYXY_ABS" if self.box is _CORNERS else "XYWH_ABS"
        left, top, right, bottom = coco.to_corners(bbox, mode)
        stated = text.to_size(row.get("width"), row.get("height"))
        if math.dist(stated, (right - left, bottom - top)) < 2:
            row |= {"width": 0, "height": 0}  # These columns size the box, and not the image.
        return row | {"objects": [row | {"bbox": bbox, "bbox_mode": mode}]}

    def split(self, content: str) -> Iterator[tuple[int, list[str]]]:
        """Each row's first line, and its cells. A cell in quotes may hold line breaks."""
        reader = csv.reader(io.StringIO(content), delimiter=self.delimiter, skipinitialspace=True)
        first = 1
        for cells in reader:
            yield first, [cell.strip() for cell in cells]
            first = reader.line_num + 1
