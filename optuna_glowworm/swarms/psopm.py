"""Particle swarm optimisation with a pheromone mechanism."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtri

from optuna_glowworm.swarms.geometry import ranks
from optuna_glowworm.swarms.options import Array, choice, number
from optuna_glowworm.swarms.particles import ParticleSwarm

# Each draws round a position pheromone v, more narrowly the larger the fitness pheromone u.
FUSIONS: dict[str, Callable[[Array, Array, Array], Array]] = {
    "normal": lambda v, u, uniform: v + ndtri(uniform) / u,  # eq. 5-6
    "cauchy": lambda v, u, uniform: v - 1 / (np.tan(np.pi * uniform) * u),  # eq. 7-8
    "weibull": lambda v, u, uniform: v * (-np.log(uniform)) ** (1 / u),  # eq. 9-10
}
# Sums of this many differences of values stay finite.
LARGEST_VALUE = 1e250


def evaporate(pheromone: Array, deposits: Array, keep: float, add: float) -> Array:
    """The pheromone after each particle's deposit in turn: v = keep * v + add * deposit."""
    return scipy.signal.lfilter([add], [1, -keep], deposits, axis=1, zi=keep * pheromone)[0]


class PSOPM(ParticleSwarm):
    """Particles that draw their next position from pheromones that the whole swarm lays.

    Lv, Liu and Qiu 2009 (doi:10.3724/SP.J.1004.2009.01410), eq. 1-12. Of each pair of
    pheromones, the first concerns the swarm's best point and the second each particle's own.
    See `Swarm` for the other arguments.

    As printed, the pheromones centre on the origin. In the default form they are offsets from the
    swarm's and each particle's best point, their width follows the particle's rank, and a reset
    draws each axis separately.

    Args:
        fusion: "normal", "cauchy" or "weibull": the distribution of the draws.
        global_weight: The weight of the first pheromone, and the share of each that lasts (c1).
        own_weight: The weight of the second pheromone, and of each new deposit (c2).
        reset: The chance that a particle starts afresh in an iteration (l_th).
        m_weight: What each particle adds to the fitness pheromone. As published only.
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        fusion: str = "normal",
        global_weight: float = 0.8,
        own_weight: float = 0.2,
        reset: float = 0.01,
        m_weight: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        self._fusion = choice("fusion", fusion, FUSIONS)
        self._c1 = number("global_weight", global_weight, 0.01, 0.99)
        self._c2 = number("own_weight", own_weight, 0.01, 0.99)
        self._reset = number("reset", reset, 0, 1)
        self._m_weight = number("m_weight", self._printed_only("m_weight", m_weight, 1e5), 1)

    def _default_population(self) -> int:
        return 10 if self.as_published else super()._default_population()

    def _start(self, x: Array, values: Array) -> None:
        super()._start(x, values)
        self._fitness_pheromone = self._rng.random((2, 1, self._dim))
        if self.as_published:
            self._position_pheromone = self._scatter(2)[:, None]
        else:
            self._position_pheromone = np.tile(self._width / 4, (2, 1, 1))

    def _destinations(self) -> Array:
        agents = self._agents
        bests = np.stack([np.broadcast_to(agents.champion, agents.x.shape), agents.best_x])
        uniform = np.maximum(self._rng.random(bests.shape), 1e-16)
        resets = self._rng.random(len(agents.x)) < self._reset
        if self.as_published:
            first, second = self._printed_fusion(bests, uniform)
            x = self._c1 * first + self._c2 * second  # eq. 12
            # Eq. 11 draws one number for all axes.
            x[resets] = self._low + self._rng.random((resets.sum(), 1)) * self._width
        else:
            first, second = bests + self._offsets(bests, uniform)
            x = first + self._c2 / (self._c1 + self._c2) * (second - first)
            x[resets] = self._scatter(resets.sum())
        return x

    def _printed_fusion(self, bests: Array, uniform: Array) -> Array:
        agents = self._agents
        values, own = np.clip([agents.values, agents.best_values], -LARGEST_VALUE, LARGEST_VALUE)
        gaps = np.abs([own.min() - values, own - values]) + self._m_weight
        u = self._fitness_pheromone + gaps.cumsum(axis=1)[:, :, None]  # eq. 1-2
        signs = self._rng.standard_normal((2, len(values), 1))
        deposits = signs * np.abs(self._c1 * bests - self._c2 * agents.x)
        v = evaporate(self._position_pheromone, deposits, self._c1, self._c2)  # eq. 3-4
        self._fitness_pheromone, self._position_pheromone = u[:, -1:], v[:, -1:]
        return FUSIONS[self._fusion](v, u, uniform)

    def _offsets(self, bests: Array, uniform: Array) -> Array:
        """Draws round zero, as wide on each axis as the particles lie from the bests."""
        agents = self._agents
        deposits = np.abs(bests - agents.best_x[self._rng.permutation(len(agents.x))])
        v = evaporate(self._position_pheromone, deposits, self._c1, 1 - self._c1)
        self._position_pheromone = v[:, -1:]
        # The better a particle's rank, the closer it searches.
        u = ranks(agents.best_values)[:, None] + 0.5
        draws = FUSIONS[self._fusion](np.ones(1), u, uniform) - 1
        if self._fusion == "cauchy":
            # The length of d Cauchy draws grows as d, where the others' grows as its root.
            draws /= self._dim**0.5
        return v * draws * self._rng.choice([-1.0, 1.0], draws.shape)
