"""Fits a finished search's peaks and its ensemble's members on all the data."""

from collections.abc import Iterable
from typing import Any

from sklearn.utils.parallel import Parallel, delayed

from optuna_glowworm.search._sklearn import CrossValidation
from optuna_glowworm.search.ensemble import Blend
from optuna_glowworm.search.predictions import Votes


def _fitted(estimator: Any, data: tuple, params: dict[str, Any]) -> Any:
    estimator.fit(*data, **params)
    return estimator


class Refits:
    """Fits each row at most once. `fitted` has those that are fitted already, by row."""

    def __init__(
        self, cv: CrossValidation, rows: list[dict], fitted: dict[int, Any], parallel: Parallel
    ) -> None:
        self._cv, self._rows, self._fitted, self._parallel = cv, rows, fitted, parallel

    def estimators(self, rows: Iterable[int]) -> list[Any]:
        rows = list(rows)
        missing = [row for row in rows if row not in self._fitted]
        done = self._fit([self._cv.estimator(self._rows[row]) for row in missing], self._cv.y)
        self._fitted.update(zip(missing, done, strict=True))
        return [self._fitted[row] for row in rows]

    def ensemble(self, blend: Blend) -> Any:
        # It loads much of scikit-learn, which a search without an ensemble need not wait for.
        from optuna_glowworm.search import voting

        y = self._cv.y
        if (target := voting.member_target(blend.kind, y)) is y:
            members = self.estimators(blend.weights)
        else:
            members = [self._cv.estimator(self._rows[row]) for row in blend.weights]
            if blend.kind is Votes:
                members = [voting.with_numbered_classes(member, y) for member in members]
            members = self._fit(members, target)
        named = {f"row_{row}": member for row, member in zip(blend.weights, members, strict=True)}
        return voting.assemble(blend.kind, named, list(blend.weights.values()), y)

    def _fit(self, estimators: list[Any], y: Any) -> list[Any]:
        data = (self._cv.X,) if y is None else (self._cv.X, y)
        return self._parallel(delayed(_fitted)(e, data, self._cv.fit_params) for e in estimators)
