"""Ranks the swarm's possible moves by what a real trial there would add to the peaks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from optuna_glowworm.cube import Cube
from optuna_glowworm.guide.knobs import K
from optuna_glowworm.guide.moves import follow, mutate
from optuna_glowworm.guide.niches import basin_tops, nearest_brighter
from optuna_glowworm.guide.process import Process
from optuna_glowworm.guide.surrogate import Limit, Surrogate
from optuna_glowworm.guide.targets import as_targets

_FAILURE = None


@dataclass(frozen=True)
class Evidence:
    """A study so far. From one call to the next, finished trials are only ever appended.

    Attributes:
        points: The finished trials.
        losses: Their values, lower being better, and inf for a failure.
        constraints: Each constraint's values: at most 0 where it held, NaN where it was not set.
        pending: The trials that are running.
    """

    points: np.ndarray
    losses: np.ndarray
    constraints: Mapping[str, np.ndarray]
    pending: np.ndarray


def log_improvement(gain: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The logarithm of expected improvement, which still ranks where the value underflows."""
    z = np.clip(gain / sd, -1e6, 1e6)
    size = np.abs(z)
    tail = np.maximum(1 - size * np.sqrt(np.pi / 2) * erfcx(size / np.sqrt(2)), 1e-14)
    log_tail = np.log(tail / np.sqrt(2 * np.pi)) - z**2 / 2
    return np.log(sd) + np.where(z > 0, np.log(size + np.exp(log_tail) + 1e-300), log_tail)


class Guide:
    def __init__(self, cube: Cube, n_peaks: int, radius: float) -> None:
        self.cube, self.n_peaks, self.radius = cube, n_peaks, radius
        self._objective = Surrogate(cube, radius, as_targets)
        self._limits: dict[str | None, Limit] = {}

    def rank_moves(
        self,
        evidence: Evidence,
        turn: int,
        rng: np.random.Generator,
        admit: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        cube = self.cube
        valued = np.flatnonzero(np.isfinite(evidence.losses))
        rows, kernel = self._objective.prepare(evidence.points[valued], evidence.losses[valued])
        targets = as_targets(evidence.losses[valued])[rows]
        rows = valued[rows]
        points = evidence.points[rows]
        process = Process(kernel, points, targets)
        levels = targets if K.obs else process.fitted

        chances = []
        broken = np.zeros(len(rows), dtype=bool)
        failed = ~np.isfinite(evidence.losses)
        for key, values in {_FAILURE: failed.astype(float), **evidence.constraints}.items():
            if (values > 0).any():
                limit = self._limits.setdefault(key, Limit(cube, self.radius))
                chances.append(limit.log_chance(evidence.points, values))
                broken |= values[rows] > 0

        eligible = ~broken & cube.contains(points)
        blank = np.vstack([evidence.pending, evidence.points[failed][-32:]])
        if len(blank):
            believed = process.mean_at(process.vectors(blank))
            variance = process.variance
            points = np.vstack([points, blank])
            process = Process(kernel, points, np.concatenate([targets, believed]))
            process.variance = variance
            levels = np.concatenate([levels, believed])
            eligible = np.concatenate([eligible, np.arange(len(blank)) < len(evidence.pending)])
        hopeless = not eligible[: len(rows)].any()
        if hopeless:
            eligible[:] = True

        order = np.flatnonzero(eligible)
        order = order[np.argsort(levels[order], kind="stable")]
        swarm, level = points[order], levels[order]
        brighter, reach = nearest_brighter(process.gaps[np.ix_(order, order)])

        goal = K.turns[turn % len(K.turns)]
        if goal == "n":
            top = basin_tops(process, swarm, process.fitted[order], brighter, reach)
            leaders = np.unique(top)
            cap = max(np.quantile(level, K.capq), level[0]) if K.capq else 0.0

            def reference(candidates, gaps):
                return np.minimum(level[top[gaps[:, order].argmin(axis=1)]], cap)
        else:
            leaders = cube.spaced(swarm, self.radius, self.n_peaks + K.extra)
            kept = leaders[: self.n_peaks]
            last = level[kept[-1]] if len(kept) == self.n_peaks else max(level[kept[-1]], 0)

            def reference(candidates, gaps):
                if goal == "b":
                    return level[0]
                near = cube.near(candidates, swarm[kept], self.radius)
                return np.where(near, level[kept], last).min(axis=1)

        def rate(candidates):
            shown = admit(candidates)
            gaps = process.gaps_to(shown)
            ref = reference(shown, gaps)
            mean, sd = process.predict(gaps)
            sd = K.sdk * np.sqrt(sd**2 + K.incl * kernel.noise * process.variance)
            score = np.zeros(len(shown)) if hopeless else log_improvement(ref - mean, sd)
            for chance in chances:
                score += chance(shown)
            return np.where(gaps.min(axis=1) < 1e-6, -np.inf, score)

        def whole(parents):
            absent = np.isnan(parents)
            return np.where(absent, cube.random(rng, len(parents)), parents) if absent.any() else parents

        followers = (len(swarm) * rng.random(K.nfol) ** 2).astype(int)
        candidates = cube.snap(np.vstack([
            mutate(cube, rng, whole(swarm[np.resize(leaders, K.nmut)]), (0.01, 0.3)),
            follow(cube, rng, whole(swarm[followers]), whole(swarm[brighter[followers]])),
            cube.random(rng, K.nsc),
        ]))
        scores = rate(candidates)
        for r in range(K.rounds):
            best = np.argsort(-scores, kind="stable")[: (5 if r == 0 else 2)]
            more = cube.snap(mutate(cube, rng, candidates[np.resize(best, K.nref)], (0.005, 0.1) if r == 0 else (0.001, 0.05)))
            candidates, scores = np.vstack([candidates, more]), np.concatenate([scores, rate(more)])
        return candidates[np.argsort(-scores, kind="stable")]
