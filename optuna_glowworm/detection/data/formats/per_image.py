"""What the formats with one label file an image have in common."""

from collections.abc import Callable
from pathlib import Path

from optuna_glowworm.detection.data.folder import Folder
from optuna_glowworm.detection.data.records import Log, Record


def read_each(
    folder: Folder, files: list[Path], read_file: Callable[[Folder, Path, Log], Record], log: Log
) -> list[Record]:
    """A record for each file, and for each image without one."""
    records = []
    for path in files:
        with log.collecting(path):
            records.append(read_file(folder, path, log))
    others = folder.without_labels(record.image for record in records)
    return records + [Record(image, image) for image in others]
