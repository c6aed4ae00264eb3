"""What the picture and the page share: the images to show, and labels that do not overlap."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optuna_glowworm.detection.data.dataset import Sample

TRUTH, FOUND = "#56b4e9", "#ff9d00"
LABEL_HEIGHT = 13  # pixels
_LONGEST_NAME = 20

Box = tuple[float, float, float, float]
Objects = Sequence[tuple[str, float, Sequence[float]]]  # as Detector.predict returns them


class Mark(NamedTuple):
    """A detection as it is drawn. ``place`` is the box of its ``text``, if there is room for it."""

    box: Box
    text: str
    place: Box | None


def examples(samples: Sequence[Sample], count: int) -> list[Sample]:
    """Images from the emptiest to the fullest, of as many classes as fit, blind to results."""
    pool = sorted((sample for sample in samples if sample.n_boxes), key=lambda s: s.n_boxes)
    chosen: list[Sample] = []
    shown: set[int] = set()
    for share in np.linspace(0, 1, min(count, len(pool))):
        rest = [sample for sample in pool if sample not in chosen]
        rest = [sample for sample in rest if _classes(sample) - shown] or rest
        chosen.append(rest[round(share * (len(rest) - 1))])
        shown |= _classes(chosen[-1])
    return chosen


def marks(
    objects: Objects, scale: float, size: tuple[int, int], width_of: Callable[[str], float]
) -> list[Mark]:
    """Lay out ``objects``, best first, on their image, once that is scaled to ``size``."""
    taken: list[Box] = []
    result = []
    for name, score, corners in objects:
        left, top, right, bottom = (value * scale for value in corners)
        box = (left, top, max(left, right), max(top, bottom))
        text = f"{_shortened(name)} {score:.2f}"
        places = _places(box, width_of(text), size)
        place = next((p for p in places if not any(_overlap(p, other) for other in taken)), None)
        if place:
            taken.append(place)
        result.append(Mark(box, text, place))
    return result


def _classes(sample: Sample) -> set[int]:
    return set(sample.labels[~sample.crowd].tolist())


def _shortened(name: str) -> str:
    """Both ends stay, since long names often differ only at one of them."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    end = (_LONGEST_NAME - 2) // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:end]}..{name[-end:]}"


def _places(box: Box, width: float, size: tuple[int, int]) -> Iterator[Box]:
    """Above the box, below it, then inside its top; flush left, then flush right."""
    left, top, right, bottom = box
    for y in (top - LABEL_HEIGHT, bottom + 1, max(top, 0)):
        if 0 <= y <= size[1] - LABEL_HEIGHT:
            for x in (left, right - width):
                x = max(0, min(x, size[0] - width))
                yield x, y, x + width, y + LABEL_HEIGHT


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
