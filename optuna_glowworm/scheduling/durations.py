"""How long a stretch of training will take, judged from those that have been timed."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

# Starting up is never taken to be more than this share of the quickest stretch.
_MOST_STARTUP = 0.95
# It is read from at most this many runs.
_MOST_RUNS = 10
# It takes so many timings for one that is odd to be outvoted.
ENOUGH = 3


class Timings(NamedTuple):
    """The stretches that have been trained, with an entry for each, in each run's own order."""

    run: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    seconds: np.ndarray


def _startup(timings: Timings) -> float:
    """The seconds of a stretch of no steps, by the line through each two stretches of a run.

    It is the lower quartile, since too high a figure would make short stretches look free.
    """
    intercepts = []
    for run in np.flatnonzero(np.bincount(timings.run) >= ENOUGH)[:_MOST_RUNS]:
        own = timings.run == run
        stretches = zip((timings.stop - timings.start)[own], timings.seconds[own], strict=True)
        for (steps, seconds), (more, longer) in combinations(sorted(stretches), 2):
            if more > steps:
                intercepts.append(seconds - steps * (longer - seconds) / (more - steps))
    if not intercepts:
        return 0.0
    return float(np.clip(np.quantile(intercepts, 0.25), 0, _MOST_STARTUP * timings.seconds.min()))


class Durations:
    """A stretch takes a start-up time, which all runs share, and its steps at the run's own pace.

    Later steps may be slower than early ones, as when `train` starts afresh every time. That is
    learnt for each rung from the runs that have passed it.

    Attributes:
        startup: The seconds that every stretch takes, however short.
        so_far: The seconds that each run has taken.
    """

    def __init__(self, timings: Timings, rungs: np.ndarray, step: np.ndarray) -> None:
        self.startup, self._timings = _startup(timings), timings
        self._rungs, self._step = rungs, step
        self.so_far = np.bincount(timings.run, timings.seconds, minlength=len(step))
        places = timings.run, np.searchsorted(rungs, timings.stop)
        work = np.zeros((len(step), len(rungs)))
        np.add.at(work, places, timings.seconds - self.startup)
        total = work.cumsum(axis=1)

        # By how much more than its steps each run's work grew from one rung to the next.
        nominal = rungs[1:] / rungs[:-1]
        known = (work[:, :-1] > 0) & (work[:, 1:] > 0) & (step[:, None] >= rungs[1:])
        excess = total[:, 1:] / np.where(known, total[:, :-1], 1) / nominal
        measured = [column[rows] for column, rows in zip(excess.T, known.T, strict=True)]
        # A rung that few runs have passed is judged by the other rungs, and each has one vote. The
        # first has the most runs, but an error in the start-up time distorts it most. In doubt the
        # lower figure holds, since a run that seems too slow is never trained to show otherwise.
        votes = [np.median(each) for each in measured if len(each)]
        usual = np.quantile(votes, 0.5, method="lower") if known.sum() >= ENOUGH else 1
        by_rung = [np.median(each) if len(each) >= ENOUGH else usual for each in measured]
        self._work_by_rung = np.cumprod([rungs[0], *(nominal * np.maximum(by_rung, 1))])

        timed = step > 0
        paces = total[timed, -1] / self._work_to(step[timed])
        self._pace = np.full(len(step) + 1, np.median(paces) if timed.any() else 0.0)
        self._pace[:-1][timed] = paces

    def _work_to(self, steps: np.ndarray | int) -> np.ndarray:
        return np.asarray(np.interp(steps, [0, *self._rungs], [0, *self._work_by_rung]))

    def of(
        self, runs: np.ndarray | int, start: np.ndarray | int, stop: np.ndarray | int
    ) -> np.ndarray:
        """The seconds of one stretch. Run -1 stands for a typical run."""
        return self.startup + self._pace[runs] * (self._work_to(stop) - self._work_to(start))

    def to_finish(self, pausing: bool) -> np.ndarray:
        """The seconds that each run still needs, with or without a pause at every rung."""
        pauses = (self._rungs[:-1] > self._step[:, None]).sum(axis=1) * pausing
        runs = np.arange(len(self._step))
        return np.asarray(self.of(runs, self._step, self._rungs[-1]) + pauses * self.startup)

    def n_timed(self, run: int) -> int:
        """How many different lengths the run's stretches have had."""
        return len(set((self._timings.stop - self._timings.start)[self._timings.run == run]))

    def at_best(self, run: int) -> tuple[float, float]:
        """The seconds that a run still needs, and those of all its steps, at its quickest pace."""
        own = self._timings.run == run
        steps, seconds = (self._timings.stop - self._timings.start)[own], self._timings.seconds[own]
        pace = ((seconds - self.startup) / steps).min()
        if self.n_timed(run) == 2:  # The start-up time is not known yet.
            pace = min(
                pace, max(seconds[steps.argmax()] - seconds[steps.argmin()], 0) / np.ptp(steps)
            )
        last = self._rungs[-1]
        return float(self.startup + pace * (last - self._step[run])), self.startup + pace * last

    def of_a_training(self, quantile: float = 0.5) -> float:
        """The seconds of a whole training without pauses, at this quantile of the runs."""
        return float(np.quantile(self.of(np.arange(len(self._pace)), 0, self._rungs[-1]), quantile))
