"""When a call of `train` has taken far too long."""

import math

from optuna.trial import FrozenTrial

from optuna_glowworm.scheduling.durations import Durations
from optuna_glowworm.studies.jobs import Stretch

# A call has stalled at this many times what was expected. Since the last one may also export or
# test its model, it always gets this share of the timeout, and these seconds.
_FAR_PAST, _LEAST_SHARE, _LEAST_SECONDS = 10, 0.1, 5.0


def allowance(durations: Durations, row: int, stretch: Stretch, timeout: float) -> float:
    """The seconds after which a call has stalled. There is no telling until one has been timed."""
    if not len(durations.timings):
        return math.inf
    # A new setting may be as slow as any, and a worker's first call also pays for imports.
    seconds = _FAR_PAST * durations.at_most(row, stretch.start, stretch.stop)
    return max(seconds, 2 * durations.longest_start, _LEAST_SHARE * timeout, _LEAST_SECONDS)


def cutoff(timeout: float) -> float:
    """The time at which any call is too late. A model is worth a short wait past the deadline."""
    return timeout + max(_LEAST_SHARE * timeout, _LEAST_SECONDS / 2)


def named(trial: FrozenTrial, stretch: Stretch) -> str:
    return f"Trial {trial.number} (steps {stretch.start} to {stretch.stop} of {trial.params})"
