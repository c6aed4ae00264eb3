"""The samplers' own time for each trial, and find_peaks on a large study.

python -m benchmarks.tuning.speed
"""

import argparse
import time
import tracemalloc
import warnings

import numpy as np
import optuna
from optuna.distributions import FloatDistribution
from optuna.trial import create_trial

from benchmarks.tuning.contenders import OURS, SAMPLERS
from benchmarks.tuning.landscapes import Landscape, hills
from optuna_glowworm import find_peaks

# Long enough to hold one of the model's periodic refits.
WINDOW = 50


def values_at(land: Landscape, point: list[float], n_objectives: int) -> list[float]:
    """The loss, and a cost that spans two decades."""
    return [float(land.loss(np.array([point]))[0]), 10 ** (point[0] + point[1])][:n_objectives]


def filled(land: Landscape, count: int, n_objectives: int = 1) -> optuna.Study:
    """A study of random trials."""
    space = {f"x{axis}": FloatDistribution(0, 1) for axis in range(land.dim)}
    points = np.random.default_rng(0).random((count, land.dim))
    study = optuna.create_study(directions=["minimize"] * n_objectives)
    for point in points.tolist():
        params, values = dict(zip(space, point, strict=True)), values_at(land, point, n_objectives)
        study.add_trial(create_trial(params=params, distributions=space, values=values))
    return study


def per_trial(study: optuna.Study, land: Landscape, sampler: str, trials: int) -> float:
    """Milliseconds, after one trial in which the sampler reads the study."""

    def objective(trial: optuna.Trial) -> list[float]:
        point = [trial.suggest_float(f"x{axis}", 0, 1) for axis in range(land.dim)]
        return values_at(land, point, len(study.directions))

    study.sampler = SAMPLERS[sampler](seed=0)
    study.optimize(objective, n_trials=1)
    start = time.perf_counter()
    study.optimize(objective, n_trials=trials)
    return 1000 * (time.perf_counter() - start) / trials


def report(title: str, times: dict[str, float], unit: str) -> None:
    print(f"{title}: ms a trial, and as a multiple of {unit}")
    for sampler, ms in times.items():
        print(f"  {sampler:10}{ms:8.2f}{ms / times[unit]:8.2f}", flush=True)


def against_peers(land: Landscape, n_objectives: int) -> None:
    def timed(name: str, count: int, trials: int) -> float:
        return per_trial(filled(land, count, n_objectives), land, name, trials)

    first = {}
    for name, repeats in {"glowworm": 3, "tpe": 3, "gp": 1}.items():
        timed(name, 0, 12)  # Lazy imports are not a trial's cost.
        first[name] = np.median([timed(name, 0, 99) for _ in range(repeats)])
    report(f"{n_objectives} objective(s), the first 100 trials", first, "tpe")
    for count in (1_000, 10_000):
        times = {name: timed(name, count, WINDOW) for name in ("glowworm", "tpe")}
        report(f"{n_objectives} objective(s), after {count:,} trials", times, "tpe")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    land = hills(10, 0, 0)
    for n_objectives in (1, 2):
        against_peers(land, n_objectives)
    named = {name: per_trial(filled(land, 0), land, name, 99) for name in OURS}
    report("Each swarm, the first 100 trials", named, "gsom")
    study = filled(land, 10_000)
    named = {name: per_trial(study, land, name, WINDOW) for name in OURS}
    report("Each swarm, after 10,000 trials", named, "gsom")

    study = filled(hills(20, 0, 0), 10_000)
    start = time.perf_counter()
    find_peaks(study)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    find_peaks(study)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"find_peaks, 10,000 trials of 20 parameters: {seconds:.2f} s, {megabytes:.0f} MB more")


if __name__ == "__main__":
    main()
