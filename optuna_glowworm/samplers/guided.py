"""`GlowwormSampler`'s strategy: from a study's history to the guide, and back."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from optuna_glowworm.guide.beliefs import Beliefs
from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.guide.fits import Fits
from optuna_glowworm.guide.goals import Goal
from optuna_glowworm.guide.scouts import roughness, scouts
from optuna_glowworm.model.observations import Observations
from optuna_glowworm.model.surrogate import checkpoint
from optuna_glowworm.model.threads import one_blas_thread
from optuna_glowworm.pruning import GlowwormPruner
from optuna_glowworm.samplers.design import design_plan
from optuna_glowworm.samplers.turn import Turn
from optuna_glowworm.studies.defaults import enqueued
from optuna_glowworm.studies.earlier import EarlierStudy
from optuna_glowworm.studies.history import History
from optuna_glowworm.studies.tags import Tag, read_tag

# With no default and no earlier study, so many trials are spread over the space first. Up to twice
# as many are, to try each choice of a category twice: one poor trial would rule it out for long.
_SPREAD_TRIALS = 5
# It takes so many settings to show that the model has no skill. A study with a head start has
# more to lose by scouts, so it waits for them, and then sends scouts only by degrees.
_BEFORE_SCOUTS = 20


class Guided:
    """Searches one space. For each trial, `goal` ranks the candidates of a `choice`."""

    def __init__(
        self,
        history: History,
        n_peaks: int,
        radius: float,
        earlier: Sequence[EarlierStudy],
        choice: type[Choice],
        goal: Goal,
    ) -> None:
        self._history, self._choice, self._goal = history, choice, goal
        self._fit = partial(Fits, history.space, radius=radius, n_peaks=n_peaks)
        # Whatever this sampler did not choose is a start to build on, a copied trial too.
        first = min([*history.trials, *history.unfinished], key=lambda trial: trial.number)
        self._has_default = bool(enqueued(first)) or (
            first.state.is_finished() and not read_tag(first)
        )
        self._fits: tuple[int, Fits] | None = None
        with one_blas_thread():
            self._earlier = [model for each in earlier if (model := each.model_in(history.space))]
        hints = history.space.encode([peak for each in earlier for peak in each.peaks])
        hints[history.space.categorical & (hints < 0)] = np.nan
        self._hints = hints[~np.isnan(hints).all(axis=1)]

    def propose(self, turn: Turn) -> tuple[np.ndarray, Tag]:
        history, space = self._history, turn.space
        seen = history.observations()
        if not (seen.valued & space.contains(seen.points)).any() or self._spreads(turn):
            spread = history.ranges.points(
                [design_plan(turn.seed, turn.number, space.distributions)]
            )
            hints = np.where(np.isnan(self._hints), spread, self._hints)
            return space.snap(np.vstack([hints, spread, space.random(turn.rng, 16)])), Tag({})
        with one_blas_thread():
            fits, guided = self._fitted(seen), False
            if isinstance(turn.pruner, GlowwormPruner):
                waits = _BEFORE_SCOUTS if self._has_default or self._earlier else 0
                rough = roughness(fits) if len(seen) > waits else 0
                guided = rough < 1
                if turn.rng.random() < rough * min(seen.saved_by_stopping, 1 - waits / len(seen)):
                    return scouts(fits, seen, turn.rng, turn.as_asked), Tag({})
            beliefs = Beliefs(fits, seen, turn.pending, turn.rng, self._earlier)
            choice = self._choice(
                beliefs, turn.number, turn.rng, turn.as_asked, self._has_default, self._hints
            )
            return self._goal(choice), Tag({}, guided=guided)

    def _spreads(self, turn: Turn) -> bool:
        """Whether the study has just begun, with nothing to start from."""
        choices = turn.space.levels[turn.space.categorical].max(initial=0)
        wanted = np.clip(2 * choices, _SPREAD_TRIALS, 2 * _SPREAD_TRIALS)
        begun = len(self._history.trials) + len(turn.pending) >= wanted
        return not (begun or self._earlier or self._has_default)

    def _fitted(self, seen: Observations) -> Fits:
        history = self._history
        count = len(history.trials)
        due = count if seen.valued.sum() < _SPREAD_TRIALS else max(checkpoint(count), history.epoch)
        if self._fits is None or self._fits[0] != due:
            then = history.observations(due)
            if not then.valued.any():
                return self._fit(seen)
            self._fits = due, self._fit(then)
        return self._fits[1]
