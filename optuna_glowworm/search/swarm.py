"""GridSearchCV's interface, with an Optuna sampler to choose which cells are fitted."""

import copy
import warnings
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from optuna.samplers import BaseSampler, GridSampler, PartialFixedSampler
from sklearn.base import clone
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel, delayed

from optuna_glowworm.checks import check_integer, check_min_distance
from optuna_glowworm.pickles import Versioned
from optuna_glowworm.samplers import GlowwormSampler
from optuna_glowworm.samplers.named import SwarmSampler
from optuna_glowworm.search._sklearn import BatchedSearchCV, Batches
from optuna_glowworm.search.grid import Grid
from optuna_glowworm.search.ledger import Ledger
from optuna_glowworm.search.objectives import Objectives
from optuna_glowworm.search.peaks import search_peaks
from optuna_glowworm.search.start import find_start
from optuna_glowworm.search.steering import Steering
from optuna_glowworm.search.studies import readable_study


def _default_batch_size(n_iter: int) -> int:
    """Four, but fewer if the sampler would get under 15 looks at the scores, and more if over 25.

    It is not derived from n_jobs, which would then change the result.
    """
    return max(1, min(4, n_iter // 15), n_iter // 25)


def _fitted(estimator: Any, args: tuple, kwargs: dict[str, Any]) -> Any:
    estimator.fit(*args, **kwargs)
    return estimator


class SwarmSearchCV(Versioned, BatchedSearchCV):
    """A drop-in for `GridSearchCV` that fits `n_iter` candidates, chosen by an Optuna sampler.

    Example:
        >>> from optuna.samplers import TPESampler
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> grid = {"C": np.logspace(-3, 3, 25), "gamma": np.logspace(-4, 1, 21)}
        >>> search = SwarmSearchCV(SVC(), grid, sampler=TPESampler(seed=0), n_iter=20)
        >>> len(search.fit(*load_iris(return_X_y=True)).cv_results_["params"])
        20

    The first candidate is the estimator's own values, or the cell nearest to them.
    Arguments, attributes and methods that are not listed here are those of `GridSearchCV`.

    Args:
        param_grid: A dict or a list of dicts. Each value is a sequence, or a distribution of
            scipy.stats or Optuna.
        sampler: Any Optuna sampler, with its own seed; by default a `GlowwormSampler`. Each `fit`
            uses a fresh copy. It sees positions in the grid, not the parameters' values.
        cost: What to trade the score against: "score_time", "fit_time", or the name of another
            of the scorers, for which higher is better. `peaks_` then lies along the front.
        n_iter: How many different candidates to fit. A grid no larger is searched whole.
        n_peaks: The most entries in `peaks_`.
        min_distance: How far apart they must be, as in `find_peaks`. Listed numbers count by rank.
        refit_peaks: Whether to fit each peak on all the data, for `peak_estimators_`.
        batch_size: How many candidates are chosen, and then fitted side by side, at a time. By
            default `n_iter // 15` from 1 to 4, or `n_iter // 25` if that is more.
        random_state: The same integer gives the same search for any `n_jobs`.

    Attributes:
        peaks_: Strong candidates that really differ, best first. Each has `params`, `value`,
            `values`, `is_summit`, `trial`, and its `index` in `cv_results_`.
        peak_estimators_: With `refit_peaks`, a fitted estimator for each peak.
        study_: An Optuna study with one trial for each row of `cv_results_`.
    """

    _parameter_constraints: ClassVar[dict] = {
        **BatchedSearchCV._parameter_constraints,
        "param_grid": [dict, list],
        "sampler": [BaseSampler, None],
        "cost": [str, None],
        "n_iter": [Integral],
        "n_peaks": [Integral],
        "min_distance": [Real],
        "refit_peaks": ["boolean"],
        "batch_size": [Integral, None],
        "random_state": ["random_state"],
    }
    cost: str | None = None  # for the first release's pickles

    def __init__(
        self,
        estimator: Any,
        param_grid: dict | list,
        *,
        sampler: BaseSampler | None = None,
        cost: str | None = None,
        n_iter: int = 60,
        n_peaks: int = 5,
        min_distance: float = 0.2,
        refit_peaks: bool = False,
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
        super().__init__(
            estimator,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.param_grid = param_grid
        self.sampler = sampler
        self.cost = cost
        self.n_iter = n_iter
        self.n_peaks = n_peaks
        self.min_distance = min_distance
        self.refit_peaks = refit_peaks
        self.batch_size = batch_size
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Search afresh. `params` go to the estimator, scorer and splitter as in GridSearchCV."""
        self._check_sklearn()
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        super().fit(X, y, **params)
        if self.refit_peaks:
            self.peak_estimators_ = self._fit_peaks(*self._refit_arguments(X, y, params))
        return self

    def _fit_peaks(self, args: tuple, kwargs: dict[str, Any]) -> list[Any]:
        fitted = {self.best_index_: self.best_estimator_} if self.refit else {}
        missing = {
            peak.trial.number: clone(self.estimator).set_params(**clone(peak.params, safe=False))
            for peak in self.peaks_
            if peak.trial.number not in fitted
        }
        parallel = Parallel(n_jobs=self.n_jobs, pre_dispatch=self.pre_dispatch)
        done = parallel(delayed(_fitted)(estimator, args, kwargs) for estimator in missing.values())
        fitted.update(zip(missing, done, strict=True))
        return [fitted[peak.trial.number] for peak in self.peaks_]

    def _make_sampler(self, seed: int) -> BaseSampler:
        if self.sampler is None:
            return GlowwormSampler(n_peaks=self.n_peaks, min_distance=self.min_distance, seed=seed)
        if isinstance(self.sampler, GridSampler | PartialFixedSampler):
            raise ValueError(
                f"{type(self.sampler).__name__} names the parameters' values, which only "
                "param_grid can do here. List them there, and give a sampler that only chooses."
            )
        try:
            return copy.deepcopy(self.sampler)
        except TypeError:  # Optuna's genetic samplers hold a lock.
            return self.sampler

    def _check_limits(self) -> None:
        for name in ("n_iter", "n_peaks", "batch_size"):
            if (value := getattr(self, name)) is not None:
                check_integer(f"The {name!r} parameter", value, 1)
        check_min_distance(self.min_distance, "The 'min_distance' parameter")

    def _run_search(self, evaluate_candidates: Any, *, callback_ctx: Any = None) -> None:
        self._check_limits()
        objectives = Objectives(self.scoring, self.refit, self.cost)
        rng = check_random_state(self.random_state)
        grid = Grid(self.param_grid, self.n_iter, rng)
        grid.check_names(self.estimator)
        start = find_start(grid, self.estimator)
        whole = grid.whole(self.n_iter)
        total = len({candidate.key for candidate in whole}) if whole else self.n_iter
        # A whole grid draws nothing, so unseeded folds and estimators fall as in GridSearchCV.
        seed = 0 if whole else int(rng.randint(2**31 - 1))
        sampler = self._make_sampler(seed)
        if self.cost is not None and isinstance(sampler, SwarmSampler):
            raise ValueError(
                f"{type(sampler).__name__} follows a single score, so it cannot weigh "
                f"cost={self.cost!r}. Use GlowwormSearchCV, or leave cost out."
            )

        ledger = Ledger(Batches(self, evaluate_candidates, callback_ctx, total), objectives)
        if whole:
            ledger.add(whole)
        else:
            self._steer(Steering(grid, start.candidate, sampler, objectives, seed), ledger)

        self.study_ = readable_study(grid, ledger, ledger.cv_results(), sampler)
        self.peaks_ = search_peaks(
            grid, ledger, start, self.study_, self.n_peaks, self.min_distance
        )

    def _steer(self, steering: Steering, ledger: Ledger) -> None:
        size = self.batch_size or _default_batch_size(self.n_iter)
        said = False
        while count := min(size, self.n_iter - len(ledger.candidates)):
            found = steering.advance(count, ledger.add)
            if ledger.objectives.is_guess and not said:
                said = True
                warnings.warn(
                    f"refit names none of the metrics, so the search steers by the first, "
                    f"{ledger.objectives.metric!r}. To steer by another, list it first or name it "
                    "in refit.",
                    stacklevel=2,
                )
            if found < count:
                warnings.warn(
                    f"param_grid gave only {len(ledger.candidates)} different candidates, fewer "
                    f"than n_iter={self.n_iter}. Widen its distributions or lower n_iter.",
                    stacklevel=2,
                )
                return
