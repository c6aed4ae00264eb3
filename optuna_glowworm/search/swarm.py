"""GridSearchCV's interface, with an Optuna sampler to choose which cells are fitted."""

import copy
import functools
import sys
import warnings
from numbers import Integral, Real
from typing import Any, ClassVar, Self

import numpy as np
from optuna.samplers import BaseSampler, GridSampler, PartialFixedSampler
from sklearn.utils import check_random_state
from sklearn.utils.parallel import Parallel

from optuna_glowworm.checks import check_integer, check_min_distance
from optuna_glowworm.pickles import Versioned
from optuna_glowworm.samplers import GlowwormSampler
from optuna_glowworm.samplers.swarm import SwarmSampler
from optuna_glowworm.search._sklearn import BatchedSearchCV, CrossValidation, Fit
from optuna_glowworm.search.batches import Batches
from optuna_glowworm.search.clock import Clock, OutOfTime, Progress
from optuna_glowworm.search.defaults import Defaults
from optuna_glowworm.search.ensemble import Blender
from optuna_glowworm.search.grid import Candidate, Grid
from optuna_glowworm.search.ledger import Ledger
from optuna_glowworm.search.objectives import Objectives
from optuna_glowworm.search.peaks import search_peaks
from optuna_glowworm.search.refit import Refits
from optuna_glowworm.search.start import find_start
from optuna_glowworm.search.steering import Steering
from optuna_glowworm.search.studies import readable_study

