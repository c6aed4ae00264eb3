"""GlowwormSampler with one part taken out."""

import numpy as np

from optuna_glowworm import GlowwormSampler
from optuna_glowworm.guide.choice import Beliefs, Guide
from optuna_glowworm.guide.goals import Goal


class NoFollowing(Guide):
    followers = 0


class NoMutation(Guide):
    mutants, refinements = 0, ()


class NoScouts(Guide):
    scouts = 0


class NoModel(Guide):
    """Any of the moves, by lot. The model still says who is whose neighbour."""

    refinements = ()

    def rate(self, candidates: np.ndarray, beliefs: Beliefs, goal: Goal) -> np.ndarray:
        lots = np.random.default_rng(len(beliefs.swarm.points))
        return lots.random(len(candidates))


class OneGoal(Guide):
    """Every trial aims at the best value, as in ordinary Bayesian optimisation."""

    schedule = (("polish", "polish"),)


def _guided_by(guide: type[Guide]) -> type[GlowwormSampler]:
    return type(guide.__name__, (GlowwormSampler,), {"_guide": guide})


ABLATIONS = {
    "no-following": _guided_by(NoFollowing),
    "no-mutation": _guided_by(NoMutation),
    "no-scouts": _guided_by(NoScouts),
    "no-model": _guided_by(NoModel),
    "one-goal": _guided_by(OneGoal),
}
