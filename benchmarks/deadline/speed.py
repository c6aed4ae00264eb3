"""The time that tune takes for itself, with many runs: python -m benchmarks.deadline.speed"""

import tempfile
import time

import numpy as np
import optuna

from optuna_glowworm import GlowwormSampler, Run, tune

STEPS, PARAMETERS = 50, 8


def measure(folder: str, storage: str | None, n_runs: int) -> None:
    steps, calls, ended = 0, [], time.perf_counter()

    def train(trial: optuna.Trial, run: Run) -> float:
        nonlocal steps, ended
        began = time.perf_counter()
        point = np.array([trial.suggest_float(f"x{axis}", 0, 1) for axis in range(PARAMETERS)])
        calls.append((run.start, began - ended, time.perf_counter() - began))
        (run.folder / "checkpoint").write_text(str(run.stop))
        steps += run.stop - run.start
        ended = time.perf_counter()
        return float(np.square(point - 0.3).sum() + 1 / run.stop)

    study = optuna.create_study(sampler=GlowwormSampler(seed=0), storage=storage)
    limits = {"steps": STEPS, "timeout": 2.3 * n_runs + 300, "progress": False}
    tune(study, train, folder=folder, clock=lambda: steps, **limits)
    starts, own, sampling = np.transpose(calls)
    late = np.cumsum(starts == 0) > 0.9 * np.sum(starts == 0)
    print(
        f"{'SQLite' if storage else 'In memory'}, {np.sum(starts == 0)} runs. Once 90% have "
        f"begun, tune takes {1000 * own[late].mean():.0f} ms between two calls (the slowest in a "
        f"hundred: {1000 * np.quantile(own[late], 0.99):.0f} ms). Sampling a new setting takes "
        f"{1000 * sampling[late & (starts == 0)].mean():.0f} ms."
    )


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with tempfile.TemporaryDirectory() as root:
        measure(f"{root}/a", None, 250)
        measure(f"{root}/b", None, 3000)
        measure(f"{root}/c", f"sqlite:///{root}/study.db", 1000)
