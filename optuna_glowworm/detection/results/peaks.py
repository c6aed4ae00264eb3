"""A run's peaks with their indicators: peaks.json, and choosing one."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from optuna_glowworm.detection.data.text import read_text
from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.results.detector_peak import DetectorPeak
from optuna_glowworm.detection.results.table import METRICS, WITHIN, as_text, leader_of
from optuna_glowworm.detection.stored import checked, replacing
from optuna_glowworm.model.front import non_dominated
from optuna_glowworm.pickles import Versioned

PEAKS_FILE, PICTURE_FILE, REPORT_FILE = "peaks.json", "detections.png", "report.html"
_FORMAT = 2  # format 1 lacks the fields that have defaults


@dataclass(frozen=True, kw_only=True)
class Results(Versioned):
    """The ``peaks`` of the run in ``folder``, best first once luck is allowed for."""

    peaks: tuple[DetectorPeak, ...]
    folder: Path
    setup: Mapping[str, Any] = field(repr=False)

    def choose(self, metric: str = "latency_ms", *, within: float = WITHIN) -> DetectorPeak:
        """The best peak by ``metric``, of those whose validation mAP is ``within`` the best's.

        The most accurate peak always qualifies. That is the one with the highest ``value``, unless
        its lead may well be luck. Another qualifies only if its ``noise`` is small enough to show
        that it is so close.
        """
        if metric not in METRICS:
            raise DetectionError(f"metric is {metric!r}; choose from {', '.join(METRICS)}")
        if not within >= 0:
            raise DetectionError(f"within is {within}; it must be 0 or more")
        if not self.peaks:
            raise DetectionError(f"the run in {self.folder} has no peaks; run more trials")
        leader, top = leader_of(self), max(peak.value for peak in self.peaks)
        close = [
            peak
            for peak in self.peaks
            if peak is leader or (peak.noise <= within and peak.value - peak.noise >= top - within)
        ]
        return min(close, key=lambda peak: METRICS[metric][2] * peak.metrics[metric])

    def __str__(self) -> str:
        return as_text(self)


def load_results(folder: str | os.PathLike[str]) -> Results:
    """The results that a run wrote to ``folder``. Neither its data nor its study is needed."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / PEAKS_FILE
    if path.suffix.lower() != ".json":
        raise DetectionError(f"{path} is not a run's folder; give the one that holds {PEAKS_FILE}")
    if Path(folder).is_dir() and not path.exists():
        raise DetectionError(f"{folder} holds no {PEAKS_FILE}; give the --out of a finished run")
    text = read_text(path)
    try:
        content = checked(json.loads(text), path, _FORMAT)
        peaks = tuple(
            DetectorPeak(
                **{f.name: peak[f.name] for f in fields(DetectorPeak) if f.name in peak}
                | {"weights": path.parent / peak["weights"]}
            )
            for peak in content["peaks"]
        )
        return Results(peaks=peaks, folder=path.parent, setup=content["setup"])
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        if path.name != PEAKS_FILE:
            raise DetectionError(f"{path} is no {PEAKS_FILE}; give the run's folder") from error
        raise DetectionError(
            f"{path} is damaged ({error}); delete it and run the same command again"
        ) from error


def save_results(results: Results) -> None:
    peaks = [
        asdict(peak) | {"weights": peak.weights.relative_to(results.folder).as_posix()}
        for peak in results.peaks
    ]
    content = {"format_version": _FORMAT, "peaks": peaks, "setup": results.setup}
    with replacing(results.folder / PEAKS_FILE) as scratch:
        scratch.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def on_pareto_front(metrics: Sequence[Mapping[str, float]]) -> list[bool]:
    costs = [[sign * row[name] for name, (_, _, sign) in METRICS.items()] for row in metrics]
    # Peaks with equal metrics do not beat each other, so they count as one row.
    rows, places = np.unique(np.reshape(costs, (-1, len(METRICS))), axis=0, return_inverse=True)
    return non_dominated(rows)[places.ravel()].tolist()
