"""Finished runs, kept in a file so that a long comparison can be stopped and continued."""

import hashlib
import json
from pathlib import Path

import numpy as np
import optuna

import optuna_glowworm
from benchmarks.tuning.contenders import PEERS

VERSION = 1
DEFAULT_PATH = Path("runs/tuning/results.jsonl")
Key = tuple[str, str, str, int]


def _fingerprint(*parts: str) -> str:
    """Changes with the code in these packages, so that stale runs are never reported."""
    root = Path(optuna_glowworm.__file__).parent
    files = [path for part in parts for path in (root / part).glob("*.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:12]


class Results:
    """The figures of each (suite, task, sampler, seed)."""

    def __init__(self, path: Path, lists_peaks: bool = True) -> None:
        self._path = path
        listing = optuna.__version__ + _fingerprint("model", "studies", "peaks")
        # Where find_peaks lists the peers' trials too, their figures age with it.
        self._theirs = listing if lists_peaks else optuna.__version__
        self._ours = listing + _fingerprint("guide", "pruning", "samplers", "scheduling", "swarms")
        self.figures: dict[Key, dict[str, float]] = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        for line in path.read_text().splitlines() if path.exists() else []:
            record = json.loads(line)
            if record["version"] == VERSION and record["code"] == self._code(record["key"][2]):
                self.figures[tuple(record["key"])] = record["figures"]

    def _code(self, sampler: str) -> str:
        """`sampler` may go on with "+" and a pruner."""
        is_peer = sampler.partition("+")[0] in PEERS and not sampler.endswith(
            ("+glowworm", "+tune")
        )
        return self._theirs if is_peer else self._ours

    def add(self, key: Key, figures: dict[str, float]) -> None:
        self.figures[key] = figures
        record = {"version": VERSION, "code": self._code(key[2]), "key": key, "figures": figures}
        with self._path.open("a") as file:
            file.write(json.dumps(record) + "\n")

    def summary(
        self, suite: str, tasks: tuple[str, ...], sampler: str, seeds: range
    ) -> dict[str, tuple[float, float, np.ndarray]]:
        """For each figure: its mean, the standard error over seeds, and each task's mean."""
        runs = [[self.figures[suite, task, sampler, seed] for seed in seeds] for task in tasks]
        summary = {}
        for figure in runs[0][0]:
            values = np.array([[run[figure] for run in row] for row in runs])
            error = np.sqrt(values.var(axis=1).sum() / max(len(seeds) - 1, 1)) / len(tasks)
            summary[figure] = float(values.mean()), float(error), values.mean(axis=1)
        return summary
