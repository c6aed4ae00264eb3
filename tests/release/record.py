"""Record what a release promises: its public names, its flags, and pickles of its objects.

Run it once for each release, with that release installed:

    python tests/release/record.py tests/release/<version>
"""

import contextlib
import dataclasses
import gzip
import json
import pickle
import sys
import tempfile
from pathlib import Path

import optuna
from sklearn.datasets import load_iris
from sklearn.linear_model import RidgeClassifier

import optuna_glowworm as glowworm
from optuna_glowworm.swarms import SWARMS

RUN = Path(__file__).resolve().parents[1] / "detection" / "run_v1"
GRID = {"alpha": [2.0**power for power in range(-4, 12)], "fit_intercept": [True, False]}
SAMPLERS = [name for name in glowworm.__all__ if name.endswith("Sampler")]


def two_wells(trial):
    x = trial.suggest_float("x", -2, 2)
    trial.set_user_attr("size", abs(x + 2))
    return (x**2 - 1) ** 2 + 0.1 * (trial.suggest_categorical("kind", ["a", "b"]) == "b")


def fly(swarm, rounds):
    for _ in range(rounds):
        x = swarm.ask()
        swarm.tell(x, (x**2).sum(axis=1))
    return swarm


def _tuned():
    """The peaks of `tune`, and the last `Run` that it gave."""
    runs = []

    def train(trial, run):
        runs.append(dataclasses.replace(run, folder=Path(run.folder.name)))
        return two_wells(trial) + 1 / run.stop

    def clock():
        return sum(run.stop - run.start for run in runs)

    study = optuna.create_study(sampler=glowworm.GlowwormSampler(seed=0))
    with tempfile.TemporaryDirectory() as folder:
        options = {"folder": folder, "clock": clock, "progress": False}
        return glowworm.tune(study, train, steps=10, timeout=100, **options), runs[-1]


def _tuning():
    study = optuna.create_study(sampler=glowworm.GlowwormSampler(n_peaks=3, seed=0))
    study.optimize(two_wells, 14)
    options = {"n_iter": 8, "n_peaks": 3, "cv": 2, "refit_peaks": True, "random_state": 0}
    data = load_iris(return_X_y=True)
    return {
        "samplers": {name: getattr(glowworm, name)(seed=3) for name in SAMPLERS},
        "study": study,
        "head_start": glowworm.GlowwormSampler(seed=3, earlier=[study]),
        "peaks": glowworm.find_peaks(study, 3),
        "tuned": _tuned(),
        "search": glowworm.GlowwormSearchCV(RidgeClassifier(), GRID, **options).fit(*data),
        "named_search": glowworm.PSOSearchCV(RidgeClassifier(), GRID, **options),
        "swarms": {
            name: fly(swarm([(-1, 1)] * 2, population=4, seed=0), 3)
            for name, swarm in SWARMS.items()
        },
    }


def _detection():
    from optuna_glowworm import detection

    # Relative paths, so that the pickles work wherever the tests put those folders.
    with contextlib.chdir(RUN.parent):
        results = detection.load_results(RUN.name)
        detector = results.choose().load(device="cpu")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        data = detection.generate_scenes("scenes", n_images=3)
    for tensor in detector.model.state_dict().values():
        tensor.zero_()  # The run holds the weights already, and zeros take no room.
    return {
        "results": results,
        "detector": detector,
        "recipe": detection.SMALL_FCOS,
        "data": data,
        "detection": detection.Detection("square", 0.5, (1.0, 2.0, 3.0, 4.0)),
        "error": detection.DetectionError("the cause"),
    }


def _lines(entries):
    rows = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    return "{\n" + ",\n".join(rows) + "\n}\n"


def record(folder):
    import surface

    folder.mkdir()
    for module in surface.MODULES:
        (folder / f"{module}.json").write_text(_lines(surface.names_in(module)))
    (folder / "flags.json").write_text(_lines(surface.flags()))
    for name, value in (_tuning() | _detection()).items():
        (folder / f"{name}.pkl.gz").write_bytes(gzip.compress(pickle.dumps(value), mtime=0))


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
