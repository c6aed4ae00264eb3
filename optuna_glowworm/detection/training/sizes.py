"""What the sizes of the data's boxes say about the size of the images that a model should see."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optuna_glowworm.detection.data.dataset import Sample
from optuna_glowworm.detection.models.task import Task

# The size in pixels of the small boxes, and the limits of the image size that follows from it.
_VISIBLE = 5.5, (128, 640)
_CLEAR = 10.0, (256, 1024)
_MOST_ENLARGED = 1.25  # enlarging adds no detail, but it does give small objects more cells


@dataclass(frozen=True)
class BoxSizes:
    """``Task``'s two sizes as shares of an image's longer side, and the ``longest`` such side."""

    small: float
    large: float
    longest: int

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> "BoxSizes":
        longer_sides = [max(sample.width, sample.height) for sample in samples]
        shares = np.concatenate(
            [
                np.sqrt((s.boxes[:, 2:] - s.boxes[:, :2]).prod(1))[~s.crowd] / side
                for s, side in zip(samples, longer_sides, strict=True)
            ]
        )
        labels = np.concatenate([sample.labels[~sample.crowd] for sample in samples])
        small, large = np.percentile(shares, [25, 95]).tolist()
        # mAP weighs all classes alike, so a rare class of small objects must be seen too.
        small = min(small, *(float(np.median(shares[labels == label])) for label in set(labels)))
        return cls(small, large, max(longer_sides))

    def task(self, classes: tuple[str, ...], image_size: int, most_objects: int) -> Task:
        return Task(
            classes=classes,
            image_size=image_size,
            small_box=self.small * image_size,
            large_box=self.large * image_size,
            most_objects=most_objects,
        )

    def least_useful(self) -> int:
        """An image size at which the small boxes can just be seen."""
        pixels, limits = _VISIBLE
        wanted = min(np.clip(pixels / self.small, *limits), self.longest)
        return max(64, 32 * math.ceil(wanted / 32))

    def worth_searching(self) -> tuple[float, float, float]:
        """The least image size, one at which the small boxes are clear, and the largest."""
        pixels, limits = _CLEAR
        most = _MOST_ENLARGED * self.longest
        clear = min(float(np.clip(pixels / self.small, *limits)), most)
        return 0.4 * clear, clear, min(1.5 * clear, most)
