"""What to train next, given the runs so far and the time that is left."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from optuna_glowworm.scheduling.bracket import Bracket, Queue
from optuna_glowworm.scheduling.durations import Durations
from optuna_glowworm.scheduling.probe import Verdict, probe

NEW = -1

# The finalists are about this share of the whole trainings that would fit beside the default, up
# to so many for each peak.
_FINALISTS, _FINALISTS_PER_PEAK = 0.48, 2
# Trying new settings gets this many times the seconds of each later rung. Speeds differ, so it gets
# this share of the time even if the first settings leave none to spare.
_SHARE_OF_FIRST_RUNG, _FIRST_LOOK = 3, 0.08
# A new setting may need this share of the quickest one's seconds. While no model is in sight, any
# with this chance of fitting is worth a try.
_QUICKER_YET, _LONG_SHOT = 0.6, 0.01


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
        under_way: How long ago the oldest running stretch began.
    """

    left: float
    grace: float
    workers: int
    owed: float
    spent: np.ndarray
    under_way: float = 0.0


class Shortfall(NamedTuple):
    """The seconds of a whole training that does not fit."""

    seconds: float
    is_default: bool


class Plan:
    """The next move of one worker. It keeps no state, so any worker can work it out at any moment.

    Defaults, interrupted runs and those that the `probe` needs go on first. Otherwise there is one
    rule. The time to finish the finalists is set aside, and the rest is shared among the rungs.
    The lowest rung that has not had its share gets the best run that waits below it and can still
    be finished, or a new setting if it is the first rung. When all have had theirs, the run that
    has come furthest goes on. If none can be finished, a new setting is tried that might be, or
    else, for want of any model, one run is trained as far as the time goes.

    New runs are started only if it `may_start` them.
    """

    def __init__(
        self, bracket: Bracket, durations: Durations, budget: Budget, n_peaks: int, may_start: bool
    ) -> None:
        self.bracket, self.durations, self._budget = bracket, durations, budget
        self._rows, self._rungs = bracket.rows, bracket.rungs
        self._n_peaks, self._may_start = n_peaks, may_start
        self._needs, self._limit = durations.to_finish(pausing=True), budget.left + budget.grace
        self._fits = durations.to_finish(pausing=False) <= self._limit
        self._has_result = bool((self._rows["step"] == self._rungs[-1]).any())

    def next_move(self) -> Move | None:
        """None if nothing is worth training now."""
        rows, fits = self._rows, self._fits
        may_fit = fits if self._has_result else self.durations.at_least() <= self._limit
        is_due = (rows["required"] & may_fit) | (rows["interrupted"] & fits)
        if self._verdict.needs is not None and self._spares(self._advance(self._verdict.needs)):
            is_due[self._verdict.needs] |= fits[self._verdict.needs]
        for run in np.flatnonzero(is_due & self.bracket.paused).tolist():
            return self._within_the_time(self._advance(run))
        return self._search() or self._furthest(fits) or self._start() or self._salvage()

    @cached_property
    def earliest_rung(self) -> int:
        """Before it, most runs tie, or starting up takes so long that going further is cheap."""
        seconds = self.durations.of(NEW, 0, self._rungs)
        skipped = (seconds[:-1] < 2 * self.durations.startup) & (seconds[1:] < 1.5 * seconds[:-1])
        return int(np.append(skipped | self.bracket.is_too_early(), False).argmin())

    @property
    def first_rung(self) -> int:
        """The rung at which a new run first pauses."""
        return self._verdict.rung

    @cached_property
    def _verdict(self) -> Verdict:
        """The probe begins once the earliest rung has had as much time as a later one gets."""
        rung, timings = self.earliest_rung, self.durations.timings
        went_on = (timings["start"] > 0) & ~self._rows["required"][timings["run"]]
        if went_on.any():  # The field is the runs that there were by then.
            return probe(self.bracket, rung, timings["run"][: went_on.argmax()].max(initial=-1) + 1)
        is_due = _SHARE_OF_FIRST_RUNG * self._budget.spent[rung] >= self._share(rung, is_first=True)
        return probe(self.bracket, rung, len(self._rows) * is_due)

    def hopeless(self) -> np.ndarray:
        """The runs whose checkpoints are unlikely to be needed again."""
        rows, kept = self._rows, _FINALISTS_PER_PEAK * self._n_peaks
        is_poor = rows["given_up"] & ~rows["busy"] & (rows["step"] < self._rungs[-1])
        for rung in range(len(self._rungs) - 1):
            gone_on, reached = (self.bracket.rung > rung).sum(), (self.bracket.rung >= rung).sum()
            queue = self._queue(rung, ~rows["required"]).runs
            is_poor[queue[max(reached // 2 - gone_on, kept) :]] = True
        return np.flatnonzero(is_poor & (rows["saved"] > 0))

    def shortfall(self, is_over: bool) -> Shortfall | None:
        """The default or the furthest run, once it is sure that this call cannot finish it."""
        rows = self._rows
        alive = np.flatnonzero((rows["step"] > 0) & ~rows["given_up"])
        has_failed = rows["given_up"] & (rows["required"] | self._fits & (rows["step"] > 0))
        if self._has_result or not len(alive) or has_failed.any():
            return None
        run = int(alive[rows["step"][alive].argmax()])
        # What a run needs is counted from its last pause, and a busy one has trained on since.
        limits = self._limit + rows["busy"] * self._budget.under_way
        fits = self.durations.to_finish(pausing=False) <= limits
        is_only_hope = rows["required"][run] or not fits[alive].any()
        if not (is_over or (is_only_hope and self.durations.at_least()[run] > limits[run])):
            return None
        seconds = float(self.durations.of(run, 0, self._rungs[-1]))
        return Shortfall(seconds, bool(rows["required"][run]) and not is_over)

    @property
    def _total(self) -> float:
        """All workers' seconds for the search, from its start to the deadline."""
        budget = self._budget
        return float(budget.left * budget.workers - budget.owed + budget.spent.sum())

    @cached_property
    def _n_finalists(self) -> int:
        whole = float(self.durations.of(NEW, 0, self._rungs[-1]))
        wanted = _FINALISTS * self._total / max(whole, 1e-9)
        most = max(_FINALISTS_PER_PEAK * self._n_peaks, self._budget.workers)
        return int(np.clip(wanted + 0.25, 1, most))

    @property
    def _n_bands(self) -> int:
        return min(self._n_finalists, self._n_peaks)

    @cached_property
    def _finalists(self) -> np.ndarray:
        """About the runs that would be finished if the search ended now."""
        bracket, runs = self.bracket, np.flatnonzero(self.bracket.paused & self._fits)
        order = np.lexsort([bracket.losses[runs, bracket.rung[runs]], -bracket.rung[runs]])
        return runs[order[: self._n_finalists]]

    def _search(self) -> Move | None:
        """A move onto the lowest rung that has not had its share of the time."""
        for rung in range(self.first_rung, len(self._rungs) - 1):
            is_first = rung == self.first_rung
            if (room := self._share(rung, is_first) - self._budget.spent[rung]) < 0:
                continue
            if is_first:
                move = self._start()
            else:
                move = next(map(self._advance, self._queue(rung - 1, self._fits).runs), None)
            if move and self._seconds(move) / 2 <= room and self._spares(move):
                return move
        return None

    def _share(self, rung: int, is_first: bool) -> float:
        """The seconds for reaching a rung, of which the later rungs get one part each."""
        budget, last = self._budget, len(self._rungs) - 1
        if rung >= last:
            return np.inf
        # While new settings are tried the leaders change often, so typical runs stand in for them.
        by_typical = is_first or not len(self._finalists)
        finalists = np.full(self._n_finalists, NEW) if by_typical else self._finalists
        reserved = self._side_by_side(self.durations.of(finalists, *self._rungs[-2:]))
        free = (budget.left - reserved) * budget.workers - budget.owed
        parts = _SHARE_OF_FIRST_RUNG if is_first else 1
        share = (free + budget.spent[rung:last].sum()) * parts / (parts + last - rung - 1)
        return float(max(share, _FIRST_LOOK * self._total * is_first))

    def _spares(self, move: Move) -> bool:
        """Whether the finalists can still be finished after this move."""
        if move.run in self._finalists or not len(self._finalists):
            return True
        needs = self._needs[self._finalists]
        if move.run != NEW:  # One slow leader must not end the search. It may drop out instead.
            needs = np.minimum(needs, 2 * np.median(needs))
        elif self._budget.spent[self.first_rung] < _FIRST_LOOK * self._total:
            needs = needs[[needs.argmin()]]
        else:
            needs = self.durations.of(np.full(self._n_finalists, NEW), move.stop, self._rungs[-1])
        return self._seconds(move) + self._side_by_side(needs) <= self._budget.left

    def _side_by_side(self, seconds: np.ndarray) -> float:
        """The least time in which the workers can do these pieces of work."""
        return float(max(seconds.sum() / self._budget.workers, seconds.max()))

    def _seconds(self, move: Move) -> float:
        start = 0 if move.run == NEW else self._rows["saved"][move.run]
        return float(self.durations.of(move.run, start, move.stop))

    def _queue(self, rung: int, eligible: np.ndarray) -> Queue:
        return self.bracket.queue(rung, eligible, self._n_bands)

    def _furthest(self, eligible: np.ndarray) -> Move | None:
        """The best on the highest rung. Spare runs wait for the others on the rungs that count."""
        spares: list[int] = []
        for rung in reversed(range(len(self._rungs) - 1)):
            runs, is_spare = self._queue(rung, eligible)
            if not (is_spare.all() or (spares and rung < self.first_rung)):
                return self._advance(runs[~is_spare][0])
            spares += runs[:1].tolist()
        return next(map(self._advance, spares), None)

    def _start(self) -> Move | None:
        """A new setting, if it might be finished. Half of the time is the most for long shots."""
        needs, left = _QUICKER_YET * self.durations.quickest(), self._budget.left
        if not self._has_result and self._budget.spent.sum() < self._total / 2:
            needs = self.durations.quickest_to_hope_for(_LONG_SHOT)
        move = Move(NEW, int(self._rungs[self.first_rung]))
        return move if self._may_start and needs < left else None

    def _salvage(self) -> Move | None:
        paused, required = self.bracket.paused, self._rows["required"] & self.bracket.paused
        if self._has_result or not paused.any():
            return None
        quick = self._needs <= 2 * self._needs[paused].min()
        move = self._furthest(required if required.any() else quick)
        return self._within_the_time(move) if move else None

    def _advance(self, run: int) -> Move:
        """To the next rung, or straight to the end if there is no time for more pauses."""
        rung = min(max(self.bracket.rung[run] + 1, self.first_rung), len(self._rungs) - 1)
        is_late = self._fits[run] and self._needs[run] > self._budget.left
        return Move(int(run), int(self._rungs[-1 if is_late else rung]))

    def _within_the_time(self, move: Move) -> Move | None:
        """The move, cut short at the deadline if its run cannot be finished."""
        start, startup = int(self._rows["saved"][move.run]), self.durations.startup
        share = (self._budget.left - startup) / max(self._seconds(move) - startup, 1e-9)
        if not self._fits[move.run] and share < 1:
            move = Move(move.run, start + int((move.stop - start) * share + 1e-9))
        return move if move.stop > self._rows["step"][move.run] else None
