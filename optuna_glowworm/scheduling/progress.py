"""The progress bar: the time that is left, the rung and the leader."""

import math
import sys

import numpy as np
from tqdm.auto import tqdm

from optuna_glowworm.scheduling.bracket import Bracket
from optuna_glowworm.scheduling.clock import Stopwatch


class Progress:
    def __init__(self, watch: Stopwatch, timeout: float, shown: bool) -> None:
        self._watch, self._timeout, self._state = watch, timeout, ""
        self._bar = tqdm(
            total=1,
            bar_format="{percentage:3.0f}%|{bar:10}| {desc}",
            mininterval=0.1 if sys.stderr.isatty() else 10,  # A log file keeps every update.
            disable=not shown,
        )

    def show(self, bracket: Bracket, sign: float, stop: int) -> None:
        """Say that a stretch up to `stop` has begun."""
        rungs, rows = bracket.rungs, bracket.rows
        self._state = f"rung {np.searchsorted(rungs, stop) + 1}/{len(rungs)}"
        self._state += f", {len(rows)} tried, {(rows['step'] == rungs[-1]).sum()} finished"
        losses = bracket.losses[rows["violation"] <= 0]
        if np.isfinite(losses).any():
            rung = np.flatnonzero(np.isfinite(losses).any(axis=0))[-1]
            self._state += f", leader {sign * np.nanmin(losses[:, rung]):.4g} at step {rungs[rung]}"
        self.tick()

    def tick(self) -> None:
        used = self._watch.used
        left = max(self._timeout - used, 0)
        is_time = self._watch.is_wall and math.isfinite(left)
        text = tqdm.format_interval(left) if is_time else f"{left:.4g}"
        self._bar.set_description_str(f"{text} left, {self._state}", refresh=False)
        self._bar.update(min(used / self._timeout, 1) - self._bar.n)

    def close(self) -> None:
        self._bar.close()
