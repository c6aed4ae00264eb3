"""The choice of one trial: an acquisition function, and a swarm that maximises it."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import erfcx

from optuna_glowworm.guide.flight import Maker, fly
from optuna_glowworm.guide.moves import nudge
from optuna_glowworm.guide.posteriors import Posteriors
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.selection import Selection

# The opening's candidates: moves of the leaders and, without a default, random settings.
_NUDGES, _FAR = 300, 10
# Smaller expected gains are all alike. Otherwise, once the safe ground has none left, the gains
# that the model imagines past a limit would outweigh any risk.
_NO_GAIN = 1e-6
# A setting this near a running trial, summed over the axes, would only tell the same.
_TWIN = 0.01


def log_improvement(gain: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """log E[max(y, 0)] for y ~ N(gain, sd²). It still ranks where the value underflows."""
    z = np.clip(gain / sd, -1e6, 1e6)
    size = np.abs(z)
    tail = np.maximum(1 - size * np.sqrt(np.pi / 2) * erfcx(size / np.sqrt(2)), 1e-14)
    log_tail = np.log(tail / np.sqrt(2 * np.pi)) - z**2 / 2
    return np.log(sd) + np.where(z > 0, np.log(size + np.exp(log_tail) + 1e-300), log_tail)


@dataclass
class Choice:
    """The choice of one trial.

    Attributes:
        turn: The trial's number.
        admit: Gives points as the objective would see them.
        has_default: Whether the study began from a setting that the user gave.
        hints: Further candidates for the opening: the peaks of earlier studies.
    """

    posteriors: Posteriors
    turn: int
    rng: np.random.Generator
    admit: PointFunction
    n_peaks: int
    has_default: bool
    hints: np.ndarray
    make_swarm: Maker

    @cached_property
    def leaders(self) -> np.ndarray:
        """The set, which is the results that would be listed as peaks, and its runner-up."""
        posteriors, seen = self.posteriors, self.posteriors.seen
        costs = posteriors.costs if posteriors.surrogates.has_costs else []
        objectives = [posteriors.loss, *costs]
        values = np.column_stack([each.values[posteriors.rows] for each in objectives])
        reference = seen.values[posteriors.reference, : len(objectives)]
        spacing = posteriors.surrogates.spacing
        selection = Selection(spacing, posteriors.points, values, reference, len(seen))
        return np.array(selection.choose(self.n_peaks + 1, copies=False))

    @cached_property
    def entry_threshold(self) -> float:
        """What a newcomer to the set must beat."""
        members = self.leaders[: self.n_peaks]
        last = float(self.posteriors.targets[members].max())
        return last if len(members) == self.n_peaks else max(last, 0)

    def beat(
        self, threshold: PointFunction, leaders: np.ndarray, least_gain: float = 0.0
    ) -> np.ndarray:
        """`maximise` the expected improvement on each point's threshold."""

        def log_ei(candidates: np.ndarray) -> np.ndarray:
            mean, sd = self.posteriors.loss.posterior.predict(candidates)
            return log_improvement(threshold(candidates) - mean, sd)

        return self.maximise(log_ei, leaders, least_gain)

    def maximise(
        self, acquisition: PointFunction, leaders: np.ndarray, least_gain: float = 0.0
    ) -> np.ndarray:
        """Candidates, best first. Empty if none gains enough."""
        rate = partial(self.rate, acquisition=acquisition)
        if self.posteriors.few:
            scores = rate(candidates := self._small_moves(leaders))
        else:
            starts = partial(self.starts, leaders)
            candidates, scores = fly(self.make_swarm, self.posteriors.cube, rate, starts, self.rng)
        if np.exp(scores.max()) < least_gain:
            return candidates[:0]
        return candidates[np.argsort(-scores, kind="stable")]

    def starts(self, leaders: np.ndarray | int, count: int) -> np.ndarray:
        """The leaders' points in turn, with random values for the branches that they lack."""
        points = self.posteriors.points[np.resize(leaders, count)]
        absent, cube = np.isnan(points), self.posteriors.cube
        return np.where(absent, cube.random(self.rng, count), points) if absent.any() else points

    def _small_moves(self, leaders: np.ndarray) -> np.ndarray:
        """Mostly of the first leader, since in the opening the model knows no far ground."""
        cube, rng = self.posteriors.cube, self.rng
        places = np.minimum(rng.geometric(0.6, _NUDGES), len(leaders)) - 1
        hints = np.where(np.isnan(self.hints), self.starts(0, len(self.hints)), self.hints)
        far = cube.random(rng, 0 if self.has_default else _FAR)
        moves = nudge(cube, rng, self.starts(leaders[places], _NUDGES))
        return np.vstack([moves, cube.snap(hints), far])

    def rate(self, candidates: np.ndarray, acquisition: PointFunction) -> np.ndarray:
        """The log of each candidate's acquisition value, times its chance of running."""
        posteriors, shown = self.posteriors, self.admit(candidates)
        scores = acquisition(shown) if posteriors.any_feasible else np.zeros(len(shown))
        if posteriors.log_chances:
            scores = np.logaddexp(scores, np.log(_NO_GAIN))
        for log_chance in posteriors.log_chances:
            scores += log_chance(shown)
        if len(posteriors.pending):
            twins = posteriors.cube.near(shown, posteriors.pending, _TWIN / posteriors.cube.dim)
            scores[twins.any(axis=1)] = -np.inf
        return np.where(posteriors.process.gaps_to(shown).min(axis=1) < 1e-6, -np.inf, scores)
