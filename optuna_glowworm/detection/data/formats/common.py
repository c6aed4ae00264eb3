"""What the readers share: the loop over label files, lists of images, and unlabelled images."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from optuna_glowworm.detection.data.folder import Folder
from optuna_glowworm.detection.data.records import Log, Record


def file_by_file(
    read_file: Callable[[Folder, Path, Log], Iterable[Record]],
) -> Callable[[Folder, list[Path], Log], list[Record]]:
    """A reader of many files. One that fails becomes a problem, and the others are still read."""

    def read(folder: Folder, files: list[Path], log: Log) -> list[Record]:
        records: list[Record] = []
        for path in files:
            with log.collecting(path):
                records += read_file(folder, path, log)
        return records

    return read


def merge_lists(lists: Iterable[tuple[str, Iterable[Path]]], log: Log) -> dict[Path, str]:
    """Each image's split. Later lists win: put train last, so that none of it is also scored."""
    listed: dict[Path, str] = {}
    for split, images in lists:
        for image in images:
            if (earlier := listed.get(image, split)) != split:
                what = (
                    f"images are listed for both {split} and {earlier}, and not used for {earlier}"
                )
                log.note(what, image)
            listed[image] = split
    return listed


def placed(
    records: list[Record], listed: Mapping[Path, str | None], folder: Folder
) -> list[Record]:
    """The records of a format with one file an image, each in the split of its list or folder.

    An image with no label file is added, and is either empty or not yet labelled. If lists or split
    folders say which images make up the data set, only those images are taken to be empty.
    """
    records = records + [Record(image, image) for image in folder.without_labels(records)]
    for record in records:
        record.split = listed.get(record.image) or folder.split_of(record.image)
    if listed or all(record.split for record in records if record.has_labels):
        with_list = {None, *listed.values()}
        for record in records:
            is_member = record.image in listed or record.split not in with_list
            record.stray = not (record.has_labels or is_member)
    return records
