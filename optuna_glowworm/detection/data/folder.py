"""A data set's files: finding an image by the name that a label file gives it."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path, PurePosixPath
from unicodedata import normalize
from urllib.parse import unquote

from optuna_glowworm.detection.data.images import SUFFIXES
from optuna_glowworm.detection.errors import DetectionError

_MOST_FILES = 1_000_000
_SKIPPED_FOLDERS = {"__MACOSX", "SegmentationClass", "SegmentationObject"}
_SPLIT_WORDS = {
    **dict.fromkeys(("train", "training", "trainval"), "train"),
    **dict.fromkeys(("val", "valid", "validation"), "val"),
    **dict.fromkeys(("test", "testing"), "test"),
}


class Folder:
    """Every file under ``root``, but for hidden ones and the results of earlier runs."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.files = _walk(root)
        self.images = [path for path in self.files if path.suffix.lower() in SUFFIXES]
        self._by_stem: dict[str, list[Path]] = defaultdict(list)
        for path in self.images:
            self._by_stem[_plain(path.stem)].append(path)

    def with_suffix(self, *suffixes: str) -> list[Path]:
        return [path for path in self.files if path.suffix.lower() in suffixes]

    def split_of(self, path: Path) -> str | None:
        """The split that the folders between the root and this file name, if any."""
        if not path.is_relative_to(self.root):
            return None
        return next(filter(None, map(split_named, path.relative_to(self.root).parts[-2::-1])), None)

    def find_image(self, name: str, near: Path) -> Path:
        """The image that the file ``near`` calls ``name``.

        Exports hold paths from other machines, and extensions from before a conversion. So the
        stem must match, and the folders and the extension only choose among such images.
        """
        wanted = PurePosixPath(name.strip().replace("\\", "/"))
        exact = Path(os.path.normpath(near.parent / wanted))
        stems = (wanted.stem, wanted.name, unquote(wanted.stem))
        found = next(filter(None, (self._by_stem.get(_plain(stem)) for stem in stems)), [])
        if exact in found or (not exact.is_relative_to(self.root) and os.path.isfile(exact)):
            return exact
        if not found:
            raise DetectionError(f"{near}: its image {name!r} is not under {self.root}")

        split = split_named(near.stem) or self.split_of(near)
        near_folders = set(near.parent.parts)

        def likeness(path: Path) -> tuple[int, ...]:
            return (
                path.parent == exact.parent,
                split is not None and self.split_of(path) == split,
                _shared_ending(path.parent.parts, wanted.parent.parts),
                len(near_folders.intersection(path.parent.parts)),
                path.stem == wanted.stem,
                path.suffix.lower() == wanted.suffix.lower(),
                path.parent.name.lower() in ("images", "jpegimages"),
            )

        best, *others = sorted(found, key=likeness, reverse=True)
        if others and likeness(others[0]) == likeness(best):
            raise DetectionError(
                f"{near}: its image {name!r} could be {best} or {others[0]}; remove or rename one"
            )
        return best

    def without_labels(self, labelled: Iterable[Path]) -> list[Path]:
        """The other images that belong to the data set, as opposed to previews and logos."""
        taken = set(labelled)
        homes = {path.parent for path in taken}
        return [
            path
            for path in self.images
            if path not in taken
            and (
                path.parent in homes
                or {"images", "JPEGImages"}.intersection(path.relative_to(self.root).parts)
            )
        ]


def split_named(name: str) -> str | None:
    """``train``, ``val`` or ``test`` for names such as ``Valid`` and ``instances_train2017``."""
    splits = {_SPLIT_WORDS.get(word) for word in re.findall("[a-z]+", name.lower())} - {None}
    return splits.pop() if len(splits) == 1 else None


def _plain(stem: str) -> str:
    # macOS stores accented names decomposed, and Windows ignores case.
    return normalize("NFC", stem).casefold()


def _shared_ending(a: tuple[str, ...], b: tuple[str, ...]) -> int:
    return sum(takewhile(bool, map(str.__eq__, reversed(a), reversed(b))))


def _walk(root: Path) -> list[Path]:
    files: list[Path] = []
    for name, folders, names in os.walk(root, followlinks=True):
        here = Path(name)
        loops = here.is_symlink() and any(here.samefile(above) for above in here.parents)
        if loops or (here != root and {"peaks.json", "run.lock"}.intersection(names)):
            folders.clear()
            continue
        folders[:] = sorted(f for f in folders if f[0] != "." and f not in _SKIPPED_FOLDERS)
        files.extend(here / file for file in sorted(names) if file[0] != ".")
        if len(files) > _MOST_FILES:
            raise DetectionError(
                f"{root} holds over {_MOST_FILES:,} files; name the data set's own folder"
            )
    return files
