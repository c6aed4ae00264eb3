"""All that we use of scikit-learn's private API: a search whose batches act as one.

`BaseSearchCV` hands a subclass `evaluate_candidates`, which treats each call as a search of its
own. It draws the folds again, rebuilds all results, prints and warns, and, if every fit of the call
failed, raises and forgets them. Here each of these happens once, for the search as a whole.
"""

import types
from collections.abc import Callable, Iterable
from typing import Any

from sklearn.model_selection._search import BaseSearchCV
from sklearn.model_selection._validation import _warn_or_raise_about_fit_failures
from sklearn.utils._param_validation import Interval
from sklearn.utils.parallel import delayed
from sklearn.utils.validation import _check_method_params, indexable

__all__ = ["BatchedSearchCV", "Batches", "Fit", "Interval", "metric_names"]

# One fold of one candidate: `test_scores`, `fit_error`, times and so on.
Fit = dict[str, Any]


class BatchedSearchCV(BaseSearchCV):
    """A search whose `_run_search` evaluates its candidates through `Batches`."""

    def _format_results(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        # `fit` keeps the last of these as `cv_results_`, and `Batches.finish` fills it.
        return {}

    def _refit_arguments(self, X: Any, y: Any, params: dict[str, Any]) -> tuple[tuple, dict]:
        """What `fit(X, y, **params)` passes on to the best estimator's `fit`."""
        X, y = indexable(X, y)
        routed = self._get_routed_params_for_fit(_check_method_params(X, params=params))
        return (X,) if y is None else (X, y), routed.estimator.fit


class _SameFolds:
    """A splitter that draws its folds once."""

    def __init__(self, cv: Any) -> None:
        self._cv = cv
        self._folds: list[Any] | None = None

    def split(self, *args: Any, **kwargs: Any) -> list[Any]:
        if self._folds is None:
            self._folds = list(self._cv.split(*args, **kwargs))
        return self._folds


class _NumberedOn:
    """Numbers a batch's callback tasks on from the last batch's, under the one search task."""

    def __init__(self, context: Any, start: int) -> None:
        self._context, self._start = context, start

    def subcontext(self, *, task_id: int, **options: Any) -> Any:
        return self._context.subcontext(task_id=self._start + task_id, **options)


def _with_names(function: Any, **names: Any) -> Callable[..., Any]:
    """A copy of `function` that sees other values for some global names. Its module is intact."""
    if missing := set(names) - _names_used(function.__code__):
        raise RuntimeError(
            f"This release of scikit-learn no longer uses {sorted(missing)} in its searches. "
            "Upgrade optuna-glowworm, or install scikit-learn 1.9."
        )
    namespace = {**function.__globals__, **names}
    return types.FunctionType(
        function.__code__, namespace, None, function.__defaults__, function.__closure__
    )


def _names_used(code: types.CodeType) -> set[str]:
    inner = (_names_used(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*inner)


class Batches:
    """Evaluates up to `total` candidates, a batch at a time, as GridSearchCV does in one go."""

    def __init__(
        self, search: BatchedSearchCV, evaluate_candidates: Any, callback_ctx: Any, total: int
    ) -> None:
        self._search, self._folds = search, _SameFolds(search._checked_cv_orig)
        self._fits: list[Fit] = []
        self._results: dict[str, Any] = {}
        self._evaluate = _with_names(
            evaluate_candidates,
            _warn_or_raise_about_fit_failures=lambda fits, error_score: self._fits.extend(fits),
            print=lambda *args, **kwargs: None,
            delayed=self._delayed,
        )
        n_fits = total * search.n_splits_
        self._context = callback_ctx.subcontext(
            task_name="search", max_subtasks=n_fits, sequential_subtasks=False
        ).call_on_fit_task_begin(estimator=search)
        if search.verbose > 0:
            print(
                f"Fitting {search.n_splits_} folds for each of {total} candidates, "
                f"totalling {n_fits} fits"
            )

    def _delayed(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Send the search itself to the workers only if callbacks need it there.

        It may hold what cannot be pickled: a generator of folds, or a sampler with a lock.
        """
        if getattr(self._search, "_skl_callbacks", None):
            return delayed(function)
        return lambda *args, **kwargs: delayed(function)(*args, **{**kwargs, "caller": None})

    def evaluate(self, candidates: list[dict[str, Any]]) -> list[list[Fit]]:
        """The folds of each candidate."""
        start, n_splits = len(self._fits), self._search.n_splits_
        self._results = self._evaluate(
            candidates, cv=self._folds, callback_ctx=_NumberedOn(self._context, start)
        )
        # Which metrics a callable returns shows only now. GridSearchCV finds out at the very end.
        if callable(self._search.scoring) and (metrics := metric_names(self._fits[start:])):
            self._search._check_refit_for_multimetric(metrics)
        return [self._fits[i : i + n_splits] for i in range(start, len(self._fits), n_splits)]

    def finish(self, candidates: list[dict[str, Any]], rows: list[list[Fit]]) -> dict[str, Any]:
        """Make `cv_results_` of these rows, in which a candidate's folds may recur."""
        search = self._search
        _warn_or_raise_about_fit_failures(self._fits, search.error_score)
        if metrics := metric_names(self._fits):
            # A fit that failed before a callable could name its metrics has one bare error score.
            for fit in self._fits:
                for key in ("test_scores", "train_scores"):
                    if key in fit and not isinstance(fit[key], dict):
                        fit[key] = dict.fromkeys(metrics, search.error_score)
        fits = [fit for row in rows for fit in row]
        self._results.update(
            BaseSearchCV._format_results(search, candidates, search.n_splits_, fits)
        )
        self._context.call_on_fit_task_end(estimator=search)
        return self._results


def metric_names(fits: Iterable[Fit]) -> list[str]:
    """The metrics in the user's order, or none if the fits have a single score each."""
    scores = (fit["test_scores"] for fit in fits)
    return list(next((score for score in scores if isinstance(score, dict)), ()))
