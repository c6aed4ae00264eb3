"""GlowwormSampler with one part taken out."""

import numpy as np

from optuna_glowworm import GlowwormSampler
from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.guide.goals import polish
from optuna_glowworm.model.ensemble import PointFunction


class NoMutation(Choice):
    mutants = 0


class NoScouts(Choice):
    scouts = 0


class NoModel(Choice):
    """Any of the moves, by lot. The model still says who is whose neighbour."""

    def rate(self, candidates: np.ndarray, acquisition: PointFunction) -> np.ndarray:
        lots = np.random.default_rng(len(self.beliefs.swarm.points))
        return lots.random(len(candidates))


def _sampler(name: str, **parts: object) -> type[GlowwormSampler]:
    return type(name, (GlowwormSampler,), parts)


ABLATIONS = {
    "no-mutation": _sampler("NoMutation", _choice=NoMutation),
    "no-scouts": _sampler("NoScouts", _choice=NoScouts),
    "no-model": _sampler("NoModel", _choice=NoModel),
    # Every trial aims at the best value, as in ordinary Bayesian optimisation.
    "one-goal": _sampler("OneGoal", _goal=polish),
}
