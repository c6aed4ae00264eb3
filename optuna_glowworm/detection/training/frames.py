"""Images at the size that the model sees, decoded once and kept on disk."""

import copy
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from optuna_glowworm.detection.data.dataset import Sample
from optuna_glowworm.detection.data.images import fit, fitted_size
from optuna_glowworm.detection.training import clock


class Frame(NamedTuple):
    pixels: np.ndarray  # (height, width, 3), uint8
    boxes: np.ndarray
    labels: np.ndarray
    crowd: np.ndarray


class _Scratch:
    """A file that vanishes with the process, and which of so many frames it ``holds``.

    It is read and not memory-mapped, since mapped pages count as the process's memory. A worker's
    copy reads the same file where the system allows that, as Linux does, or else fills its own.
    """

    def __init__(self, folder: Path, holds: bytes, original: str = "") -> None:
        self._folder = folder
        try:
            self.file, self.holds = open(original, "r+b", 0), bytearray(holds)  # noqa: SIM115
        except OSError:
            self.file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            self.holds = bytearray(len(holds))

    def __reduce__(self) -> tuple[Any, ...]:
        original = f"/proc/{os.getpid()}/fd/{self.file.fileno()}"
        return _Scratch, (self._folder, bytes(self.holds), original)


class Frames:
    """One split's frames, in a scratch file in ``folder``."""

    def __init__(self, samples: Sequence[Sample], image_size: int, folder: Path) -> None:
        self.samples = samples
        self._image_size: int | None = image_size
        self._sides = [min(max(s.width, s.height), image_size) for s in samples]
        self._shapes = [
            (*fitted_size(s.width, s.height, side)[::-1], 3)
            for s, side in zip(samples, self._sides, strict=True)
        ]
        self._offsets = np.cumsum([0, *np.prod(self._shapes, axis=1)]).tolist()
        self._scratch = _Scratch(folder, bytes(len(samples)))

    def at(self, image_size: int | None) -> "Frames":
        """The same frames at another size, or with ``None`` as they are stored: never enlarged."""
        other = copy.copy(self)
        other._image_size = image_size
        return other

    def __len__(self) -> int:
        return len(self.samples)

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> Frame:
        sample, pixels = self.samples[index], self._stored(index)
        if self._image_size and self._image_size != self._sides[index]:
            size = fitted_size(sample.width, sample.height, self._image_size)
            pixels = np.array(Image.fromarray(pixels).resize(size, Image.Resampling.BILINEAR))
        height, width = pixels.shape[:2]
        scale = np.array([width / sample.width, height / sample.height] * 2)
        return Frame(pixels, sample.boxes * scale, sample.labels, sample.crowd)

    def decode(self, deadline: float) -> None:
        """Fill the file ahead of need, until the clock reaches the ``deadline``."""
        for index in range(len(self)):
            if clock.now() < deadline:
                self._stored(index)

    def _stored(self, index: int) -> np.ndarray:
        start, end = self._offsets[index : index + 2]
        file, holds = self._scratch.file, self._scratch.holds
        file.seek(start)
        if holds[index]:
            return np.frombuffer(file.read(end - start), np.uint8).reshape(self._shapes[index])
        pixels = fit(self.samples[index].open(), self._sides[index])
        # On a full disk a frame is decoded anew each time, which is slow but loses nothing.
        with suppress(OSError):
            holds[index] = file.write(pixels.tobytes()) == end - start
        return pixels

    def close(self) -> None:
        self._scratch.file.close()


def evenly_spaced(samples: Sequence[Sample], count: int) -> list[int]:
    """The indices of so many samples, among them some with boxes however rare those are."""
    order = sorted(range(len(samples)), key=lambda index: not samples[index].n_boxes)
    places = np.linspace(0, len(order) - 1, min(len(order), count))
    return [order[place] for place in places.round().astype(int)]


def box_mask(boxes: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """True at every pixel that a box touches."""
    mask = np.zeros(shape[:2], bool)
    for left, top, right, bottom in boxes:
        mask[int(top) : int(np.ceil(bottom)), int(left) : int(np.ceil(right))] = True
    return mask