_MOST_LISTED = 5000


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
        timeout: Seconds after which no candidate should still be running. The search then
            finishes with the rows that it has, of which there is at least one. Refits come on top.
        n_peaks: The most entries in `peaks_`, and the most members in `ensemble_`.
        min_distance: How far apart they must be, as in `find_peaks`. Listed numbers count by rank.
        refit_peaks: Whether to fit each peak on all the data, for `peak_estimators_`.
        ensemble: Whether to blend the candidates that score best together, for `ensemble_`.
        batch_size: How many candidates are chosen, and then fitted side by side, at a time. By
            default `n_iter // 15` from 1 to 4, or `n_iter // 25` if that is more.
        random_state: The same integer gives the same search for any `n_jobs`.

    Attributes:
        peaks_: Strong candidates that really differ, best first. Each has `params`, `value`,
            `values`, `is_summit`, `trial`, and its `index` in `cv_results_`.
        peak_estimators_: With `refit_peaks`, a fitted estimator for each peak.
        ensemble_: With `ensemble`, a fitted ensemble of scikit-learn's, with its members in
            `estimators_` and their `weights`. The search's own `predict` does not use it.
        study_: An Optuna study with one trial for each row of `cv_results_`.
    """

    _parameter_constraints: ClassVar[dict] = {
        **BatchedSearchCV._parameter_constraints,
        "sampler": [BaseSampler, None],
        "cost": [str, None],
        "n_iter": [Integral],
        "timeout": [Real, None],
        "n_peaks": [Integral],
        "min_distance": [Real],
        "refit_peaks": ["boolean"],
        "ensemble": ["boolean"],
        "batch_size": [Integral, None],
        "random_state": ["random_state"],
    }
    # The pickles of earlier releases lack these.
    cost: str | None = None
    timeout: float | None = None
    ensemble: bool = False

    def __init__(
        self,
        estimator: Any,
        param_grid: dict | list,
        *,
        sampler: BaseSampler | None = None,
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
        super().__init__(
            estimator,
            param_grid,
            scoring=scoring,
            n_jobs=n_jobs,
            refit=refit,
            cv=cv,
            verbose=verbose,
            pre_dispatch=pre_dispatch,
            error_score=error_score,
            return_train_score=return_train_score,
        )
        self.sampler = sampler
        self.cost = cost
        self.n_iter = n_iter
        self.timeout = timeout
        self.n_peaks = n_peaks
        self.min_distance = min_distance
        self.refit_peaks = refit_peaks
        self.ensemble = ensemble
        self.batch_size = batch_size
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Search afresh. `params` go to the estimator, scorer and splitter as in GridSearchCV.

        After Ctrl-C, the search finishes with the rows that it has, and then raises the interrupt.
        """
        self._check_sklearn()
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        try:
            try:
                super().fit(X, y, **params)
            finally:
                self.__dict__.pop("_after_refit", None)
                if self.__dict__.pop("_interrupted", False):
                    # Anything else would let an outer loop go on with a search that is cut short.
                    raise KeyboardInterrupt
        except KeyboardInterrupt as interrupt:
            if not hasattr(self, "refit_time_"):
                self.__dict__.pop("best_estimator_", None)  # It is at most half fitted.
            if hasattr(self, "peaks_"):
                interrupt.add_note(
                    f"The search keeps its {len(self.cv_results_['params'])} finished rows in "
                    f"cv_results_. Its peaks_ are:\n{self.peaks_}"
                )
            raise
        return self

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
        if self.timeout is not None and (self.timeout is True or not self.timeout > 0):
            raise ValueError(
                f"The 'timeout' parameter must be a positive number of seconds, or None for no "
                f"limit, not {self.timeout!r}."
            )

    def _run_search(self, evaluate_candidates: Any, *, callback_ctx: Any = None) -> None:
        self._check_limits()
        clock = Clock(self.timeout)
        objectives = Objectives(self.scoring, self.refit, self.cost)
        rng = check_random_state(self.random_state)
        # With a time limit, `n_iter` may be so large that listing the cells would use up the time.
        most = self.n_iter if self.timeout is None else min(self.n_iter, _MOST_LISTED)
        grid = Grid(self.param_grid, most, rng)
        variants = grid.variants(self.estimator)
        whole = grid.whole(most)
        total = len({candidate.key for candidate in whole}) if whole else self.n_iter
        # A whole grid draws nothing, so unseeded folds and estimators fall as in GridSearchCV.
        seed = 0 if whole else int(rng.randint(2**31 - 1))
        sampler = self._make_sampler(seed)
        if self.cost is not None and isinstance(sampler, SwarmSampler):
            sampler._require_model(f"cost={self.cost!r}")

        cv = CrossValidation(self, evaluate_candidates, callback_ctx, total)
        blender = Blender(cv, objectives, variants) if self.ensemble else None
        progress = Progress(self.verbose, total, clock)
        progress.say(
            f"Fitting {len(cv.folds)} folds for each of {total} candidates, "
            f"totalling {total * len(cv.folds)} fits"
        )
        # A time limit may cut a small grid short too, so then the order of its cells matters.
        is_steered = not whole or (self.timeout is not None and total > 1)
        defaults_of = functools.partial(Defaults, cv, clock) if is_steered else None
        start = find_start(grid, self.estimator, defaults_of)

        def watch(candidate: Candidate, fits: list[Fit], score: float) -> None:
            if blender:
                blender.note(candidate, fits, score)
            progress.note_candidate(score)

        methods = blender.methods if blender else []
        batches = Batches(cv, clock, self.n_jobs, self.pre_dispatch, methods)
        ledger = Ledger(cv, batches, objectives, watch)
        try:
            with batches:
                if is_steered:
                    steering = Steering(grid, start.candidate, sampler, objectives, seed)
                    steering.fill(ledger, total, self._batch_size, clock)
                if whole:
                    done = {candidate.key for candidate in ledger.candidates}
                    ledger.add([candidate for candidate in whole if candidate.key not in done])
                elif len(ledger.candidates) < total:
                    warnings.warn(
                        f"param_grid gave only {len(ledger.candidates)} different candidates, "
                        f"fewer than n_iter={total}. Widen its distributions or lower n_iter.",
                        stacklevel=2,
                    )
        except OutOfTime:
            progress.say(f"Stopping for the timeout: {progress}")
        except KeyboardInterrupt:
            if not ledger.candidates:
                raise
            self._interrupted = True
            print(
                f"Interrupted: {progress}. Finishing with these. Ctrl-C again skips the refit.",
                file=sys.stderr,
            )
        if whole:
            ledger.candidates = ledger.fitted(whole)  # This is GridSearchCV's order.

        # These are stored at once, so that they outlast a refit that fails or is interrupted.
        self.cv_results_ = ledger.cv_results()
        self.study_ = readable_study(grid, ledger, self.cv_results_, sampler)
        self.peaks_ = search_peaks(
            grid,
            ledger,
            start,
            self.estimator.get_params(),
            self.study_,
            self.n_peaks,
            self.min_distance,
        )
        self._after_refit = functools.partial(self._refit_others, cv, ledger, blender)

    def _batch_size(self, n_done: int) -> int:
        """Four, but fewer if the sampler would get under 15 looks at the scores, more if over 25.

        It is not derived from n_jobs, which would then change the result. With a time limit,
        `n_iter` may be far more than will be fitted, so batches grow with the rows that are done.
        """
        n_rows = self.n_iter if self.timeout is None else n_done
        return self.batch_size or max(1, min(4, self.n_iter // 15), n_rows // 25)

    def _refit_others(self, cv: CrossValidation, ledger: Ledger, blender: Blender | None) -> None:
        fitted = {self.best_index_: self.best_estimator_} if self.refit else {}
        parallel = Parallel(n_jobs=self.n_jobs, pre_dispatch=self.pre_dispatch)
        refits = Refits(cv, self.cv_results_["params"], fitted, parallel)
        if self.refit_peaks:
            self.peak_estimators_ = refits.estimators(peak.trial.number for peak in self.peaks_)
        if blender and (blend := blender.choose(ledger, self.n_peaks)):
            self.ensemble_ = refits.ensemble(blend)
        elif blender:
            warnings.warn(
                "There is no ensemble_, since no candidate has both a score and predictions on "
                "every fold. Set error_score='raise' to see why.",
                stacklevel=2,
            )
