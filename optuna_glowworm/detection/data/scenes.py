"""Generated sky scenes, so that the demo and the tests need no download."""

import json
import os
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from optuna_glowworm.detection.data.dataset import DetectionData
from optuna_glowworm.detection.data.read import read_data

_WIDTH, _HEIGHT = 128, 96
_FINE = 4  # shapes are drawn this much larger and then shrunk, which smooths their edges


def generate_scenes(
    folder: str | os.PathLike[str], *, n_images: int = 400, seed: int = 0
) -> DetectionData:
    """Write a COCO data set of small drones and birds among clouds, trees and specks, and read it.

    Light and contrast change from scene to scene. Targets may be darker or brighter than the sky.
    """
    root = Path(folder)
    (root / "images").mkdir(parents=True, exist_ok=True)
    images: list[dict[str, object]] = []
    annotations: list[dict[str, object]] = []
    for number in range(n_images):
        picture, targets = _scene(np.random.default_rng([seed, number]))
        name = f"images/{number:05}.png"
        picture.save(root / name, compress_level=1)
        images.append({"id": number, "file_name": name, "width": _WIDTH, "height": _HEIGHT})
        for label, box in targets:
            annotation = {"image_id": number, "category_id": label, "bbox": box}
            annotations.append({"id": len(annotations) + 1, **annotation})
    categories = [{"id": 1, "name": "bird"}, {"id": 2, "name": "drone"}]
    labels = root / "annotations.coco.json"
    labels.write_text(
        json.dumps({"images": images, "annotations": annotations, "categories": categories})
    )
    return read_data(labels)


def smooth_noise(rng: np.random.Generator, width: int, height: int, cell: int) -> np.ndarray:
    """Blotches about ``cell`` pixels across, with a spread near 1."""
    coarse = rng.standard_normal((height // cell + 2, width // cell + 2), dtype=np.float32)
    return np.asarray(Image.fromarray(coarse).resize((width, height), Image.Resampling.BICUBIC))


def _scene(rng: np.random.Generator) -> tuple[Image.Image, list[tuple[int, list[float]]]]:
    rows = np.linspace(0, 1, _HEIGHT)[:, None]
    sky = rng.uniform([0.3, 0.4, 0.5], [0.6, 0.65, 0.8]) + 0.15 * rows[..., None]
    clouds = sum(smooth_noise(rng, _WIDTH, _HEIGHT, cell) * cell / 32 for cell in (32, 12, 5))
    pixels = sky + rng.uniform(0.03, 0.14) * np.maximum(clouds, 0)[..., None]
    leaves = smooth_noise(rng, _WIDTH, _HEIGHT, 3)
    trees = rows > rng.uniform(0.75, 1.1) + 0.05 * smooth_noise(rng, _WIDTH, _HEIGHT, 8)
    pixels[trees] = (np.array([0.2, 0.28, 0.18]) + 0.07 * leaves[..., None])[trees]

    targets = []
    n_targets = rng.integers(2, 6)
    for number in range(n_targets + rng.integers(2, 7)):
        label = int(rng.integers(1, 3)) if number < n_targets else 0
        shape = _shape(label, rng)
        left = rng.integers(_WIDTH - shape.shape[1])
        top = rng.integers(int(0.85 * _HEIGHT) - shape.shape[0])
        patch = pixels[top : top + shape.shape[0], left : left + shape.shape[1]]
        patch += shape[..., None] * rng.uniform(0.2, 0.5) * (1 if rng.random() < 0.25 else -1)
        if label:
            targets.append((label, [float(left), float(top), *map(float, shape.shape[::-1])]))

    pixels = pixels.clip(0, 1) ** rng.uniform(0.7, 1.4) * rng.uniform(0.45, 1.15)
    pixels += rng.normal(0, rng.uniform(0.004, 0.02), pixels.shape)
    return Image.fromarray((255 * pixels.clip(0, 1)).astype(np.uint8)), targets


def _shape(label: int, rng: np.random.Generator) -> np.ndarray:
    """The opacity of a bird (1), a drone (2) or an unlabelled speck (0), cropped to fit."""
    side = int(rng.integers(10, 22) if label else rng.integers(4, 11)) * _FINE
    canvas = Image.new("L", (side, side))
    draw = ImageDraw.Draw(canvas)

    def at(*shares: float) -> list[float]:
        return [side * share for share in shares]

    if label == 1:
        tips = rng.uniform(0.15, 0.35)
        draw.line(at(0, tips, 0.3, 0.35, 0.5, 0.65, 0.7, 0.35, 1, tips), 255, side // 8)
        draw.ellipse(at(0.42, 0.5, 0.58, 0.8), 255)
    elif label == 2:
        draw.line(at(0.15, 0.42, 0.85, 0.42), 255, side // 10)
        draw.ellipse(at(0.35, 0.35, 0.65, 0.65), 255)
        for x in (0.0, 0.62):
            draw.ellipse(at(x, 0.22, x + 0.38, 0.36), 200)
            draw.line(at(0.5, 0.5, x + 0.19, 0.8), 255, side // 14)
    else:
        draw.ellipse(at(0, 0.5 - rng.uniform(0.1, 0.5), 1, 0.7), 255)
    turned = canvas.rotate(rng.uniform(-25, 25), Image.Resampling.BILINEAR, expand=True)
    return np.asarray(turned.crop(turned.getbbox()).reduce(_FINE)) / 255
