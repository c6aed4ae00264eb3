"""A data set's files: finding an image by the name that a label file gives it."""

import os
import re
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import takewhile
from pathlib import Path, PurePosixPath
from unicodedata import normalize
from urllib.parse import unquote

from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.images import SUFFIXES
from optuna_glowworm.detection.data.records import Record
from optuna_glowworm.detection.data.text import SAVE_AS_UTF8, UNKNOWN
from optuna_glowworm.detection.errors import DetectionError

LABEL_FOLDERS, IMAGE_FOLDERS = ("annotations", "labels"), ("images", "jpegimages")
CVAT_FRAME = re.compile(r"frame_(\d+)")
UPLOAD = re.compile(r"^[0-9a-f]{8}(-|__)(?<!\d{8}-)(?<!\d{8}__)")  # Label Studio's, but no date

_MOST_FILES = 1_000_000
_URL_QUERY = re.compile(r"^(https?://[^?]*\.\w+)\?.*")
_NUMBERED = re.compile(r"(.*?)(\d+)")
_FOREIGN_SUFFIXES = (".heic", ".heif", ".jxl", ".dng", ".cr2", ".nef", ".arw", ".dcm", ".exr")
_SKIPPED_FOLDERS = {"__MACOSX", "SegmentationClass", "SegmentationObject"}
_SPLIT_WORDS = {
    **dict.fromkeys(("train", "training", "trainval"), "train"),
    **dict.fromkeys(("val", "valid", "validation"), "val"),
    **dict.fromkeys(("test", "testing"), "test"),
}


