"""A seed for each trial, from the run's."""

import numpy as np


def derived_seed(seed: int, *numbers: int) -> int:
    return int(np.random.SeedSequence([seed, *numbers]).generate_state(1)[0])
