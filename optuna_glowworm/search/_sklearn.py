"""All that we use of scikit-learn's private API: a search whose batches act as one.

GridSearchCV hands a subclass `evaluate_candidates`, which treats each call as a search of its own.
It draws the folds again, rebuilds all results, and forgets its finished fits if it is interrupted
or if all of them fail. So it is called only once here, to learn how it would fit each fold.

Nothing private is imported, so the package loads under any release. What a search needs is looked
for when it is fitted.
"""

import contextlib
import copy
import inspect
import math
import types
from collections.abc import Callable, Container, Iterable
from decimal import Decimal
from typing import Any, ClassVar

import sklearn
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.utils.parallel import delayed

# One fold of one candidate: `test_scores`, `fit_error`, times and so on.
Fit = dict[str, Any]
# A function that returns a `Fit`, and its arguments.
Task = tuple[Callable[..., Fit], tuple, dict[str, Any]]

_Base: Any = GridSearchCV.__base__
_METHODS = ["_run_search", "_format_results", "_check_refit_for_multimetric"]
_REPORT_FAILURES = "_warn_or_raise_about_fit_failures"
_FIT_ARGUMENTS = [
    *("train", "test", "parameters", "scorer", "fit_params", "score_params"),
    *("split_progress", "candidate_progress", "error_score"),
]


def _require(names: Iterable[str], present: Container[str]) -> None:
    if missing := [name for name in names if name not in present]:
        raise RuntimeError(
            f"scikit-learn {sklearn.__version__} no longer uses {', '.join(missing)}, which "
            "optuna-glowworm's search classes need. Upgrade optuna-glowworm, or install "
            "scikit-learn 1.9. The samplers and find_peaks are not affected."
        )


