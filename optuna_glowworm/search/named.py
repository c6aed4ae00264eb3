"""One search for each of our samplers."""

from typing import Any, ClassVar

import numpy as np
from optuna.samplers import BaseSampler

from optuna_glowworm import samplers
from optuna_glowworm.samplers.swarm import SwarmSampler
from optuna_glowworm.search.swarm import SwarmSearchCV


class _PresetSearchCV(SwarmSearchCV):
    """A search with no `sampler` argument. scikit-learn reads the others from this signature."""

    def __init__(
        self,
        estimator: Any,
        param_grid: dict | list,
        *,
        cost: str | None = None,
        n_iter: int = 60,
        timeout: float | None = None,
        n_peaks: int = 5,
        min_distance: float = 0.2,
        refit_peaks: bool = False,
        ensemble: bool = False,
        batch_size: int | None = None,
        random_state: Any = None,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        given = dict(locals())
        super().__init__(**{name: given[name] for name in given.keys() - {"self", "__class__"}})


class GlowwormSearchCV(_PresetSearchCV):
    """A drop-in for `GridSearchCV` that fits `n_iter` cells and returns several strong settings.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> grid = {"C": np.logspace(-3, 3, 25), "gamma": np.logspace(-4, 1, 21)}
        >>> search = GlowwormSearchCV(SVC(), grid, n_iter=20, n_peaks=3, random_state=0)
        >>> len(search.fit(*load_iris(return_X_y=True)).peaks_)
        3

    `GlowwormSampler` chooses the cells. `SwarmSearchCV` describes the arguments and attributes.
    """


class _NamedSearchCV(_PresetSearchCV):
    _sampler_class: ClassVar[type[SwarmSampler]]

    def _make_sampler(self, seed: int) -> BaseSampler:
        # With a time limit, `n_iter` may be far more than will be fitted.
        n_trials = self.n_iter if self.timeout is None else None
        spread: dict[str, Any] = {"n_peaks": self.n_peaks, "min_distance": self.min_distance}
        return self._sampler_class(seed=seed, n_trials=n_trials, **spread)


class GSOSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by glowworm swarm optimisation."""

    _sampler_class = samplers.GSOSampler


class GSOMSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by GSO with mutation."""

    _sampler_class = samplers.GSOMSampler


class GSOMLDWSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by GSOM with a linearly decreasing weight."""

    _sampler_class = samplers.GSOMLDWSampler


class LWGSOSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by GSO with a linearly decreasing weight."""

    _sampler_class = samplers.LWGSOSampler


class LWGSODESearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by LWGSO with differential evolution."""

    _sampler_class = samplers.LWGSODESampler


class SIGGSOSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by GSO with a sigmoid step."""

    _sampler_class = samplers.SIGGSOSampler


class PSOSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by particle swarm optimisation."""

    _sampler_class = samplers.PSOSampler


class PSOPMSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by PSO with a pheromone mechanism."""

    _sampler_class = samplers.PSOPMSampler


class BASSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by beetle antennae search."""

    _sampler_class = samplers.BASSampler


class BASAdamSearchCV(_NamedSearchCV):
    """`SwarmSearchCV` by beetle antennae search with Adam's step."""

    _sampler_class = samplers.BASAdamSampler
