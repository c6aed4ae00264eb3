"""Fits batches of candidates on joblib's workers, and hands back each as soon as it is done."""

import contextlib
import signal
import warnings
from collections import defaultdict
from collections.abc import Generator, Iterator
from typing import Any, Self

from sklearn.base import clone
from sklearn.utils.parallel import Parallel, delayed

from optuna_glowworm.search._sklearn import CrossValidation, Fit, Task, fit_and_predict
from optuna_glowworm.search.clock import Clock, OutOfTime


class Batches:
    """A context that keeps its workers from one batch to the next.

    Each fit also brings back what the model's `methods`, if any, give for its test rows.
    """

    def __init__(
        self,
        cv: CrossValidation,
        clock: Clock,
        n_jobs: int | None,
        pre_dispatch: int | str,
        methods: list[str],
    ) -> None:
        self._cv, self._clock, self._n_started = cv, clock, 0
        self._methods, self._is_interrupted = methods, False
        options = {"n_jobs": n_jobs, "pre_dispatch": pre_dispatch}
        try:
            self._parallel = Parallel(return_as="generator_unordered", **options)
            self._streams = True
        except (TypeError, ValueError):
            # The multiprocessing backend, and joblib before 1.4, return only whole batches.
            self._parallel, self._streams = Parallel(**options), False

    def __enter__(self) -> Self:
        self._parallel.__enter__()
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            with contextlib.suppress(ValueError):  # Only the main thread may handle signals.
                signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *error: Any) -> None:
        if signal.getsignal(signal.SIGINT) == self._interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        self._parallel.__exit__(*error)

    def _interrupt(self, *_: Any) -> None:
        """Remember Ctrl-C, since an MLP or XGBoost may swallow it and return a half-done fit."""
        self._is_interrupted = True
        raise KeyboardInterrupt

    def evaluate(self, candidates: list[dict[str, Any]]) -> Generator[tuple[int, list[Fit]]]:
        """Each candidate's place in the list and its folds, in the order in which they finish.

        Raises `OutOfTime` after them if the time limit has kept any from starting.
        """
        n_folds = len(self._cv.folds)
        tasks = [self._cv.tasks(params, self._n_started + n) for n, params in enumerate(candidates)]
        began: list[float] = []

        def jobs() -> Iterator[Any]:
            # joblib draws on this only as workers come free, so the clock is read just in time.
            for place, folds in enumerate(tasks):
                if self._n_started and not self._clock.has_room():
                    return
                self._n_started += 1
                began.append(self._clock.elapsed)
                for fold, task in enumerate(folds):
                    yield self._job(place * n_folds + fold, task)

        done: dict[int, dict[int, Fit]] = defaultdict(dict)
        results = self._parallel(jobs())
        try:
            for number, fit in results if self._streams else enumerate(results):
                if self._is_interrupted:
                    raise KeyboardInterrupt
                place, fold = divmod(number, n_folds)
                done[place][fold] = fit
                if len(done[place]) == n_folds:
                    self._clock.note_candidate(began[place])
                    yield place, [done[place][fold] for fold in range(n_folds)]
        except BaseException:
            # This stops the workers. joblib would warn that their results go unused.
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(AttributeError):
                results.close()
            raise
        if len(began) < len(candidates):
            raise OutOfTime

    def _job(self, number: int, task: Task) -> Any:
        function, (estimator, *data), options = task
        args = [clone(estimator), *data]
        if self._methods:
            function, args = fit_and_predict, [self._methods, function, *args]
        if not self._streams:
            return delayed(function)(*args, **options)

        # An inner function is pickled with its code, so workers can run it without this package.
        def numbered(*args: Any, **options: Any) -> tuple[int, Fit]:
            return number, function(*args, **options)

        return delayed(numbered)(*args, **options)