class BatchedSearchCV(GridSearchCV):
    """A search whose `_run_search` evaluates its candidates through `CrossValidation`.

    `_run_search` may leave a function in `_after_refit`. It is called once `best_estimator_` is
    fitted, but still inside `GridSearchCV.fit`, which is what MLflow records as one run.
    """

    _parameter_constraints: ClassVar[dict] = getattr(GridSearchCV, "_parameter_constraints", {})
    _after_refit: Callable[[], None]

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        # `fit` has no hook after the refit, but `cv_results_` is the last result that it stores.
        if name == "cv_results_" and "_after_refit" in vars(self):
            self.__dict__.pop("_after_refit")()

    def _check_sklearn(self) -> None:
        _require(_METHODS, dir(_Base))
        formatted = inspect.signature(_Base._format_results).parameters
        _require(["candidate_params", "n_splits", "out"], formatted)

    def _format_results(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        # `fit` keeps this as `cv_results_`, and `CrossValidation.finish` fills it.
        return {}


def _with_names(function: Any, **names: Any) -> Callable[..., Any]:
    """A copy of `function` that sees other values for some global names. Its module is intact."""
    _require(names, _names_used(function.__code__))
    namespace = {**function.__globals__, **names}
    changed = types.FunctionType(
        function.__code__, namespace, None, function.__defaults__, function.__closure__
    )
    changed.__kwdefaults__ = function.__kwdefaults__
    return changed


def _names_used(code: types.CodeType) -> set[str]:
    inner = (_names_used(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*inner)


def _marked(error_score: Any) -> Any:
    """The same number, as a type by which to know it among the real scores.

    A scorer's failure leaves no other trace. Workers can read a Decimal without this package.
    """
    if isinstance(error_score, str) or math.isnan(error_score):
        return error_score
    return Decimal(repr(float(error_score)))


class CrossValidation:
    """How GridSearchCV would fit and score each of up to `total` candidates.

    `callback_ctx` is None before scikit-learn 1.9.

    Attributes:
        folds: The training rows and test rows of each fold.
        fit_params: What an estimator's `fit` takes besides all of `X` and `y`.
    """

    def __init__(
        self, search: BatchedSearchCV, evaluate_candidates: Any, callback_ctx: Any, total: int
    ) -> None:
        self._search, self._total = search, total
        self._error_score = _marked(search.error_score)
        _require([_REPORT_FAILURES], evaluate_candidates.__globals__)
        self._report_failures = evaluate_candidates.__globals__[_REPORT_FAILURES]
        self._tasks: list[Task] = []
        self._blank_fits: list[Fit] = []
        self._results = _with_names(
            evaluate_candidates,
            print=lambda *args, **kwargs: None,
            delayed=lambda function: lambda *args, **kwargs: self._keep(function, args, kwargs),
            **{_REPORT_FAILURES: lambda fits, error_score: self._blank_fits.extend(fits)},
        )([{}])
        self._fit_and_score, (self._estimator, self.X, self.y), self._options = self._tasks[0]
        self.fit_params = self._options["fit_params"]
        self.folds = [(options["train"], options["test"]) for *_, options in self._tasks]
        self._context = callback_ctx and callback_ctx.subcontext(
            task_name="search", max_subtasks=total * len(self.folds), sequential_subtasks=False
        ).call_on_fit_task_begin(estimator=search)

    def _keep(self, function: Callable[..., Fit], args: tuple, options: dict[str, Any]) -> Any:
        """Keep a fold's task as a pattern, and give the workers one that fits nothing."""
        _require(_FIT_ARGUMENTS, options)
        self._tasks.append((function, args, options))
        return delayed(copy.copy)({"test_scores": 0.0, "fit_error": None})

    def tasks(self, params: dict[str, Any], row: int) -> list[Task]:
        """One task for each fold of the candidate in that row."""
        tasks = []
        for fold, (function, _, pattern) in enumerate(self._tasks):
            options = pattern | {
                "parameters": params,
                "candidate_progress": (row, self._total),
                "error_score": self._error_score,
            }
            if self._context:
                options["callback_ctx"] = self._context.subcontext(
                    task_name="candidate-split-evaluation", task_id=row * len(self.folds) + fold
                )
            # The search may hold what cannot be pickled: a generator of folds, or a sampler with a
            # lock. So it goes to the workers only if callbacks need it there.
            if "caller" in options and not getattr(self._search, "_skl_callbacks", None):
                options["caller"] = None
            tasks.append((function, (self._estimator, self.X, self.y), options))
        return tasks

    def estimator(self, params: dict[str, Any]) -> Any:
        """An unfitted estimator with these parameters."""
        return clone(self._estimator).set_params(**clone(params, safe=False))

    def fit_rows(self, estimator: Any, train: Any, test: Any) -> Any:
        """Fit the estimator on some rows, unseen by callbacks. Returns `X` and `y` of `test`."""
        quiet = {"scorer": lambda *args, **kwargs: 0, "verbose": 0, "error_score": "raise"}
        options = self._options | quiet | {"train": train, "test": test, "parameters": None}
        self._fit_and_score(estimator, self.X, self.y, **options)
        return _test_rows(self._fit_and_score, estimator, self.X, self.y, options)

    def test_data(self, fold: int, metric: str | None) -> tuple[Any, Any, Callable[[Any], Any]]:
        """A fold's test `X` and `y`, and a function that scores an estimator on them."""
        options = self._tasks[fold][2]
        X, y = _test_rows(self._fit_and_score, self._estimator, self.X, self.y, options)
        scorer, params = self._options["scorer"], self._options["score_params"] or {}
        if hasattr(scorer, "_scorers"):
            scorer = type(scorer)(scorers={metric: scorer._scorers[metric]})
            if sklearn.get_config()["enable_metadata_routing"]:
                wanted = scorer.get_metadata_routing().consumes("score", list(params))
                params = {name: params[name] for name in wanted}
        cut_to_rows = _helper(self._fit_and_score, "_check_method_params")
        params = cut_to_rows(self.X, params=params, indices=options["test"])
        return X, y, lambda estimator: scorer(estimator, X, y, **params)

    def check_metrics(self, fits: list[Fit]) -> None:
        """Which metrics a callable returns shows only now. GridSearchCV finds out at the end."""
        _require(["test_scores", "fit_error", "fit_time", "score_time"], fits[-1])
        if callable(self._search.scoring) and (metrics := metric_names(fits)):
            self._search._check_refit_for_multimetric(metrics)

    def has_failed(self, fit: Fit, metric: str | None) -> bool:
        """Whether the score is NaN, or `error_score` stands in for it after an exception."""
        score = score_of(fit, metric)
        stands_in = isinstance(score, Decimal) and score == self._error_score
        return stands_in or fit["fit_error"] is not None or math.isnan(score)

    def finish(self, candidates: list[dict[str, Any]], rows: list[list[Fit]]) -> dict[str, Any]:
        """Make `cv_results_` of these rows, in which a candidate's folds may recur."""
        search, fits = self._search, [fit for row in rows for fit in row]
        self._report_failures(list({id(fit): fit for fit in fits}.values()), search.error_score)
        if metrics := metric_names(fits):
            # A fit that failed before a callable could name its metrics has one bare error score.
            for fit in fits:
                for key in ("test_scores", "train_scores"):
                    if key in fit and not isinstance(fit[key], dict):
                        fit[key] = dict.fromkeys(metrics, self._error_score)
        # `fit` looks at its first fit to see whether there are several metrics.
        self._blank_fits[0].update(fits[0])
        self._results.update(_Base._format_results(search, candidates, len(self.folds), fits))
        if self._context:
            self._context.call_on_fit_task_end(estimator=search)
        return self._results


def _helper(fit_and_score: Any, name: str) -> Any:
    _require([name], fit_and_score.__globals__)
    return fit_and_score.__globals__[name]


def _test_rows(fit_and_score: Any, estimator: Any, X: Any, y: Any, options: dict) -> Any:
    """`X` and `y` as a task with these options scores them. A kernel is cut both ways."""
    split = _helper(fit_and_score, "_safe_split")
    return split(estimator, X, y, options["test"], options["train"])


def fit_and_predict(
    methods: Iterable[str], fit_and_score: Any, estimator: Any, X: Any, y: Any, **options: Any
) -> Fit:
    """Run a fold's task, and add what the fitted model's `methods` give for the test rows.

    It runs on the worker, so that a large model is neither sent back nor kept.
    """
    fit = fit_and_score(estimator, X, y, **options | {"return_estimator": True})
    model = fit.pop("estimator")
    fit["outputs"], fit["classes"] = {}, None
    if fit["fit_error"] is None:
        fit["classes"] = getattr(model, "classes_", None)
        for method in methods:
            # Each gets its own copy of the rows, which a model with copy=False changes.
            X_test, _ = _test_rows(fit_and_score, model, X, y, options)
            # A candidate that lacks a method, or fails in it, is only left out of the ensemble.
            with contextlib.suppress(Exception):
                fit["outputs"][method] = getattr(model, method)(X_test)
    return fit


def set_stacking_labels(stack: Any, encoder: Any) -> None:
    """Tell a `StackingClassifier` whose parts were fitted elsewhere which labels it predicts."""
    _require(["_label_encoder"], _names_used(inspect.unwrap(stack.predict).__code__))
    stack._label_encoder = encoder


def score_of(fit: Fit, metric: str | None) -> Any:
    scores = fit["test_scores"]
    return scores[metric] if isinstance(scores, dict) else scores


def metric_names(fits: Iterable[Fit]) -> list[str]:
    """The metrics in the user's order, or none if the fits have a single score each."""
    scores = (fit["test_scores"] for fit in fits)
    return list(next((score for score in scores if isinstance(score, dict)), ()))