class Folder:
    """Every file under ``root``, but for hidden ones and the results of earlier runs.

    A folder that was widened to find its images is given its ``files``. ``home`` is then the
    narrower one, which holds the labels.
    """

    def __init__(
        self, root: Path, files: list[Path] | None = None, home: Path | None = None
    ) -> None:
        self.root, self.home = root, home or root
        self.files = _walk(root) if files is None else files
        self.images = [path for path in self.files if path.suffix.lower() in SUFFIXES]
        self._by_stem = grouped(self.images, lambda path: _plain(path.stem))
        self.found_by_number: set[Path] = set()
        self.set_aside: list[Path] = []

    @cached_property
    def foreign_images(self) -> dict[str, list[Path]]:
        """Those that Pillow cannot open, by stem."""
        return grouped(self.with_suffix(*_FOREIGN_SUFFIXES), lambda path: _plain(path.stem))

    @cached_property
    def numbered_frames(self) -> dict[int, list[Path]]:
        """Images that stand in for CVAT's ``frame_000000`` and so on, by number.

        A series must count from 0 as CVAT does, or each frame would get its neighbour's boxes.
        """
        if any(re.fullmatch(r"frame_\d{6}", stem) for stem in self._by_stem):
            return {}
        names = {path: name for path in self.images if (name := _NUMBERED.fullmatch(path.stem))}
        series = grouped(names, lambda path: (path.parent, names[path][1])).values()
        whole = (s for s in series if sorted(int(names[p][2]) for p in s) == list(range(len(s))))
        return grouped((path for paths in whole for path in paths), lambda p: int(names[p][2]))

    def has_image(self, stem: str) -> bool:
        return bool(self._called(PurePosixPath(f"{stem}.jpg")))

    def with_suffix(self, *suffixes: str) -> list[Path]:
        return [path for path in self.files if path.suffix.lower() in suffixes]

    def split_of(self, path: Path) -> str | None:
        """The split that the folders between the root and this file name, if any."""
        if not path.is_relative_to(self.root):
            return None
        return next(filter(None, map(split_named, path.relative_to(self.root).parts[-2::-1])), None)

    def find_image(self, name: str, near: Path, subset: str = "") -> Path:
        """The image that the file ``near`` calls ``name``.

        Exports hold paths from other machines, and extensions from before a conversion. So the
        stem must match, and the folders and the extension only choose among such images. CVAT
        keeps those of each ``subset`` in a folder of that name.
        """
        wanted = as_path(name)
        exact = Path(os.path.normpath(near.parent / wanted))
        found = self._called(wanted)
        if exact in found or (not exact.is_relative_to(self.root) and os.path.isfile(exact)):
            return exact
        if not found and (foreign := self.foreign_images.get(_plain(wanted.stem))):
            raise DetectionError(
                f"{foreign[0]}: this format is not read; convert it to PNG or JPEG"
            )
        if not found and (frame := CVAT_FRAME.fullmatch(wanted.stem)):
            found = self.numbered_frames.get(int(frame[1]), [])
            self.found_by_number.update(found)
        if not found:
            raise DetectionError(f"{near}: its image {name!r} {self._why_missing(wanted)}")
        if len(found) > 1:
            found = self._in_usual_place(found, wanted, near, subset) or found
        if len(found) == 1:
            return found[0]

        split = split_named(near.stem) or self.split_of(near)
        near_folders = set(near.parent.parts)

        def likeness(path: Path) -> tuple[int, ...]:
            return (
                path.parent == exact.parent,
                split is not None and self.split_of(path) == split,
                sum(takewhile(bool, map(str.__eq__, path.parts[-2::-1], wanted.parts[-2::-1]))),
                len(near_folders.intersection(path.parent.parts)),
                path.stem == wanted.stem,
                path.suffix.lower() == wanted.suffix.lower(),
                path.parent.name.lower() in IMAGE_FOLDERS,
                _words(path.parent.name) in _words(near.stem),  # day/ for day_coco.json
            )

        best, *others = sorted(found, key=likeness, reverse=True)
        if others and likeness(others[0]) == likeness(best):
            raise DetectionError(
                f"{near}: its image {name!r} could be {best} or {others[0]}; remove or rename one"
            )
        return best

    def image_of(self, path: Path, stated_name: str) -> Path:
        """A label file's image. Its own name comes first, as the stated one goes stale."""
        if stated_name and not self.has_image(path.stem) and self._called(as_path(stated_name)):
            return self.find_image(stated_name, path)
        own = path.stem + (PurePosixPath(stated_name).suffix or ".jpg")
        return self.try_image(own, path) or self.find_image(stated_name or own, path)

    def try_image(self, name: str, near: Path) -> Path | None:
        with suppress(DetectionError):
            return self.find_image(name, near)
        return None

    def without_labels(self, records: list[Record]) -> list[Path]:
        """The other images that belong to the data set, as opposed to previews and logos."""
        taken = {record.image for record in records}
        homes = {record.image.parent for record in records if record.has_labels}
        branches = {self.branch_of(home) for home in homes if home.is_relative_to(self.root)}

        def is_among_images(path: Path) -> bool:
            is_own = self.home == self.root or self.branch_of(path) in branches
            return is_own and bool({"images", "JPEGImages"} & {*path.relative_to(self.root).parts})

        others = (path for path in self.images if path not in taken)
        return [path for path in others if path.parent in homes or is_among_images(path)]

    def branch_of(self, path: Path) -> Path:
        """The root's child that holds this path, or is it."""
        return self.root.joinpath(*path.relative_to(self.root).parts[:1])

    def _why_missing(self, wanted: PurePosixPath) -> str:
        if UNKNOWN in str(wanted):
            return SAVE_AS_UTF8
        fault = f"is not under {self.root}"
        if self.images:
            fault += f", which has images such as {self.images[0].name}"
            fault += "; number a video's frames from 0" * bool(CVAT_FRAME.fullmatch(wanted.stem))
        return fault

    def _called(self, wanted: PurePosixPath) -> list[Path]:
        stems = [wanted.stem, wanted.name, unquote(wanted.stem)]
        inner = PurePosixPath(wanted.stem)  # of a.jpg.txt, which is looked for as a.jpg.jpg
        stems += [inner.stem] if inner.suffix.lower() in SUFFIXES else []
        stems.append(PurePosixPath(unquote(wanted.name).rpartition("?d=")[2]).stem)
        stems.append(UPLOAD.sub("", unquote(wanted.stem)))  # the user has the originals
        found = next(filter(None, (self._by_stem.get(_plain(stem)) for stem in stems)), [])
        if not found and UNKNOWN in wanted.stem:
            return self._by_ascii.get(_ascii_part(wanted.stem), [])
        return found

    def _in_usual_place(
        self, found: list[Path], wanted: PurePosixPath, near: Path, subset: str
    ) -> list[Path]:
        """Videos give their frames the same names, so the folder must tell them apart."""
        mirror = beside_labels(near.parent)
        homes = [mirror / subset, mirror / "images" / subset, self.root / subset] if subset else []
        stem = _plain(found[0].stem)
        for home in homes or [mirror] * (near.suffix.lower() == ".txt"):
            if there := self._by_place.get((home / wanted.parent, stem)):
                return there
        return [path for path in found if subset in path.parts] if subset else []

    @cached_property
    def _by_place(self) -> dict[tuple[Path, str], list[Path]]:
        return grouped(self.images, lambda path: (path.parent, _plain(path.stem)))

    @cached_property
    def _by_ascii(self) -> dict[str, list[Path]]:
        return grouped(self.images, lambda path: _ascii_part(path.stem))


@lru_cache(maxsize=1024)
def split_named(name: str) -> str | None:
    """``train``, ``val`` or ``test`` for names such as ``Valid`` and ``instances_train2017``."""
    splits = {_SPLIT_WORDS.get(word) for word in re.findall("[a-z]+", name.lower())} - {None}
    return splits.pop() if len(splits) == 1 else None


def beside_labels(labels: Path) -> Path:
    """The folder in which YOLO expects the images of this folder of labels."""
    return Path(*("images" if part.lower() in LABEL_FOLDERS else part for part in labels.parts))


def as_path(name: str) -> PurePosixPath:
    """A path from any system, or a web address without its query, such as a signature."""
    return PurePosixPath(_URL_QUERY.sub(r"\1", name.strip().replace("\\", "/")))


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", f" {name} ")


def _plain(stem: str) -> str:
    # macOS stores accented names decomposed, and Windows ignores case.
    return normalize("NFC", stem).casefold()


def _ascii_part(stem: str) -> str:
    return re.sub(r"[^\0-\x7f]+", "?", _plain(stem))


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
