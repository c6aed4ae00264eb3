"""Writing a detector as an ONNX file, once onnxruntime has been seen to give the same boxes."""

from __future__ import annotations

import copy
import json
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from optuna_glowworm.detection.data.scenes import smooth_noise
from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.task import Task
from optuna_glowworm.detection.stored import writing

if TYPE_CHECKING:
    from torch import nn

_FORMAT_VERSION = 1
# Of the probes, in units of the image size. None needs resizing, which can differ by a grey level.
_SHAPES = ((0.8, 1.0), (1.0, 0.55), (1.0, 1.0))
# Well above the rounding in which the two runtimes differ, and well below a real fault.
_SAME_SCORE, _SAME_BOX = 1e-3, 0.5
_TIE = 1e-5
_ADVICE = (
    "In evaluation the model must use tensor operations that ONNX has, with no NumPy, no "
    ".item() and no Python branch on a tensor's values or size. predict() works regardless."
)

Detections = Sequence[tuple[str, float, Sequence[float]]]
Predict = Callable[["nn.Module", np.ndarray], Detections]


def check_export(path: Path | None) -> None:
    """Refuse what is sure to fail, so that no tuning is done for its sake."""
    if missing := [name for name in ("onnx", "onnxruntime") if find_spec(name) is None]:
        raise DetectionError(f"export needs more packages: pip install {' '.join(missing)}")
    if path and (path.suffix.lower() != ".onnx" or path.is_dir()):
        raise DetectionError(f"cannot export to {path}: name a file that ends in .onnx")


def export_onnx(
    model: nn.Module, task: Task, predict: Predict, path: Path, min_score: float
) -> None:
    """``predict`` gives all of a model's detections in an image, which the graph must give too."""
    check_export(path)
    with writing(path) as scratch:
        scratch.touch()  # a place that cannot be written is found before the work
        scratch.write_bytes(_finished(_tested_graph(model, task, predict), task, min_score))


def _tested_graph(model: nn.Module, task: Task, predict: Predict) -> bytes:
    """A trace silently fixes whatever the model decides in Python, so other images must try it."""
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # onnxruntime reads it as it is loaded
    import onnxruntime

    from optuna_glowworm.detection.models.graph import IMAGE, MIN_SCORE, traced

    probes = list(_probes(task.image_size))
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4  # its errors come as exceptions too
    options.intra_op_num_threads = 1
    try:
        # A GPU rounds otherwise than onnxruntime on the CPU, so both sides use a copy on the CPU.
        model = copy.deepcopy(model).cpu()
        expected = [_as_rows(predict(model, pixels), task) for pixels in probes]
        busiest = probes[np.argmax([len(rows) for rows in expected])]
        graph = traced(model, task.image_size, busiest)
        session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        zero = np.zeros((), np.float32)
        actual = [np.column_stack(session.run(None, {IMAGE: p, MIN_SCORE: zero})) for p in probes]
    except Exception as error:  # a user's model can fail in any way, in either library
        reason = str(error).strip().partition("\n")[0][:300]
        raise DetectionError(f"the model cannot be exported ({reason}). {_ADVICE}") from error
    for pixels, ours, theirs in zip(probes, expected, actual, strict=True):
        if not (_is_found_in(ours, theirs) and _is_found_in(theirs, ours)):
            raise DetectionError(
                "the model cannot be exported: onnxruntime gave other boxes than torch on a test "
                f"image of {pixels.shape[1]}x{pixels.shape[0]}. {_ADVICE}"
            )
    if not any(map(len, expected)):
        warnings.warn(
            "the model finds nothing in the test images, so the export's boxes are unchecked; "
            "compare them with predict() on an image of your own",
            stacklevel=4,
        )
    return graph


def _probes(image_size: int) -> Iterator[np.ndarray]:
    """Patches of all sizes and colours on blotchy ground, in several shapes; then a blank."""
    rng = np.random.default_rng(0)
    for shape in _SHAPES:
        height, width = (round(share * image_size) for share in shape)
        pixels = np.full((height, width, 3), rng.uniform(30, 200))
        for side in np.geomspace(min(height, width) / 2, 3, 8).astype(int):
            top, left = rng.integers([height - side, width - side])
            pixels[top : top + side, left : left + side] = rng.choice([20, 130, 240], 3)
        pixels += 8 * smooth_noise(rng, width, height, 6)[..., None]
        yield pixels.clip(0, 255).astype(np.uint8)
    yield np.zeros((image_size // 2, image_size, 3), np.uint8)


def _as_rows(detections: Detections, task: Task) -> np.ndarray:
    """Rows of left, top, right, bottom, score and label, as the graph's outputs side by side."""
    rows = [(*box, score, task.classes.index(label)) for label, score, box in detections]
    return np.reshape(rows, (-1, 6))


def _is_found_in(rows: np.ndarray, others: np.ndarray) -> bool:
    """Whether ``others`` has the best score of ``rows``, and most of its detections.

    Not all of them: rounding decides between equal scores, and so which box suppresses which.
    """
    if not len(rows) or not len(others):
        return not len(rows)
    untied = rows[(np.abs(rows[:, 4, None] - rows[:, 4]) < _TIE).sum(1) == 1]
    gaps = np.abs(untied[:, None] - others)
    matched = (gaps <= [*[_SAME_BOX] * 4, _SAME_SCORE, 0]).all(2).any(1)
    return abs(rows[0, 4] - others[0, 4]) <= _SAME_SCORE and 2 * matched.sum() >= len(untied)


def _finished(graph: bytes, task: Task, min_score: float) -> bytes:
    """The graph with its least score fixed, and with what a program needs to read its outputs."""
    import onnx

    from optuna_glowworm.detection.models.graph import MIN_SCORE

    model = onnx.load_from_string(graph)
    model.graph.input.pop()
    threshold = onnx.numpy_helper.from_array(np.array(min_score, np.float32), MIN_SCORE)
    model.graph.initializer.append(threshold)
    model.graph.output[0].type.tensor_type.shape.dim[1].dim_value = 4
    facts: dict[str, Any] = {
        "format_version": _FORMAT_VERSION,
        "classes": task.classes,
        "image_size": task.image_size,
        "min_score": min_score,
    }
    onnx.helper.set_model_props(model, {name: json.dumps(fact) for name, fact in facts.items()})
    return model.SerializeToString()
