"""The named samplers with one part taken out."""

from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from optuna_glowworm import GSOMSampler
from optuna_glowworm.guide import choice, flight
from optuna_glowworm.guide.goals import polish
from optuna_glowworm.samplers import guided

_RATINGS = flight._POPULATION * flight._ITERATIONS


def _by_lot(self: choice.Choice, candidates: np.ndarray, acquisition: object) -> np.ndarray:
    return self.rng.random(len(candidates))


def _sampler(owner: object, **parts: object) -> type[GSOMSampler]:
    """A sampler during whose work these attributes of a module or class are replaced."""

    class Ablated(GSOMSampler):
        def sample_independent(self, *args: Any, **kwargs: Any) -> Any:
            with mock.patch.multiple(owner, **parts):
                return super().sample_independent(*args, **kwargs)

    return Ablated


_unmoved = partial(_sampler, flight, _POPULATION=_RATINGS, _ITERATIONS=1)
ABLATIONS = {
    # The first two rate as many candidates as a flight does, but no swarm moves them.
    "no-flight": _unmoved(),
    "random-candidates": _unmoved(_FAR=1),
    "no-ratings": _sampler(choice.Choice, rate=_by_lot),
    # Every trial aims at the best value, as in ordinary Bayesian optimisation.
    "one-goal": _sampler(guided, scheduled=polish),
    "no-model": partial(GSOMSampler, surrogate=False),
}
