"""Tune a torchvision detector on your own images, and choose among the study's peaks.

>>> results = tune_detector("my_data", "runs/mine", n_trials=40)  # doctest: +SKIP
>>> detector = results.choose("latency_ms", within=0.02).load()  # doctest: +SKIP
>>> detector.predict("frame.jpg")  # doctest: +SKIP
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from optuna_glowworm.detection._moved import keep_old_modules

if TYPE_CHECKING:
    from optuna_glowworm.detection.cli import main
    from optuna_glowworm.detection.data.dataset import DetectionData
    from optuna_glowworm.detection.data.read import read_data
    from optuna_glowworm.detection.data.scenes import generate_scenes
    from optuna_glowworm.detection.errors import DetectionError
    from optuna_glowworm.detection.models.builtin import HEATMAP, SMALL_FCOS
    from optuna_glowworm.detection.models.detector import Detection, Detector, load_detector
    from optuna_glowworm.detection.models.recipe import Recipe
    from optuna_glowworm.detection.models.task import Task
    from optuna_glowworm.detection.results.peaks import DetectorPeak, Results, load_results
    from optuna_glowworm.detection.tuning.run import tune_detector

__all__ = [
    "HEATMAP",
    "SMALL_FCOS",
    "Detection",
    "DetectionData",
    "DetectionError",
    "Detector",
    "DetectorPeak",
    "Recipe",
    "Results",
    "Task",
    "generate_scenes",
    "load_detector",
    "load_results",
    "main",
    "read_data",
    "tune_detector",
]

keep_old_modules()

# Imported on first use: torch takes seconds that --help need not wait, and may not be installed.
_HOMES = {
    "cli": ["main"],
    "data.dataset": ["DetectionData"],
    "data.read": ["read_data"],
    "data.scenes": ["generate_scenes"],
    "errors": ["DetectionError"],
    "models.builtin": ["HEATMAP", "SMALL_FCOS"],
    "models.detector": ["Detection", "Detector", "load_detector"],
    "models.recipe": ["Recipe"],
    "models.task": ["Task"],
    "results.peaks": ["DetectorPeak", "Results", "load_results"],
    "tuning.run": ["tune_detector"],
}
_NEEDED = ("torch", "torchvision", "faster_coco_eval", "filelock", "PIL", "tqdm", "yaml")


def __getattr__(name: str) -> Any:
    home = next((home for home, names in _HOMES.items() if name in names), None)
    if home is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if not (missing := [package for package in _NEEDED if find_spec(package) is None]):
        return getattr(import_module(f"{__name__}.{home}"), name)
    problem = f"{__name__} needs {', '.join(missing)}: pip install 'optuna-glowworm[detection]'"
    if name != "main":
        raise ImportError(problem)

    def refuse(*args: object, **kwargs: object) -> int:
        print(f"error: {problem}", file=sys.stderr)
        return 2

    return refuse


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
