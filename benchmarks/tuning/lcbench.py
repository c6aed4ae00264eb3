"""Validation accuracy over 50 epochs, from YAHPO Gym's surrogate of LCBench.

The folder is `lcbench` of https://github.com/slds-lmu/yahpo_data: model.onnx and encoding.json.
The surrogate is by Pfisterer et al. 2022 (arXiv:2109.03670, Apache-2.0), and the runs that it was
fitted to are by Zimmer et al. 2021 (arXiv:2006.13799).
"""

import argparse
import json
import os
from functools import cached_property
from pathlib import Path

import numpy as np
from optuna.distributions import FloatDistribution, IntDistribution

from benchmarks.tuning.problem import Yardstick
from optuna_glowworm.studies.space import Space

TASKS = ("3945", "7593", "126026", "167168", "168330", "189354")
_EPOCHS = 50
SPACE = Space(
    {
        "batch_size": IntDistribution(16, 512, log=True),
        "learning_rate": FloatDistribution(1e-4, 0.1, log=True),
        "momentum": FloatDistribution(0.1, 0.99),
        "weight_decay": FloatDistribution(1e-5, 0.1),
        "num_layers": IntDistribution(1, 5),
        "max_units": IntDistribution(64, 1024, log=True),
        "max_dropout": FloatDistribution(0, 1),
    }
)


class Surrogate:
    """One task. Points are settings as `SPACE` encodes them."""

    def __init__(self, folder: Path, name: str) -> None:
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # It is read on import.
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._network = onnxruntime.InferenceSession(folder / "model.onnx", options)
        self._code = json.loads((folder / "encoding.json").read_text())["OpenML_task_id"][name]

    def errors(self, points: np.ndarray, epochs: np.ndarray | int = _EPOCHS) -> np.ndarray:
        """In percent."""
        return 100 - self._predict(points, epochs)[:, 1]

    def seconds(self, points: np.ndarray) -> np.ndarray:
        """Of a whole training."""
        return self._predict(points, _EPOCHS)[:, 0].clip(min=1)

    def _predict(self, points: np.ndarray, epochs: np.ndarray | int) -> np.ndarray:
        # The surrogate counts the untrained network as epoch 1.
        inputs = np.insert(SPACE.from_unit(points), 0, epochs + 1, axis=1).astype(np.float32)
        feed = {"x_cont": inputs, "x_cat": np.full((len(points), 1), self._code, dtype=np.int32)}
        return self._network.run(None, feed)[0].astype(float)

    @cached_property
    def yardstick(self) -> Yardstick:
        """From 20,000 random settings, and as many ever closer neighbours of the best ones."""
        rng = np.random.default_rng(0)
        points = SPACE.random(rng, 20_000)
        errors = self.errors(points)
        median = float(np.median(errors))
        for spread in np.geomspace(0.25, 0.05, 5):
            near = SPACE.snap(rng.normal(np.tile(points[errors.argsort()[:400]], (10, 1)), spread))
            points, errors = np.vstack([points, near]), np.append(errors, self.errors(near))
        ideal = Yardstick.of(points, SPACE.categorical, errors).ideal
        return Yardstick(SPACE.categorical, ideal, median)


def add_flag(parser: argparse.ArgumentParser) -> None:
    default = Path(os.environ.get("GLOWWORM_TEST_DATA", "."), "lcbench_surrogate")
    parser.add_argument("--surrogate", type=Path, default=default, help=f"default: {default}")


def check_flag(parser: argparse.ArgumentParser, folder: Path) -> None:
    if not all((folder / name).exists() for name in ("model.onnx", "encoding.json")):
        parser.error(f"{folder} does not hold the surrogate. Give --surrogate. {__doc__}")
