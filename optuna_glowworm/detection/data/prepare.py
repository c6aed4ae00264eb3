"""The data and splits of a run: as they are read today, or as the run was made with them."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from optuna_glowworm.detection.data.dataset import DetectionData, fingerprint, merge_classes
from optuna_glowworm.detection.data.old_runs import earlier_readings
from optuna_glowworm.detection.data.read import absolute, read_quietly
from optuna_glowworm.detection.data.splits import Splits, split_data
from optuna_glowworm.detection.errors import DetectionError

_AS_BEFORE = (
    "the run keeps the data and splits that release {} made for it; --check-data shows "
    "those that a new run would get"
)


def describe(data: DetectionData, splits: Splits) -> dict[str, str]:
    """What a run stores of them, to know them again."""
    return {"data": f"{data} [{fingerprint(data)}]", "splits": f"{splits} [{splits.fingerprint()}]"}


def prepare_data(
    source: DetectionData | str | os.PathLike[str],
    *,
    single_class: bool = False,
    group_by: str | None = None,
    resplit: bool = False,
    stored: Mapping[str, Any] | None = None,
) -> tuple[DetectionData, Splits]:
    """Read and split the data. ``stored`` is the setup of the run that is to be resumed, if any.

    Trials can be compared only on the same boxes and splits. So if today's differ from the stored
    ones, and those of an earlier release do not, the latter are returned.
    """
    path = source.source if isinstance(source, DetectionData) else absolute(source)

    def prepared(data: DetectionData, release: str = "") -> tuple[DetectionData, Splits]:
        data = merge_classes(data) if single_class else data
        # Release 0.1 knew nothing of copies and videos, and had no --resplit.
        is_first = release == "0.1" and not resplit
        return data, split_data(data, group_by, resplit=resplit, find_related=not is_first)

    def as_before(today: DetectionData | None) -> tuple[DetectionData, Splits] | None:
        if stored is None:
            return None
        for release, reading in earlier_readings(today, path):
            with suppress(DetectionError):
                data, splits = prepared(reading, release)
                if describe(data, splits).items() <= stored.items():
                    return data, replace(splits, notes=[*splits.notes, _AS_BEFORE.format(release)])
        return None

    read = None
    try:
        read = source if isinstance(source, DetectionData) else read_quietly(source)
        today = prepared(read)
    except DetectionError:
        if earlier := as_before(read):
            return earlier
        raise
    if stored is None or describe(*today).items() <= stored.items():
        return today
    return as_before(read) or today
