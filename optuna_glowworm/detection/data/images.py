"""Any ordinary image file -> upright 8-bit RGB."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image, ImageOps

SUFFIXES = frozenset(
    {".jpg", ".jpeg", ".jfif", ".png", ".bmp", ".tif", ".tiff"}
    | {".webp", ".avif", ".gif", ".pgm", ".ppm"}
)

# What Pillow raises for a file that is no image, is cut short, or is absurdly large.
UNREADABLE = (OSError, SyntaxError, ValueError, Image.DecompressionBombError)


class ImageFacts(NamedTuple):
    size: tuple[int, int]  # width and height when upright
    orientation: int  # the EXIF tag; 1 is upright
    digest: str


def inspect_image(path: Path) -> ImageFacts:
    """Decode the whole file, so that a broken one is found before any training."""
    with Image.open(path) as image:
        width, height = image.size
        orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
        # Pillow turns a TIFF as it opens it, and reports the turned size.
        if orientation in (5, 6, 7, 8) and image.format != "TIFF":
            width, height = height, width
        image.draft(None, (1, 1))  # a JPEG then decodes at an eighth of its size
        image.load()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return ImageFacts((width, height), orientation if orientation in range(1, 9) else 1, digest)


def open_upright(path: Path) -> Image.Image:
    # Given a path, Pillow maps an uncompressed TIFF into memory, and garbles a rotated one.
    with path.open("rb") as file, Image.open(file) as image:
        return to_upright_rgb(image)


def to_upright_rgb(image: Image.Image) -> Image.Image:
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith(("I", "F")):
        # Thermal and scientific cameras use a narrow part of 16 bits, so the top byte is flat.
        values = np.nan_to_num(np.asarray(image, dtype=np.float32), posinf=0, neginf=0)
        stretched = (values - values.min()) * (255 / (np.ptp(values) or 1))
        image = Image.fromarray(stretched.round().astype(np.uint8))
    elif image.mode == "P":
        image = image.convert("RGBA")  # Pillow warns if a palette's transparency is just dropped
    return image.convert("RGB")


def fitted_size(width: int, height: int, longer_side: int) -> tuple[int, int]:
    scale = longer_side / max(width, height)
    return max(1, round(width * scale)), max(1, round(height * scale))


def fit(image: Image.Image, longer_side: int) -> np.ndarray:
    """The (height, width, 3) pixels that a model sees, in training and in use alike."""
    return np.array(image.resize(fitted_size(*image.size, longer_side), Image.Resampling.BILINEAR))


def turn_upright(boxes: np.ndarray, orientation: int, size: tuple[int, int]) -> np.ndarray:
    """Move boxes drawn on the stored pixels to the upright image, whose size is ``size``."""
    boxes = boxes[:, [1, 0, 3, 2]] if orientation >= 5 else boxes.copy()
    if orientation in (2, 3, 6, 7):
        boxes[:, [0, 2]] = size[0] - boxes[:, [2, 0]]
    if orientation in (3, 4, 7, 8):
        boxes[:, [1, 3]] = size[1] - boxes[:, [3, 1]]
    return boxes
