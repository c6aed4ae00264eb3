"""Any ordinary image file -> upright 8-bit RGB."""

import hashlib
import re
import struct
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image, ImageFile

from optuna_glowworm.detection.data.damage import despite_damage, opened

RARE_SUFFIXES = frozenset({".jpe", ".jp2", ".mpo", ".pnm"})
SUFFIXES = RARE_SUFFIXES.union(
    {".jpg", ".jpeg", ".jfif", ".png", ".bmp", ".tif", ".tiff"},
    {".webp", ".avif", ".gif", ".pgm", ".ppm"},
)
THUMBNAIL_SIDE = 32  # a target of a twentieth of the frame still shows

_NARROW_BAND = 64  # levels of the top byte: all that a 14-bit sensor can fill
_FLAT = 4  # grey levels, in fewer of which nothing shows
_DEEP_COLOUR = re.compile(r"(RGB[AX]?|LA);16([BLN])")  # Pillow's names for such pixels in a file
_TURNS = {  # by EXIF orientation
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


class ImageFacts(NamedTuple):
    size: tuple[int, int]  # width and height when upright
    orientation: int  # the EXIF tag; 1 is upright
    digest: str
    thumbnail: bytes  # grey and square
    narrow_colour: bool  # 16-bit colour, of which the top bytes show little
    flattened: bool  # it has more than 8 bits, and next to none of its contrast is left in 8
    damaged: bool = False


def inspect_image(path: Path) -> ImageFacts:
    """Decode the whole file, so that a broken one is found before any training."""
    facts, damaged = despite_damage(partial(_inspect, path), path)
    return facts._replace(damaged=damaged)


def _inspect(path: Path, image: ImageFile.ImageFile) -> ImageFacts:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:16]
    stretched = _stretched_colour(path, image)
    width, height = image.size
    orientation = _orientation(image)
    # Pillow turns a TIFF as it opens it, and reports the turned size.
    if orientation in (5, 6, 7, 8) and image.format != "TIFF":
        width, height = height, width
    # Pillow scales a colour PPM of more than 8 bits down as it decodes.
    rescaled = any(tile[0] == "ppm" for tile in image.tile)
    thumbnail = _thumbnail(stretched or image)
    flattened = _has_outliers(image) or (rescaled and max(thumbnail) - min(thumbnail) < _FLAT)
    return ImageFacts(
        (width, height), orientation, digest, thumbnail, stretched is not None, flattened
    )


def open_upright(path: Path, *, stretch_colour: bool = True) -> Image.Image:
    """The image's ``info`` holds only ``damaged``, which says whether the file was."""

    def read(image: Image.Image) -> Image.Image:
        return (stretch_colour and _stretched_colour(path, image)) or to_upright_rgb(image)

    image, damaged = despite_damage(read, path)
    image.info = {"damaged": damaged}
    return image


def to_upright_rgb(image: Image.Image) -> Image.Image:
    if (name := getattr(image, "filename", "")) and (whole := _stretched_colour(Path(name), image)):
        return whole
    upright = _in_8_bits(_turned(image)).convert("RGB")
    upright.info = {}  # With its orientation kept, it would be turned a second time.
    return upright


def _orientation(image: Image.Image) -> int:
    try:
        orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
    except (SyntaxError, struct.error):
        if not ImageFile.LOAD_TRUNCATED_IMAGES:
            raise  # The file is then read again, as a damaged one.
        return 1
    return orientation if orientation in _TURNS else 1


def _turned(image: Image.Image) -> Image.Image:
    """Pillow's ``exif_transpose`` also writes the other tags anew, and fails on a faulty one."""
    image.load()  # A TIFF is turned by this, and loses its tag.
    turn = _TURNS.get(_orientation(image))
    return image if turn is None else image.transpose(turn)


def _in_8_bits(image: Image.Image) -> Image.Image:
    if image.mode.startswith(("I", "F")):
        # Thermal and scientific cameras use a narrow part of 16 bits, so the top byte is flat.
        return _stretch(np.nan_to_num(np.asarray(image, dtype=np.float32), posinf=0, neginf=0))
    # Pillow warns if a palette's transparency is just dropped.
    return image.convert("RGBA") if image.mode == "P" else image


def _has_outliers(image: Image.Image) -> bool:
    """Whether a few extreme pixels take up the range that the others would be stretched over."""
    if not image.mode.startswith(("I", "F")):
        return False
    values = np.nan_to_num(np.asarray(image, dtype=float), posinf=0, neginf=0).ravel()
    some = np.sort(values[:: 1 + len(values) // 4096])
    bulk = some[len(some) // 10 : len(some) - len(some) // 10]
    return bool(np.ptp(bulk) * 255 < _FLAT * np.ptp(values) and len(np.unique(bulk)) > 8 * _FLAT)


def _stretch(values: np.ndarray) -> Image.Image:
    stretched = (values - values.min()) * (255 / (np.ptp(values) or 1))
    return Image.fromarray(stretched.round().astype(np.uint8))


def _stretched_colour(path: Path, unloaded: Image.Image) -> Image.Image | None:
    """The upright image, if it has 16-bit colour in a narrow band.

    Pillow keeps only the top byte of such colour. Told that the bytes are in the other order, it
    gives the low one.
    """
    tiles = getattr(unloaded, "tile", None)
    if not tiles or not (layout := _DEEP_COLOUR.search(str(tiles[0][3]))):
        return None
    top = _decode_as(path, layout[0], layout[0])[..., :3]
    if np.ptp(top) >= _NARROW_BAND:
        return None
    if layout[1] == "LA":  # its four bytes, of which the second is the grey's low one
        low = _decode_as(path, layout[0], "RGBA")[..., 1:2]
    else:
        big_endian = layout[2] == "B" or (layout[2] == "N" and sys.byteorder == "big")
        low = _decode_as(path, layout[0], f"{layout[1]};16{'L' if big_endian else 'B'}")[..., :3]
    return _stretch(top * np.float32(256) + low)


def _decode_as(path: Path, layout: str, other: str) -> np.ndarray:
    def swapped(tile: ImageFile._Tile) -> ImageFile._Tile:
        if isinstance(tile.args, tuple):
            return tile._replace(args=tuple(other if a == layout else a for a in tile.args))
        return tile._replace(args=other)

    with opened(path) as image:
        image.tile = list(map(swapped, image.tile))
        return np.asarray(_turned(image))


def _thumbnail(image: Image.Image) -> bytes:
    # A JPEG then decodes at down to an eighth of its size, and says which part is the picture.
    _, box = image.draft("L", (4 * THUMBNAIL_SIDE,) * 2) or (None, None)
    grey = image.getchannel(0) if image.mode == "LAB" else _in_8_bits(image).convert("L")
    return grey.resize((THUMBNAIL_SIDE,) * 2, Image.Resampling.BILINEAR, box).tobytes()


def fitted_size(width: int, height: int, longer_side: int) -> tuple[int, int]:
    longest = max(width, height)
    width, height = (max(1, round(side * longer_side / longest)) for side in (width, height))
    return width, height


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
