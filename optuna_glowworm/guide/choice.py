"""Maximises an acquisition function over the swarm's possible moves."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import erfcx

from optuna_glowworm.guide.moves import mutate, nudge
from optuna_glowworm.guide.posteriors import Posteriors
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.model.selection import Selection

# The opening's candidates: moves of the leaders, and random settings.
_NUDGES, _FAR = 300, 10
# Later there are so many mutants of the leaders, and so many random settings.
_MUTANTS, _RANDOM = 200, 80
# So many of the best candidates then get so many mutants more, by steps in this range.
_REFINED, _FINE_MUTANTS, _FINE_STEPS = 5, 150, (0.002, 0.1)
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

    @cached_property
    def leaders(self) -> np.ndarray:
        """The set, which is the glowworms that would be listed as peaks, and its runner-up."""
        posteriors, seen = self.posteriors, self.posteriors.seen
        costs = posteriors.costs if posteriors.surrogates.has_costs else []
        objectives = [posteriors.loss, *costs]
        values = np.column_stack([each.values[posteriors.rows] for each in objectives])
        reference = seen.values[posteriors.reference, : len(objectives)]
        spacing = posteriors.surrogates.spacing
        selection = Selection(spacing, posteriors.swarm.points, values, reference, len(seen))
        return np.array(selection.choose(self.n_peaks + 1, copies=False))

    @cached_property
    def entry_threshold(self) -> float:
        """What a newcomer to the set must beat."""
        members = self.leaders[: self.n_peaks]
        last = float(self.posteriors.swarm.targets[members].max())
        return last if len(members) == self.n_peaks else max(last, 0)

    def beat(
        self, threshold: PointFunction, leaders: np.ndarray, least_gain: float = 0.0
    ) -> np.ndarray:
        """`rank` by the expected improvement on each point's threshold."""

        def log_ei(candidates: np.ndarray) -> np.ndarray:
            mean, sd = self.posteriors.loss.posterior.predict(candidates)
            return log_improvement(threshold(candidates) - mean, sd)

        return self.rank(self.moves(leaders), log_ei, least_gain)

    def moves(self, leaders: np.ndarray) -> np.ndarray:
        """Mutations of the leaders, and random settings.

        In the opening the model knows only the ground near the trials, so it chooses among small
        moves, mostly of the first leader. A default is reason enough to offer it no far ones.
        """
        swarm, rng = self.posteriors.swarm, self.rng
        cube, parents = swarm.cube, partial(swarm.parents, rng=rng)
        if self.posteriors.few:
            places = np.minimum(rng.geometric(0.6, _NUDGES), len(leaders)) - 1
            best = parents(np.zeros(len(self.hints), dtype=int))
            hints = np.where(np.isnan(self.hints), best, self.hints)
            far = cube.random(rng, 0 if self.has_default else _FAR)
            return cube.snap(np.vstack([nudge(cube, rng, parents(leaders[places])), hints, far]))
        mutants = mutate(cube, rng, parents(np.resize(leaders, _MUTANTS)), (0.01, 0.3))
        return np.vstack([cube.snap(mutants), cube.random(rng, _RANDOM)])

    def rank(
        self, candidates: np.ndarray, acquisition: PointFunction, least_gain: float = 0.0
    ) -> np.ndarray:
        """The candidates and mutants of the best, best first. Empty if none gains enough."""
        cube, scores = self.posteriors.swarm.cube, self.rate(candidates, acquisition)
        if np.exp(scores.max()) < least_gain:
            return candidates[:0]
        if not self.posteriors.few and _FINE_MUTANTS:
            best = np.resize(np.argsort(-scores, kind="stable")[:_REFINED], _FINE_MUTANTS)
            more = cube.snap(mutate(cube, self.rng, candidates[best], _FINE_STEPS))
            candidates = np.vstack([candidates, more])
            scores = np.concatenate([scores, self.rate(more, acquisition)])
        return candidates[np.argsort(-scores, kind="stable")]

    def rate(self, candidates: np.ndarray, acquisition: PointFunction) -> np.ndarray:
        """The log acquisition value of each candidate, plus its log probability of running."""
        posteriors, shown = self.posteriors, self.admit(candidates)
        scores = acquisition(shown) if posteriors.any_feasible else np.zeros(len(shown))
        if posteriors.log_chances:
            scores = np.logaddexp(scores, np.log(_NO_GAIN))
        for log_chance in posteriors.log_chances:
            scores += log_chance(shown)
        if len(posteriors.pending):
            cube = posteriors.swarm.cube
            scores[cube.near(shown, posteriors.pending, _TWIN / cube.dim).any(axis=1)] = -np.inf
        return np.where(posteriors.swarm.process.gaps_to(shown).min(axis=1) < 1e-6, -np.inf, scores)
