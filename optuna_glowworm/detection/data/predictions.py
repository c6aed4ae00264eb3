"""What a model's runs leave in a data set: predicted labels, and images with boxes drawn on."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from optuna_glowworm.detection.data.folder import Folder, beside_labels
from optuna_glowworm.detection.data.formats import foreign, yolo, yolo_config
from optuna_glowworm.detection.data.groups import grouped
from optuna_glowworm.detection.data.records import Log, Record
from optuna_glowworm.detection.data.text import holds
from optuna_glowworm.detection.errors import DetectionError

_PREDICTED = re.compile(
    r"/runs/(detect|segment|obb|pose|classify|track|\w+/exp\d*)/"  # by Ultralytics and YOLOv5
    r"|/(\w+[-_ ])?(pred(s|ict|icted|ictions)?|detection-results)[-_ ]?\d*/",
    re.IGNORECASE,
)
# Real data may be called so too, so these words count only with a score or an original.
_OUTPUT = re.compile(
    r"(?<![a-z])(annotated|b?boxes|detect(ed|ions?)?|drawn|inference|out|outputs?|overlays?"
    r"|pred(s|ict\w*)?|previews?|results?|runs?|exp|vis|visuali[sz][a-z]+)(?![a-z])",
    re.IGNORECASE,
)
_SCORE = r'["<,](score|conf|confidence)[">,\n]|\A\d+( [-\d.e]+){4} [01]\.\d+\r?$'
# If such a folder has no images, they are missing, which must be reported.
_OF_A_SPLIT = re.compile(r"/labels/(train|val|valid|test)$|/(train|val|valid|test)/labels$")


class SiftedFolder(Folder):
    """A folder without the files of predictions, which are in ``set_aside``."""

    def __init__(self, root: Path) -> None:
        whole = Folder(root)
        listed = _listed(whole)
        aside = set(_named_as_predictions(whole, listed))
        aside.update(_misplaced(Folder(root, [p for p in whole.files if p not in aside]), listed))
        super().__init__(root, [path for path in whole.files if path not in aside])
        self.set_aside = sorted(aside)

    def _in_usual_place(
        self, found: list[Path], wanted: PurePosixPath, near: Path, subset: str
    ) -> list[Path]:
        """Of images with one name, that in a folder such as ``vis`` must be asked for."""
        found = super()._in_usual_place(found, wanted, near, subset) or found
        asked = {*near.parts, *wanted.parts}
        return [p for p in found if not any(map(_OUTPUT.fullmatch, {*p.parts} - asked))] or found


def drawings(records: list[Record]) -> Iterator[Record]:
    """Unlabelled copies, such as ``vis/a.jpg`` or ``a_pred.jpg``, which must not count as empty."""
    for alike in grouped(records, lambda r: _OUTPUT.sub("", r.image.stem).strip("-_ .")).values():
        words = {record: len(_OUTPUT.findall(str(record.image))) for record in alike}
        fewest = min(words.values())
        yield from (record for record in alike if words[record] > fewest and not record.has_labels)


def _listed(folder: Folder) -> set[Path]:
    """The images of a data.yaml, but for predictions that merely lie inside one of its folders."""
    listed: set[Path] = set()
    for path in yolo_config.configs_in(folder):
        with suppress(DetectionError):  # The reader names the fault.
            config = yolo_config.load_config(path)
            for image in yolo_config.config_splits(folder, path, config, Log())[0]:
                sign = _PREDICTED.search(image.as_posix().removeprefix(folder.root.as_posix()))
                if not sign or sign[0].strip("/") in str(config):
                    listed.add(image)
    return listed


def _named_as_predictions(folder: Folder, listed: set[Path]) -> Iterator[Path]:
    """Where a data.yaml leads, or beside a folder of images, they are meant as labels."""
    meant, images = ({image.parent for image in some} for some in (listed, folder.images))
    for home, paths in grouped(folder.files, lambda path: path.parent).items():
        place, mirror = f"/{home.relative_to(folder.root).as_posix()}/", beside_labels(home)
        if home in meant or mirror in meant or (home.name == "labels" and home.parent in meant):
            continue
        if _PREDICTED.search(place):
            yield from paths
        elif mirror == home or mirror not in images:
            for path in (p for p in paths if p.suffix.lower() in foreign.TEXT_SUFFIXES):
                name = "" if folder.has_image(path.stem) else path.stem
                if _OUTPUT.search(place + name) and holds(path, _SCORE, anywhere=True):
                    yield path


def _misplaced(folder: Folder, listed: set[Path]) -> Iterator[Path]:
    """YOLO labels that lie apart from any images, while the data set's own lie where YOLO looks.

    With a data.yaml, such a folder must label listed images, and none that have labels already.
    """
    images = {image.parent for image in folder.images}
    homes = grouped(yolo.text_labels(folder), lambda path: path.parent)
    apart = {home for home in homes if images.isdisjoint([home, beside_labels(home)])}
    apart = {home for home in apart if not _OF_A_SPLIT.search(home.as_posix())}
    if len(apart) in (0, len(homes)):
        return
    labelled = {h: {folder.try_image(f"{p.stem}.jpg", p) for p in homes[h]} - {None} for h in homes}
    taken = {image for home in homes.keys() - apart for image in labelled[home]}
    for home in apart:
        is_spare = labelled[home] & taken or not labelled[home] & listed
        if is_spare if listed else all(holds(path, _SCORE) for path in homes[home]):
            yield from homes[home]
