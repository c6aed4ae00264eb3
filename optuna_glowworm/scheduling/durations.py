"""How long a stretch of training will take, judged from those that have been timed."""

from itertools import combinations

import numpy as np
from scipy.special import stdtrit

from optuna_glowworm.scheduling.bracket import Bracket

# A stretch that has been trained, with its run's row. They are listed in the order of their ends.
TIMING = np.dtype([("run", int), ("start", int), ("stop", int), ("seconds", float)])

# Starting up is never taken to be more than this share of the quickest stretch.
_MOST_STARTUP = 0.95
# It is read from at most this many runs.
_MOST_RUNS = 10


def _startup(timings: np.ndarray, counts: np.ndarray) -> float:
    """The seconds of a stretch of no steps, by the line through each two stretches of a run.

    It is the lower quartile, since too high a figure would make short stretches look free.
    """
    intercepts = []
    # Two short stretches say little, so they serve only until some run has had three.
    for run in np.flatnonzero(counts >= min(counts.max(initial=2), 3))[:_MOST_RUNS]:
        own = timings[timings["run"] == run]
        stretches = zip((own["stop"] - own["start"]).tolist(), own["seconds"].tolist(), strict=True)
        for (steps, seconds), (more, longer) in combinations(sorted(stretches), 2):
            if more > steps:
                intercepts.append(seconds - steps * (longer - seconds) / (more - steps))
    quartile = np.quantile(intercepts or [0], 0.25, method="lower")
    return float(np.clip(quartile, 0, _MOST_STARTUP * timings["seconds"].min(initial=np.inf)))


class Durations:
    """A stretch takes a start-up time, which all runs share, and its steps at the run's own pace.

    The first stretch of all may have paid for imports and downloads, so it counts only until its
    run has been resumed.

    Attributes:
        startup: The seconds that every stretch takes, however short.
        longest_start: The most seconds that a run's first stretch has taken.
    """

    def __init__(self, timings: np.ndarray, bracket: Bracket) -> None:
        self.timings, self._rungs, self._rows = timings, bracket.rungs, bracket.rows
        self._counts = np.bincount(timings["run"], minlength=len(self._rows))
        self.startup = _startup(timings, self._counts)
        self.longest_start = float(timings["seconds"][timings["start"] == 0].max(initial=0))
        counted = timings[int((self._counts[timings["run"][:1]] > 1).any()) :]
        work, steps = (
            np.bincount(counted["run"], each, len(self._rows) + 1)
            for each in (counted["seconds"] - self.startup, counted["stop"] - counted["start"])
        )
        # The last entry is for a run that has not begun.
        self._timed = work[steps > 0] / steps[steps > 0]
        self._pace = np.full(len(steps), np.median(self._timed) if len(counted) else 0.0)
        self._pace[steps > 0] = self._timed

    def of(
        self, runs: np.ndarray | int, start: np.ndarray | int, stop: np.ndarray | int
    ) -> np.ndarray:
        """The seconds of one stretch. Run -1 stands for a typical run."""
        return np.asarray(self.startup + self._pace[runs] * (stop - start))

    def at_most(self, run: int, start: int, stop: int) -> float:
        """The same, but a run that has not been timed is taken to be as slow as any."""
        pace = self._pace[run] if run >= 0 and self._counts[run] else self._pace.max()
        return float(self.startup + pace * (stop - start))

    def to_finish(self, pausing: bool) -> np.ndarray:
        """The seconds that each run still needs, with or without a pause at every rung."""
        rows, rungs = self._rows, self._rungs
        pauses = np.maximum(len(rungs) - 1 - np.searchsorted(rungs, rows["step"], side="right"), 0)
        seconds = self.of(np.arange(len(rows)), rows["saved"], rungs[-1])
        return np.asarray(seconds + pausing * pauses * self.startup)

    def at_least(self) -> np.ndarray:
        """What each run surely still needs. Stretches of one length say nothing for sure."""
        timings = self.timings
        runs = np.unique([timings["run"], timings["stop"] - timings["start"]], axis=1)[0]
        n_lengths = np.bincount(runs, minlength=len(self._rows)).clip(min=1)
        return np.asarray(self.to_finish(pausing=False) * (1 - 1 / n_lengths**2))

    def quickest(self) -> float:
        """The seconds of a whole training at the quickest pace so far."""
        return float(self.startup + self._pace.min() * self._rungs[-1])

    def quickest_to_hope_for(self, chance: float) -> float:
        """A new setting trains in less with this chance, if the seconds are log-normal."""
        if (count := len(self._timed)) < 2:
            return 0.0
        logs = np.log(self.startup + self._timed * self._rungs[-1] + 1e-300)
        spread = logs.std(ddof=1) * np.sqrt(1 + 1 / count)
        return float(np.exp(logs.mean() + stdtrit(count - 1, chance) * spread))
