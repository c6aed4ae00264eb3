"""A sampler that chases luck, as a real one does, but takes no time to choose."""

import numpy as np
from optuna.distributions import FloatDistribution
from optuna.samplers import RandomSampler


class Climber(RandomSampler):
    """After eight random trials, it takes long and short steps from the best on each float."""

    def __init__(self, seed):
        super().__init__(seed)
        self.rng = np.random.default_rng(seed)

    def sample_independent(self, study, trial, name, distribution):
        if trial.number < 8 or not isinstance(distribution, FloatDistribution):
            return super().sample_independent(study, trial, name, distribution)
        low, high = distribution.low, distribution.high
        step = (high - low) * self.rng.choice([0.03, 0.3]) * self.rng.normal()
        return min(max(study.best_params[name] + step, low), high)
