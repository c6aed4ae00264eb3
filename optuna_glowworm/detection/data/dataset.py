"""A data set in memory: paths, boxes and labels. The pixels stay on disk."""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from PIL import Image

from optuna_glowworm.detection.data.images import open_upright
from optuna_glowworm.pickles import Versioned

SPLITS = ("train", "val", "test")
MOST_DETECTIONS = 2000  # in one image; the memory for comparing boxes grows with its square


@dataclass(frozen=True, eq=False)
class Sample:
    """One image. Sizes and boxes refer to the upright image, after any EXIF rotation."""

    path: Path
    width: int
    height: int
    boxes: np.ndarray  # (n, 4): left, top, right, bottom in pixels
    labels: np.ndarray  # (n,): 1 is the first class, since torchvision keeps 0 for background
    crowd: np.ndarray  # (n,): True for a region that is neither learnt nor scored
    digest: str  # of the file's bytes
    split: str | None = None
    fields: dict[str, str] = field(default_factory=dict)
    # Pickles of release 0.1 lack the rest, and get these defaults.
    thumbnail: bytes = field(default=b"", repr=False)  # for finding copies
    stretched: bool = False  # its colours fill only a narrow band of 16 bits

    def open(self) -> Image.Image:
        return open_upright(self.path, stretch_colour=self.stretched)

    @property
    def n_boxes(self) -> int:
        return int((~self.crowd).sum())


@dataclass(frozen=True, eq=False, repr=False)
class DetectionData(Versioned):
    """Labelled images, from :func:`read_data` or :func:`generate_scenes`.

    ``classes`` holds the class names, and ``notes`` what was mended on the way in.
    """

    samples: tuple[Sample, ...]
    classes: tuple[str, ...]
    notes: tuple[str, ...] = ()
    # Where it was read. No argument, so that a copy which ``replace`` has changed loses it.
    source: Path | None = field(default=None, init=False)

    def __repr__(self) -> str:
        n_boxes = sum(sample.n_boxes for sample in self.samples)
        return f"{len(self.samples)} images, {n_boxes} boxes, {len(self.classes)} classes"


def merge_classes(data: DetectionData) -> DetectionData:
    """The same boxes, all of one class."""
    samples = tuple(replace(s, labels=np.ones_like(s.labels)) for s in data.samples)
    return replace(data, samples=samples, classes=("object",))


def fingerprint(data: DetectionData) -> str:
    """A digest of the pixels and labels. Moving the folder leaves it unchanged."""
    digest = hashlib.sha256(repr(data.classes).encode())
    for sample in data.samples:
        labels = np.column_stack([np.rint(sample.boxes * 100), sample.labels, sample.crowd])
        digest.update(sample.digest.encode() + labels.astype("<i8").tobytes())
        digest.update(b"stretched" * sample.stretched)
    return digest.hexdigest()[:12]
