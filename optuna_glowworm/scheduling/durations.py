"""How long a stretch of training will take, judged from those that have been timed."""

from typing import NamedTuple

import numpy as np

# Starting up is never taken to be more than this share of the quickest stretch.
_MOST_STARTUP = 0.95


class Timings(NamedTuple):
    """The stretches that have been trained, with an entry for each, in each run's own order."""

    run: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    seconds: np.ndarray


def _startup(timings: Timings) -> float:
    """The seconds of a stretch of no steps: the median intercept of each long run's line."""
    runs = np.flatnonzero(np.bincount(timings.run) > 2)[:20]
    if not len(runs) or (quickest := timings.seconds.min()) <= 0:
        return 0.0
    intercepts = []
    for run in runs:
        own = (timings.run == run) & (timings.start > 0)  # A first stretch may have done more.
        steps, seconds = (timings.stop - timings.start)[own], timings.seconds[own]
        # Divided by the seconds, since a timing's error grows with its length.
        terms = np.column_stack([np.ones(len(steps)), steps]) / seconds[:, None]
        intercepts.append(np.linalg.lstsq(terms, np.ones(len(steps)))[0][0])
    return float(np.clip(np.median(intercepts), 0, _MOST_STARTUP * quickest))


class Durations:
    """A stretch takes a start-up time, which all runs share, and its steps at the run's own pace.

    Later steps may be slower than early ones, as when `train` starts afresh every time. That is
    learnt for each rung from the runs that have passed it.

    Attributes:
        startup: The seconds that every stretch takes, however short.
    """

    def __init__(self, timings: Timings, rungs: np.ndarray, step: np.ndarray) -> None:
        self.startup, self._rungs, self._step = _startup(timings), rungs, step
        work = np.zeros((len(step), len(rungs)))
        places = timings.run, np.searchsorted(rungs, timings.stop)
        np.add.at(work, places, timings.seconds - self.startup)
        work = work.cumsum(axis=1)

        growth = rungs[1:] / rungs[:-1]
        for rung in range(len(growth)):
            passed = (step >= rungs[rung + 1]) & (work[:, rung] > 0)
            if passed.any():
                measured = np.median(work[passed, rung + 1] / work[passed, rung])
                growth[rung] = max(growth[rung], measured)
        self._work_by_rung = np.cumprod([rungs[0], *growth])

        timed = step > 0
        paces = work[timed, -1] / self._work_to(step[timed])
        self._pace = np.full(len(step) + 1, np.median(paces) if timed.any() else 0.0)
        self._pace[:-1][timed] = paces

    def _work_to(self, steps: np.ndarray | int) -> np.ndarray:
        return np.asarray(np.interp(steps, [0, *self._rungs], [0, *self._work_by_rung]))

    def of(
        self, runs: np.ndarray | int, start: np.ndarray | int, stop: np.ndarray | int
    ) -> np.ndarray:
        """The seconds of one stretch. Run -1 stands for a typical run."""
        return self.startup + self._pace[runs] * (self._work_to(stop) - self._work_to(start))

    def to_finish(self) -> np.ndarray:
        """The seconds that each run still needs, with a pause at every rung."""
        pauses = (self._rungs[:-1] > self._step[:, None]).sum(axis=1)
        runs = np.arange(len(self._step))
        return np.asarray(self.of(runs, self._step, self._rungs[-1]) + pauses * self.startup)

    def of_a_training(self, quantile: float = 0.5) -> float:
        """The seconds of a whole training without pauses, at this quantile of the runs."""
        return float(np.quantile(self.of(np.arange(len(self._pace)), 0, self._rungs[-1]), quantile))
