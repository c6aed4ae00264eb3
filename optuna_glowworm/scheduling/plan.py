"""What to train next, given the runs so far and the time that is left.

The time to finish the finalists is set aside. The rest is shared among the rungs, which are
served from the lowest up, each with its best runs first. The plan keeps no state, so any worker
can work it out at any moment, and it adapts when a run is slower or quicker than expected.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from optuna_glowworm.scheduling.bracket import Bracket, Queue
from optuna_glowworm.scheduling.durations import ENOUGH, Durations

NEW = -1

# The finalists are this share of the whole trainings that would fit beside the default, up to so
# many for each peak. A count that lacks only a quarter is rounded up.
_FINALISTS, _FINALISTS_PER_PEAK, _ROUNDED_UP = 0.48, 2, 0.25
# Trying new settings gets this many times the seconds of each later rung.
_SHARE_OF_FIRST_RUNG = 3.0
# No finalist has more time kept for it than this many times the median one needs.
_SLOW = 2.0
# A new setting is tried only while this share of a quick training is left. It may be quicker yet.
_WORTH_A_START = 0.6
# Speeds differ, so this many settings are tried in any case, within this share of the time.
_FIRST_LOOK, _SHARE_OF_FIRST_LOOK = 5, 0.08
# Time is tight if less is left than this many times what a run needs.
_TIGHT = 1.5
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
        spent: By rung, what the search has spent on reaching it, with the running stretches.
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
        self._may_start = may_start
        self._needs = durations.to_finish(pausing=True)
        self._fits = durations.to_finish(pausing=False) <= budget.left + budget.grace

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
        was_taken_back = len(firsts) > 0 and firsts[-1] < firsts.max()
        return min(rung, int(firsts[-1])) if was_taken_back else rung

    def next_move(self) -> Move | None:
        """None if nothing is worth training now."""
        bracket = self._bracket
        for run in np.flatnonzero(bracket.required & bracket.paused).tolist():
            if self._fits[run] or not self._has_result:
                return self._towards_a_result(run)
        for run in np.flatnonzero(bracket.interrupted & bracket.paused & self._fits).tolist():
            return self._advance(run)
        if move := self._first_look() or self._search() or self._finish():
            return move
        if bracket.paused.any() and not self._has_result:
            quick = self._needs <= _SLOW * self._needs[bracket.paused].min()
            return self._towards_a_result(self._best_first(quick, 1)[0])
        return self._start() or self._time_again()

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
        return int(np.clip(wanted + _ROUNDED_UP, 1, _FINALISTS_PER_PEAK * self._n_peaks))

    @property
    def _n_bands(self) -> int:
        return min(self._n_finalists, self._n_peaks)

    def _queue(self, rung: int, eligible: np.ndarray) -> Queue:
        return self._bracket.queue(rung, eligible, self._n_bands)

    def _best_first(self, eligible: np.ndarray, count: int) -> list[int]:
        """Up to `count` paused runs, the furthest first, and spare ones only for want of others."""
        chosen: list[int] = []
        spares: list[int] = []
        for rung in reversed(range(len(self._rungs) - 1)):
            if len(chosen) < count:
                queue = self._queue(rung, eligible)
                chosen += queue.runs[~queue.spare].tolist()
                spares += queue.runs[queue.spare].tolist()
        return (chosen + spares)[:count]

    def _first_look(self) -> Move | None:
        """A new run, while too few have been timed to tell how long a typical training takes."""
        budget = self._budget
        is_cheap = budget.spent[self.first_rung] < _SHARE_OF_FIRST_LOOK * budget.left
        if (self._bracket.step > 0).sum() >= _FIRST_LOOK or not is_cheap:
            return None
        needs = self._needs[self._fits & self._bracket.paused]
        if (
            not self._has_result
            and len(needs)
            and needs.min() > (1 - _SHARE_OF_FIRST_LOOK) * budget.left
        ):
            return None  # It would cost the only result.
        return self._start(at_any_pace=not self._has_result)

    def _search(self) -> Move | None:
        """A move onto the lowest rung that has not had its share of the time."""
        budget, last = self._budget, len(self._rungs) - 1
        shares = np.ones(last)
        shares[self.first_rung : self.first_rung + 1] = _SHARE_OF_FIRST_RUNG
        for rung in range(self.first_rung, last):
            if rung == self.first_rung:
                move = self._start()
            else:
                move = next(map(self._advance, self._queue(rung - 1, self._fits).runs), None)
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

    def _start(self, at_any_pace: bool = False) -> Move | None:
        quick = 0 if at_any_pace else self._durations.of_a_training(0.25)
        if not self._may_start or self._budget.left <= _WORTH_A_START * quick:
            return None
        return Move(NEW, int(self._rungs[self.first_rung]))

    def _time_again(self) -> Move | None:
        """A few stalls can make every run look too slow, and only more timings correct that.

        So any stretch that fits is trained, as long as a finished training would fit once more.
        """
        bracket, durations, left = self._bracket, self._durations, self._budget.left
        if not (durations.so_far[bracket.step == self._rungs[-1]] <= left).any():
            return None
        stops = self._rungs[np.clip(bracket.rung + 1, self.first_rung, len(self._rungs) - 1)]
        fits = durations.of(np.arange(len(stops)), bracket.step, stops) <= left
        if runs := self._best_first(fits, 1):
            return self._advance(runs[0])
        is_quick = durations.of(NEW, 0, self._rungs[self.first_rung]) <= left
        return self._start(at_any_pace=True) if is_quick else None

    def _advance(self, run: int) -> Move:
        """To the next rung, or straight to the end if there is no time for more pauses."""
        rung = max(self._bracket.rung[run] + 1, self.first_rung)
        is_late = self._fits[run] and self._needs[run] > self._budget.left
        return Move(int(run), int(self._rungs[-1 if is_late else rung]))

    def _towards_a_result(self, run: int) -> Move | None:
        """Finish this run if that can be done at all, and else train it as far as the time goes."""
        budget, durations = self._budget, self._durations
        is_tight = durations.n_timed(run) >= ENOUGH and _TIGHT * self._needs[run] > budget.left
        if is_tight and durations.at_best(run)[0] <= budget.left + budget.grace:
            return Move(run, int(self._rungs[-1]))
        start, stop = int(self._bracket.step[run]), self._advance(run).stop
        work = durations.of(run, start, stop) - durations.startup
        if not self._fits[run] and (left := budget.left - durations.startup) < work:
            stop = start + int((stop - start) * max(left, 0) / max(work, 1e-9) + 1e-9)
        return Move(run, stop) if stop > start else None

    def shortfall(self, is_over: bool) -> float | None:
        """The seconds of a whole training, once it is sure that not even one can be finished."""
        bracket = self._bracket
        alive = np.flatnonzero((bracket.step > 0) & ~bracket.ended)
        if self._has_result or not len(alive) or (bracket.ended & bracket.required).any():
            return None
        run = int(alive[bracket.step[alive].argmax()])
        (needed, whole), count = self._durations.at_best(run), self._durations.n_timed(run)
        doubt = _TIGHT if count < ENOUGH else 1
        is_sure = count > 1 and needed > doubt * (self._budget.left + self._budget.grace)
        is_only_hope = bracket.required[run] or not self._fits[alive].any()
        return whole if is_over or (is_sure and is_only_hope) else None
