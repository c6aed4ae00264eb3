"""Which parameters have no effect, as far as the trials can show it."""

import numpy as np

from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.process import Kernel, Process, fit_kernel

# Changes over a parameter's whole range, in standard deviations of the targets. The trials must
# rule out the first, and favour none.
_EFFECTS = (0.5, 0.15, 0.05, 0.015)
# A log likelihood ratio of 20 to 1, for an effect or against it. Chance alone often gives 3 to 1.
_EVIDENCE = 3.0
# With fewer trials for each parameter, some few of them always explain the values by chance.
_TRIALS_PER_AXIS = 3
# An axis that fewer trials have is not judged.
_FEWEST_TRIALS = 20


def _is_testable(cube: Cube, points: np.ndarray, axis: int) -> bool:
    """Whether the trials cover the axis, and it does not decide which others a trial has."""
    points = points[~np.isnan(points[:, axis])]
    values = points[:, axis]
    if len(values) < _FEWEST_TRIALS or not cube.varies[axis]:
        return False
    absent = np.isnan(points)
    for lacks in absent.T[absent.any(axis=0) & ~absent.all(axis=0)]:
        a, b = values[lacks], values[~lacks]
        parted = a.max() < b.min() or b.max() < a.min()
        if parted or (cube.categorical[axis] and not np.isin(a, b).any()):
            return False
    if cube.categorical[axis]:
        return bool((values[:, None] == np.arange(cube.levels[axis])).sum(axis=0).min() > 1)
    return bool(np.ptp(values) >= 0.5)


def relevance(
    cube: Cube, kernel: Kernel, points: np.ndarray, targets: np.ndarray
) -> tuple[Kernel, np.ndarray]:
    """The kernel fitted again without the axes that explain nothing, and which of those are idle.

    That the model finds no effect is not enough, since a short or noisy study shows none. An axis
    is idle if the trials are much less likely with a modest effect than with none.
    """
    nothing = kernel, np.zeros(cube.dim, dtype=bool)
    if len(points) < _TRIALS_PER_AXIS * cube.varies.sum():
        return nothing
    # Axes go one at a time, so that of two that moved together one stays.
    model = Process(kernel, points, targets)
    for axis in np.argsort(-kernel.lengths, kind="stable").tolist():
        if _is_testable(cube, points, axis):
            without = Process(model.kernel.with_length(axis, np.inf), points, targets)
            if without.log_likelihood > model.log_likelihood - _EVIDENCE:
                model = without
    dropped = np.isinf(model.kernel.lengths)
    if not dropped.any() or not (cube.varies & ~dropped).any():
        return nothing
    fitted = fit_kernel(cube.only(~dropped), points[:, ~dropped], targets)
    lengths = np.full(cube.dim, np.inf)
    lengths[~dropped] = fitted.lengths
    kernel = Kernel(kernel.features, lengths, fitted.noise)
    model = Process(kernel, points, targets)

    def is_idle(axis: int) -> bool:
        # A Matérn 5/2 process has slopes of about sqrt(5 / 3 * variance) / length.
        kernels = (kernel.with_length(axis, np.sqrt(5 / 3 * model.variance) / e) for e in _EFFECTS)
        gains = (Process(k, points, targets).log_likelihood - model.log_likelihood for k in kernels)
        return next(gains) < -_EVIDENCE and all(gain < _EVIDENCE for gain in gains)

    return kernel, np.array([out and is_idle(axis) for axis, out in enumerate(dropped)])
