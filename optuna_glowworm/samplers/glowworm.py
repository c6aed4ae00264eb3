"""The package's own name for GSOM on the model."""

from collections.abc import Iterable

from optuna import Study

from optuna_glowworm.samplers.swarm import SwarmSampler
from optuna_glowworm.swarms import GSOM


class GlowwormSampler(SwarmSampler):
    """`GSOMSampler(surrogate=True)`, which stays on the model however large the study grows.

    Example:
        >>> import optuna
        >>> from optuna_glowworm import find_peaks
        >>> study = optuna.create_study(sampler=GlowwormSampler(seed=0))
        >>> study.optimize(lambda t: (t.suggest_float("x", -2, 2) ** 2 - 1) ** 2, n_trials=30)
        >>> sorted(round(peak.params["x"], 1) for peak in find_peaks(study, n_peaks=2))
        [-1.0, 1.0]
    """

    _swarm, _surrogate = GSOM, True

    def __init__(
        self,
        *,
        n_peaks: int = 5,
        min_distance: float = 0.2,
        seed: int | None = None,
        earlier: Iterable[Study] | None = None,
    ) -> None:
        super().__init__(
            n_peaks=n_peaks, min_distance=min_distance, seed=seed, earlier=earlier, surrogate=True
        )
