"""The variants of GSO: a mutation, a step schedule, a range rule, or a pass of evolution."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optuna_glowworm.swarms.glowworm.evolution import rand_1_bin
from optuna_glowworm.swarms.glowworm.gso import GSO
from optuna_glowworm.swarms.glowworm.mutations import AdaptiveMutation, PrintedMutation
from optuna_glowworm.swarms.glowworm.neighbours import DensityRule
from optuna_glowworm.swarms.glowworm.schedules import Sigmoid, WeightedPosition, WeightedStep
from optuna_glowworm.swarms.options import Array, falling_pair, number, positive, whole


class GSOM(GSO):
    """GSO in which a glowworm with no brighter neighbour mutates, and keeps what is better.

    Xu et al. 2020, eq. 6. See `GSO` for the other arguments.

    As printed, the mutation never moves the best glowworm. In the default form an isolated best one
    mutates, with a random direction and a stride that grows on success.

    Args:
        global_step: The mutation's step toward the swarm's best point (s1).
        own_step: Its step toward the glowworm's own best point (s2). In the default form both
            are multiples of the mutation's random part.
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        global_step: float | None = None,
        own_step: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        usual = (0.001, 0.0001) if self.as_published else (0.1, 0.5)
        self._global_step = usual[0] if global_step is None else number("global_step", global_step)
        self._own_step = usual[1] if own_step is None else number("own_step", own_step)

    def _new_mutation(self) -> PrintedMutation:
        if self.as_published:
            return PrintedMutation(self._global_step, self._own_step, self._unit)
        strides = np.full(self.population, self._step)
        return AdaptiveMutation(self._global_step, self._own_step, self._unit, strides)


class LWGSO(GSO):
    """GSO with a weight that falls linearly over the run.

    Xu et al. 2020, eq. 7-8. See `GSO` for the other arguments.

    As printed, the weight scales the position, which pulls every glowworm to the origin. In the
    default form a power of it scales the step, and above 100 evaluations a small share of the step
    stays in the random part.

    Args:
        weights: The first and the last weight (ω_max, ω_min).
    """

    _printed_step = 0.001

    def __init__(
        self, bounds: ArrayLike, *, weights: tuple[float, float] | None = None, **options: Any
    ) -> None:
        super().__init__(bounds, **options)
        weights = None if weights is None else falling_pair("weights", weights)
        if self.as_published:
            self._schedule = WeightedPosition(weights or (0.9, 0.4))
        else:
            self._schedule = WeightedStep(weights)


class GSOMLDW(GSOM, LWGSO):
    """`GSOM`'s mutation with `LWGSO`'s falling weight, and the arguments of both.

    Xu et al. 2020, eq. 6-8.
    """


class LWGSODE(LWGSO):
    """`LWGSO` with a pass of differential evolution after each flight.

    Xu et al. 2020 do not describe that pass. Our reading is DE/rand/1/bin, in which a trial
    replaces its parent unless it is worse. It mixes distant glowworms, so few peaks remain.

    Args:
        differential_weight: The factor on the difference of two glowworms (F).
        crossover: The chance that a trial takes an axis from the mutant (CR).
    """

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        differential_weight: float = 0.5,
        crossover: float = 0.9,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        whole("population", self.population, 4)
        self._differential_weight = positive("differential_weight", differential_weight, 2)
        self._crossover = number("crossover", crossover, 0, 1)

    def _start(self, x: Array, values: Array) -> None:
        super()._start(x, values)
        self._evolving = True

    def _move(self) -> Array:
        self._evolving = not self._evolving
        if self._evolving:
            x = self._agents.x
            trials = rand_1_bin(x, self._differential_weight, self._crossover, self._rng)
            trials = self._confine(trials)
            self._rows = (trials != x).any(axis=1).nonzero()[0]
            if len(self._rows):
                return trials[self._rows]
            self._evolving = False
        return super()._move()

    def _settle(self, x: Array, values: Array) -> None:
        if self._evolving:
            self._agents.move_unless_worse(self._rows, x, values)
        else:
            super()._settle(x, values)


class SIGGSO(GSO):
    """GSO with a step that falls along a sigmoid, and a range that follows the density.

    Wang et al. 2022, eq. 7, 9 and 10. See `GSO` for the other arguments.

    The default form sees its neighbours as `GSO`'s does, without the density rule. Its sigmoid is
    as steep as the budget allows, and a small share of the step stays in the random part.

    Args:
        steepness: How fast the step falls (λ).
        midpoint: The share of the run at which the step is halved (ε).
    """

    _printed_step = 0.2

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        steepness: float | None = None,
        midpoint: float = 0.1,
        **options: Any,
    ) -> None:
        super().__init__(bounds, **options)
        if steepness is not None:
            steepness = positive("steepness", steepness)
        elif self.as_published:
            steepness = 50.0
        self._schedule = Sigmoid(steepness, number("midpoint", midpoint, 0, 1))
        self._range_rule = DensityRule(self._range_gain)
