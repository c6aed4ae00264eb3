"""A swarm that flies on the model: from a study's history to the guide, and back."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.guide.flight import Maker
from optuna_glowworm.guide.posteriors import Posteriors
from optuna_glowworm.guide.schedule import scheduled
from optuna_glowworm.guide.scouts import SCOUT_SHARE, scouts
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.surrogates import Surrogates, last_refit
from optuna_glowworm.model.threads import one_blas_thread
from optuna_glowworm.samplers.design import design_plan
from optuna_glowworm.samplers.turn import Turn
from optuna_glowworm.studies.defaults import defaults_among
from optuna_glowworm.studies.earlier import EarlierStudy
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.tags import Tag

# With no default and no earlier study, so many trials are spread over the space first. Up to twice
# as many are, to try each choice of a category twice: one poor trial would rule it out for long.
_SPREAD_TRIALS = 5
# If this many settings or more all have one loss, every other trial looks elsewhere. The rest go to
# the costs, in case that loss is the best there is. The first settings of a study with costs tie
# within a share of their loss, or noise would pass for a front that ends at the cheapest setting.
_TIES, _FIRST, _NEAR_TIE = 3, 20, 0.02
# Scouts go out as long as one of this many latest settings was stopped early.
_RECENT = 5


class Guided:
    """Searches one space. Without a function to `make` a swarm, every trial is a scout."""

    def __init__(
        self,
        history: History,
        make: Maker | None,
        n_peaks: int,
        radius: float,
        earlier: Sequence[EarlierStudy] = (),
    ) -> None:
        self._history, self._make, self._n_peaks = history, make, n_peaks
        self._fit = partial(Surrogates, history.space, radius=radius)
        self._has_default = bool(defaults_among([*history.trials, *history.unfinished]))
        self._surrogates: tuple[int, Surrogates] | None = None
        with one_blas_thread():
            self._earlier = [model for each in earlier if (model := each.model_in(history.space))]
        hints = history.space.nearest([peak for each in earlier for peak in each.peaks])
        self._hints = hints[~np.isnan(hints).all(axis=1)]

    def propose(self, turn: Turn) -> tuple[np.ndarray, Tag]:
        space, seen = turn.space, self._history.observations()
        if not (seen.valued & space.contains(seen.points)).any() or self._spreads(turn, seen):
            spread = space.points([design_plan(turn.seed, turn.number, space.distributions)])
            return space.snap(np.vstack([spread, space.random(turn.rng, 16)])), Tag({})
        with one_blas_thread():
            surrogates, rng, admit = self._fitted(seen), turn.rng, turn.as_asked
            if not self._make or (seen.stopped[-_RECENT:].any() and rng.random() < SCOUT_SHARE):
                return scouts(surrogates, seen, admit, rng), Tag({})
            posteriors = Posteriors(surrogates, seen, turn.pending, rng, self._earlier)
            given = self._n_peaks, self._has_default, self._hints, self._make
            return scheduled(Choice(posteriors, turn.number, rng, admit, *given)), Tag({})

    def _spreads(self, turn: Turn, seen: Observations) -> bool:
        """Whether there is nothing to start from: the study has just begun, or all losses tie."""
        losses = seen.losses[seen.valued]
        tie = _NEAR_TIE * abs(losses[0]) if seen.values.shape[1] > 1 and len(seen) < _FIRST else 0
        if len(losses) >= _TIES and np.ptp(losses) <= tie and turn.number % 2:
            return True
        choices = turn.space.levels[turn.space.categorical].max(initial=0)
        wanted = np.clip(2 * choices, _SPREAD_TRIALS, 2 * _SPREAD_TRIALS)
        begun = len(self._history.trials) + len(turn.pending) >= wanted
        return not (begun or self._earlier or self._has_default)

    def _fitted(self, seen: Observations) -> Surrogates:
        history, count = self._history, len(self._history.trials)
        due = count if seen.valued.sum() < _SPREAD_TRIALS else max(last_refit(count), history.epoch)
        if self._surrogates is None or self._surrogates[0] != due:
            then = history.observations(due)
            if not then.valued.any():
                return self._fit(seen)
            self._surrogates = due, self._fit(then)
        return self._surrogates[1]
