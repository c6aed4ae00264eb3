"""GlowwormSampler with one part taken out."""

from typing import Any
from unittest import mock

import numpy as np

from optuna_glowworm import GlowwormSampler
from optuna_glowworm.guide import choice
from optuna_glowworm.guide.goals import polish
from optuna_glowworm.samplers import guided


def _by_lot(self: choice.Choice, candidates: np.ndarray, acquisition: object) -> np.ndarray:
    """Any of the moves. The model still says who is whose neighbour."""
    return np.random.default_rng(len(self.posteriors.swarm.points)).random(len(candidates))


def _sampler(owner: object, **parts: object) -> type[GlowwormSampler]:
    """A sampler during whose work these attributes of a module or class are replaced."""

    class Ablated(GlowwormSampler):
        def sample_independent(self, *args: Any, **kwargs: Any) -> Any:
            with mock.patch.multiple(owner, **parts):
                return super().sample_independent(*args, **kwargs)

    return Ablated


ABLATIONS = {
    "no-mutation": _sampler(choice, _MUTANTS=0, _FINE_MUTANTS=0),
    "no-random": _sampler(choice, _RANDOM=0),
    "no-model": _sampler(choice.Choice, rate=_by_lot),
    # Every trial aims at the best value, as in ordinary Bayesian optimisation.
    "one-goal": _sampler(guided, scheduled=polish),
}
