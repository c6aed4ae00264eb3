"""What the readers of all formats produce: labels as written, not yet checked against images."""

import csv
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from optuna_glowworm.detection.errors import DetectionError

_MALFORMED = (ValueError, TypeError, AttributeError, IndexError, RuntimeError, csv.Error)


class Box(NamedTuple):
    name: str
    corners: tuple[float, ...]  # left, top, right, bottom
    crowd: bool = False
    degrees: float = 0.0  # by which it is turned, clockwise about its centre


@dataclass(eq=False)
class Record:
    image: Path
    source: Path  # the file to name if the labels are wrong
    boxes: list[Box] = field(default_factory=list)
    split: str | None = None
    stated_size: tuple[float, float] = (0, 0)  # 0 for a side that the labels do not state
    relative: bool = False  # corners are shares of the image's size
    fields: dict[str, str] = field(default_factory=dict)
    stray: bool = False  # Nothing shows that anyone has labelled the image, even as empty.

    @property
    def has_labels(self) -> bool:
        """Tools that write a file for each image write none for an image without objects."""
        return self.source != self.image


class Log:
    """Problems, which stop the reading once all are found, and counts of what was mended."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.mentioned: set[Path] = set()  # label files that are read, or that a note covers
        self._counts: Counter[str] = Counter()
        self._firsts: dict[str, str] = {}

    @contextmanager
    def collecting(self, place: object) -> Iterator[None]:
        """Turn a failure to understand ``place`` into a problem, and carry on."""
        try:
            yield
        except DetectionError as error:
            self.problems.append(str(error))
        except KeyError as error:
            self.problems.append(f"{place}: {error} is missing")
        except _MALFORMED as error:
            self.problems.append(f"{place}: {error}")

    def note(self, what: str, where: Path, count: int = 1) -> None:
        if count:
            self._counts[what] += count
            self._firsts.setdefault(what, where.name)

    def notes(self) -> tuple[str, ...]:
        return tuple(
            f"{n} {what} (first: {self._firsts[what]})" for what, n in self._counts.items()
        )
