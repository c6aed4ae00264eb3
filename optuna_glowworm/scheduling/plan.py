"""What to train next, given the runs so far and the time that is left.

The time to finish the finalists is set aside. The rest is shared among the rungs, which are
served from the lowest up, each with its best runs first. The plan keeps no state, so any worker
can work it out at any moment, and it adapts when a run is slower or quicker than expected.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from optuna_glowworm.scheduling.bracket import Bracket, Queue
from optuna_glowworm.scheduling.durations import Durations

NEW = -1

# The finalists are this share of the whole trainings that would fit, up to so many for each peak.
_FINALISTS, _FINALISTS_PER_PEAK = 0.45, 2
# Trying new settings gets this many times the seconds of each later rung.
_SHARE_OF_FIRST_RUNG = 3.0
# No finalist has more time kept for it than this many times the median one needs.
_SLOW = 2.0
# A new setting is tried only while this share of a quick training is left. It may be quicker yet.
_WORTH_A_START = 0.6
# A rung is skipped if start-up takes so long that the next costs less than this many times as much.
_WORTH_A_PAUSE = 1.5


class Move(NamedTuple):
    """Train a run, or a `NEW` one, up to a step."""

    run: int
    stop: int


class Budget(NamedTuple):
    """The time, in the clock's unit.

    Attributes:
        left: Until the deadline.
        grace: How far past the deadline a run may end, if it would otherwise be lost.
        workers: How many train at once.
        owed: What the stretches that are running still need, in sum.
        spent: By rung, what was spent on reaching it, the running stretches included.
    """

    left: float
    grace: float
    workers: int
    owed: float
    spent: np.ndarray


class Plan:
    """The next move of one worker. New runs are started only if it `may_start` them."""

    def __init__(
        self, bracket: Bracket, durations: Durations, budget: Budget, n_peaks: int, may_start: bool
    ) -> None:
        self._bracket, self._durations, self._budget = bracket, durations, budget
        self._n_peaks, self._rungs = n_peaks, bracket.rungs
        self._needs = durations.to_finish()
        self._fits = self._needs <= budget.left + budget.grace
        self._queues: dict[int, Queue] = {}
        quick = durations.of_a_training(0.25)
        self._may_start = may_start and budget.left > _WORTH_A_START * quick

    @cached_property
    def first_rung(self) -> int:
        """The rung at which a new run first pauses."""
        seconds = self._durations.of(NEW, 0, self._rungs)
        mostly_startup = seconds[:-1] < 2 * self._durations.startup
        skipped = mostly_startup & (seconds[1:] < _WORTH_A_PAUSE * seconds[:-1])
        rung = int(np.append(skipped | self._bracket.is_too_early(), False).argmin())
        # Runs are compared on one rung, so a skip that was taken back is not made again.
        paused_at = ~np.isnan(self._bracket.values[:, :, 0])
        firsts = paused_at[paused_at.any(axis=1)].argmax(axis=1)
        return min(rung, int(firsts[-1])) if len(firsts) and firsts[-1] < firsts.max() else rung

    def next_move(self) -> Move | None:
        """None if nothing is worth training now."""
        bracket = self._bracket
        for run in np.flatnonzero(bracket.required & bracket.paused).tolist():
            if self._fits[run] or not self._has_result:
                return self._as_far_as_time_goes(run)
        move = self._search() or self._finish()
        if move is None and self._may_start:
            move = self._start()
        if move is None and not self._has_result:
            for run in self._best_first(bracket.paused, 1):
                return self._as_far_as_time_goes(run)
        return move

    def hopeless(self) -> np.ndarray:
        """The paused runs that are too far down their rung's queue ever to go on."""
        bracket, runs = self._bracket, []
        for rung in range(len(self._rungs) - 1):
            queue = bracket.queue(rung, ~bracket.required, self._n_bands).runs
            gone_on, reached = (bracket.rung > rung).sum(), (bracket.rung >= rung).sum()
            kept = max(reached // 2 - gone_on, _FINALISTS_PER_PEAK * self._n_peaks)
            runs += queue[kept:].tolist()
        return np.array(runs, dtype=int)

    @property
    def _has_result(self) -> bool:
        return bool((self._bracket.step == self._rungs[-1]).any())

    @cached_property
    def _n_finalists(self) -> int:
        budget = self._budget
        total = budget.left * budget.workers - budget.owed + budget.spent.sum()
        wanted = _FINALISTS * total / max(self._durations.of_a_training(), 1e-9)
        return int(np.clip(wanted, 1, _FINALISTS_PER_PEAK * self._n_peaks))

    @property
    def _n_bands(self) -> int:
        return min(self._n_finalists, self._n_peaks)

    def _queue(self, rung: int) -> Queue:
        if rung not in self._queues:
            self._queues[rung] = self._bracket.queue(rung, self._fits, self._n_bands)
        return self._queues[rung]

    def _best_first(self, eligible: np.ndarray, count: int) -> list[int]:
        """Up to `count` paused runs, the furthest first, and spare ones only for want of others."""
        chosen: list[int] = []
        spares: list[int] = []
        for rung in reversed(range(len(self._rungs) - 1)):
            if len(chosen) < count:
                cached = eligible is self._fits
                queue = self._queue(rung) if cached else self._bracket.queue(rung, eligible, 1)
                chosen += queue.runs[~queue.spare].tolist()
                spares += queue.runs[queue.spare].tolist()
        return (chosen + spares)[:count]

    def _search(self) -> Move | None:
        """A move onto the lowest rung that has not had its share of the time."""
        budget, last = self._budget, len(self._rungs) - 1
        shares = np.ones(last)
        shares[self.first_rung : self.first_rung + 1] = _SHARE_OF_FIRST_RUNG
        for rung in range(self.first_rung, last):
            if rung == self.first_rung:
                move = self._start() if self._may_start else None
            else:
                move = next(map(self._advance, self._queue(rung - 1).runs), None)
            if move is None:
                continue
            start = 0 if move.run == NEW else self._bracket.step[move.run]
            seconds = float(self._durations.of(move.run, start, move.stop))
            finalists = self._finalists(by_typical=rung == self.first_rung)
            last_stretches = self._durations.of(finalists, *self._rungs[-2:])
            free = (budget.left - self._side_by_side(last_stretches)) * budget.workers - budget.owed
            share = (free + budget.spent[rung:last].sum()) * shares[rung] / shares[rung:].sum()
            if budget.spent[rung] + seconds / 2 <= share and self._spares(move, seconds, finalists):
                return move
        return None

    def _finalists(self, by_typical: bool) -> np.ndarray:
        """The runs that would be finished if the search ended now.

        While new runs are tried the leaders change often, so typical runs stand in for them.
        """
        leaders = [] if by_typical else self._best_first(self._fits, self._n_finalists)
        return np.array(leaders or [NEW] * self._n_finalists)

    def _spares(self, move: Move, seconds: float, finalists: np.ndarray) -> bool:
        """Whether the finalists can still be finished after this move."""
        if move.run != NEW and move.run in finalists:
            return True
        if finalists[0] == NEW:
            needs = np.full(len(finalists), self._durations.of_a_training())
        else:  # One slow leader must not end the search. It may drop out instead.
            needs = np.minimum(self._needs[finalists], _SLOW * np.median(self._needs[finalists]))
        return seconds + self._side_by_side(needs) <= self._budget.left

    def _side_by_side(self, seconds: np.ndarray) -> float:
        """The least time in which the workers can do these pieces of work."""
        return float(max(seconds.sum() / self._budget.workers, seconds.max()))

    def _finish(self) -> Move | None:
        return next(map(self._advance, self._best_first(self._fits, 1)), None)

    def _start(self) -> Move:
        return Move(NEW, int(self._rungs[self.first_rung]))

    def _advance(self, run: int) -> Move:
        rung = max(self._bracket.rung[run] + 1, self.first_rung)
        return Move(int(run), int(self._rungs[rung]))

    def _as_far_as_time_goes(self, run: int) -> Move | None:
        start = int(self._bracket.step[run])
        stop = self._advance(run).stop
        work = self._durations.of(run, start, stop) - self._durations.startup
        if (left := self._budget.left - self._durations.startup) < work:
            stop = start + int((stop - start) * max(left, 0) / max(work, 1e-9) + 1e-9)
        return Move(run, stop) if stop > start else None
