"""Data sets in Ultralytics' layout: BCCD, converted from Pascal VOC, and drawn shapes."""

import json
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image, ImageDraw

Box = tuple[int, float, float, float, float]  # class, then left, top, right, bottom from 0 to 1
Sample = tuple[Image.Image, list[Box]]

CELLS = ["RBC", "WBC", "Platelets"]
SHAPES = ["ellipse", "rectangle"]


def write(folder: Path, names: list[str], splits: dict[str, Iterable[Sample]]) -> Path:
    """Returns the data set's YAML. It is written last, so a folder that has it is whole."""
    config = folder / "data.yaml"
    if config.exists():
        return config
    for split, samples in splits.items():
        for kind in ("images", "labels"):
            (folder / kind / split).mkdir(parents=True, exist_ok=True)
        for index, (image, boxes) in enumerate(samples):
            image.save(folder / f"images/{split}/{index}.jpg", quality=95)
            rows = [
                f"{label} {(left + right) / 2} {(top + bottom) / 2} {right - left} {bottom - top}\n"
                for label, left, top, right, bottom in boxes
            ]
            (folder / f"labels/{split}/{index}.txt").write_text("".join(rows))
    config.write_text(json.dumps({split: f"images/{split}" for split in splits} | {"names": names}))
    return config


def bccd(source: Path, folder: Path, train: int, val: int) -> Path:
    """The first images of BCCD's own training and validation splits, and all of its test split."""

    def read(name: str) -> Sample:
        image, boxes = Image.open(source / f"JPEGImages/{name}.jpg"), []
        for cell in ElementTree.parse(source / f"Annotations/{name}.xml").iter("object"):
            left, top, right, bottom = (
                float(cell.findtext(f"bndbox/{edge}")) / size
                for edge, size in zip(("xmin", "ymin", "xmax", "ymax"), image.size * 2, strict=True)
            )
            if left < right and top < bottom:  # Two of its boxes are points.
                boxes.append((CELLS.index(cell.findtext("name")), left, top, right, bottom))
        return image, boxes

    splits = {
        split: map(read, (source / f"ImageSets/Main/{split}.txt").read_text().split()[:count])
        for split, count in (("train", train), ("val", val), ("test", None))
    }
    return write(folder, CELLS, splits)


def shapes(folder: Path, train: int, val: int, pixels: int) -> Path:
    """Ellipses and rectangles in random colours, on a mottled ground."""
    rng = np.random.default_rng(0)

    def draw() -> Sample:
        ground = rng.uniform(0, 255, 3) + rng.normal(0, 12, (8, 8, 3))
        image = Image.fromarray(ground.clip(0, 255).astype(np.uint8)).resize((pixels, pixels))
        pen, boxes = ImageDraw.Draw(image), []
        for label in rng.integers(len(SHAPES), size=rng.integers(3, 12)).tolist():
            size = np.exp(rng.uniform(-2.8, -1) + rng.uniform(-0.25, 0.25, 2))
            corner = rng.uniform(0, 1 - size)
            edges = np.concatenate([corner, corner + size])
            colour = tuple(rng.integers(256, size=3).tolist())
            getattr(pen, SHAPES[label])((edges * pixels).tolist(), fill=colour)
            boxes.append((label, *edges.tolist()))
        return image, boxes

    counts = {"train": train, "val": val}
    return write(folder, SHAPES, {k: (draw() for _ in range(n)) for k, n in counts.items()})
