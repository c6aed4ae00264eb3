"""Reading an image file that is slightly damaged, as one whose last bytes are missing."""

import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import numpy as np
from PIL import Image, ImageFile

T = TypeVar("T")

# What Pillow raises for a file that is no image, is cut short, or is absurdly large.
UNREADABLE = (OSError, SyntaxError, ValueError, struct.error, Image.DecompressionBombError)

_MOST_LOST = 0.2  # With more of the pixels gone, many boxes would lie on nothing.
_LOCK = threading.Lock()  # Pillow's leniency is one switch for the whole process.


def despite_damage(read: Callable[[ImageFile.ImageFile], T], path: Path) -> tuple[T, bool]:
    """What ``read`` makes of the image, and whether Pillow had to overlook damage for that."""
    with suppress(*UNREADABLE), opened(path) as image:
        return read(image), False
    if (lost := _share_lost(path)) > _MOST_LOST:
        raise OSError(f"{lost:.0%} of the picture is missing; restore or remove the file")
    with _lenient(), opened(path) as image:
        if image.mode.startswith(("I", "F")) and (values := np.asarray(image)).any():
            # Lost pixels are 0, far from the narrow band that is to be stretched over 8 bits.
            image.paste(Image.fromarray(np.where(values, values, values[values != 0].min())))
        return read(image), True


@contextmanager
def opened(path: Path) -> Iterator[ImageFile.ImageFile]:
    # Given a path, Pillow maps an uncompressed TIFF into memory, and garbles a rotated one.
    with path.open("rb") as file, Image.open(file) as image:
        yield image


@contextmanager
def _lenient() -> Iterator[None]:
    with _LOCK:
        before, ImageFile.LOAD_TRUNCATED_IMAGES = ImageFile.LOAD_TRUNCATED_IMAGES, True
        try:
            yield
        finally:
            ImageFile.LOAD_TRUNCATED_IMAGES = before


def _share_lost(path: Path) -> float:
    """Decode onto the grey with which libjpeg fills what it lacks, and see how much stays grey.

    Grey that a strict reading also finds, before it fails, is the picture's own.
    """

    def decode_onto(canvas: Image.Image) -> None:
        with opened(path) as image:
            image.im = canvas.im
            image.load()

    with _lenient(), opened(path) as image:
        grey = (127 if image.mode == "CMYK" else 128,) * len(image.getbands())
        lenient, strict = (Image.new(image.mode, image.size, fill) for fill in (grey, 0))
        decode_onto(lenient)
    with suppress(*UNREADABLE):
        decode_onto(strict)
    is_grey, is_own = ((np.atleast_3d(np.asarray(one)) == grey).all(2) for one in (lenient, strict))
    return float((is_grey & ~is_own).mean())
