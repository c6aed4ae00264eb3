"""Lists of a data set's images: the split that each is in, and those that are in none."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from optuna_glowworm.detection.data.folder import Folder
from optuna_glowworm.detection.data.records import Log, Record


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


def place(records: list[Record], listed: Mapping[Path, str | None], folder: Folder) -> None:
    """Give each record its split, by its list or else by its folder, and mark the stray ones.

    An image with no label file is either empty or not yet labelled. If lists or split folders say
    which images make up the data set, only those images are taken to be empty.
    """
    for record in records:
        record.split = listed.get(record.image) or folder.split_of(record.image)
    if listed or all(record.split for record in records if record.has_labels):
        with_list = {None, *listed.values()}
        for record in records:
            is_member = record.image in listed or record.split not in with_list
            record.stray = not (record.has_labels or is_member)
