"""GlowwormSearchCV against GridSearchCV and the other searches that fit only part of a grid.

    python -m benchmarks.search [--seeds 20] [--reuse] [--searches GlowwormSearchCV] [--n-iter 10]

Each full grid is fitted once, and every search is scored by the full grid's score for the cell
that it picks. Fits are deterministic, so only the first seed of a search fits real models, and is
timed; the other seeds look their scores up. Halving fits on subsamples, so it is always real, and
runs on fewer seeds.
"""

import argparse
import copy
import json
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution
from optuna_integration import OptunaSearchCV
from sklearn import datasets
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.decomposition import PCA
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import (
    GridSearchCV,
    HalvingRandomSearchCV,
    KFold,
    ParameterGrid,
    RandomizedSearchCV,
    StratifiedKFold,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from optuna_glowworm import GlowwormSearchCV

OUTPUT = Path("runs/search_cv")
FOLDS, SHARE, CLOSE = 3, 0.06, 0.005
HALVING_SEEDS = 3
SEARCHES = ["RandomizedSearchCV", "HalvingRandomSearchCV", "OptunaSearchCV", "GlowwormSearchCV"]


def powers(low: float, high: float, count: int) -> list[float]:
    return np.logspace(low, high, count).tolist()


@dataclass
class Problem:
    name: str
    data: tuple[np.ndarray, np.ndarray]
    model: Any
    grid: dict[str, list]

    @property
    def cv(self) -> KFold | StratifiedKFold:
        splitter = StratifiedKFold if is_classifier(self.model) else KFold
        return splitter(FOLDS, shuffle=True, random_state=0)


def problems() -> list[Problem]:
    return [
        Problem(
            "SVC, breast cancer",
            datasets.load_breast_cancer(return_X_y=True),
            make_pipeline(StandardScaler(), SVC(max_iter=100_000)),
            {
                "svc__C": powers(-2, 3, 21),
                "svc__gamma": powers(-5, 0, 16),
                "svc__kernel": ["rbf", "poly", "sigmoid"],
            },
        ),
        Problem(
            "SVR, diabetes",
            datasets.load_diabetes(return_X_y=True),
            SVR(),
            {"C": powers(-1, 3.5, 10), "gamma": powers(-2, 2.5, 10), "epsilon": powers(-1, 2, 10)},
        ),
        Problem(
            "PCA and k-NN, wine",
            datasets.load_wine(return_X_y=True),
            make_pipeline(StandardScaler(), PCA(), KNeighborsClassifier()),
            {
                "pca__n_components": list(range(1, 14)),
                "pca__whiten": [False, True],
                "kneighborsclassifier__n_neighbors": [1, 2, 3, 5, 7, 10, 14, 20, 28, 40],
                "kneighborsclassifier__weights": ["uniform", "distance"],
                "kneighborsclassifier__p": [1, 2],
            },
        ),
        Problem(
            "Decision tree, digits",
            datasets.load_digits(return_X_y=True),
            DecisionTreeClassifier(random_state=0),
            {
                "criterion": ["gini", "entropy"],
                "max_depth": [2, 3, 4, 5, 6, 8, 10, 12, 15, None],
                "min_samples_leaf": [1, 2, 3, 5, 8, 12, 20, 30, 45, 70],
                "max_features": [0.05, 0.1, 0.2, 0.4, 0.8],
            },
        ),
    ]


def cell(params: dict[str, Any]) -> str:
    return json.dumps(params, sort_keys=True)


class Lookup(BaseEstimator):
    """Stands in for a model whose score in every cell is known."""

    def __init__(self, model: Any, table: dict[str, float]) -> None:
        self.model, self.table = model, table

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return self.model.get_params(deep)  # A search starts from these.

    def __sklearn_clone__(self) -> "Lookup":
        return copy.copy(self)  # OptunaSearchCV clones after it has set the cell.

    def set_params(self, **params: Any) -> "Lookup":
        self.cell_ = cell(params)
        return self

    def fit(self, X: Any, y: Any = None) -> "Lookup":
        return self

    def score(self, X: Any, y: Any = None) -> float:
        return self.table[self.cell_]


def timed_fit(search: Any, data: tuple) -> float:
    start = time.perf_counter()
    search.fit(*data)
    return time.perf_counter() - start


def full_grid(problem: Problem, reuse: bool) -> tuple[dict[str, float], float]:
    """Every cell's score, and the seconds that GridSearchCV took."""
    path = OUTPUT / f"{problem.name}.json"
    if reuse and path.exists():
        table, seconds = json.loads(path.read_text())
        if list(table) == [cell(params) for params in ParameterGrid(problem.grid)]:
            return table, seconds
    search = GridSearchCV(problem.model, problem.grid, cv=problem.cv, refit=False)
    seconds, results = timed_fit(search, problem.data), search.cv_results_
    table = dict(zip(map(cell, results["params"]), results["mean_test_score"], strict=True))
    OUTPUT.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps([table, seconds]))
    return table, seconds


def make_search(name: str, model: Any, grid: dict, budget: int, **options: Any) -> Any:
    if name == "OptunaSearchCV":
        choices = {key: CategoricalDistribution(values) for key, values in grid.items()}
        return OptunaSearchCV(model, choices, n_trials=budget, **options)
    if name == "HalvingRandomSearchCV":
        return HalvingRandomSearchCV(
            model, grid, n_candidates=budget, min_resources="exhaust", **options
        )
    search = GlowwormSearchCV if name == "GlowwormSearchCV" else RandomizedSearchCV
    return search(model, grid, n_iter=budget, **options)


def run(
    name: str, problem: Problem, table: dict[str, float], budget: int, seeds: int
) -> tuple[list, int, float]:
    """The score of each seed's pick, and the fits and seconds of the first seed."""
    halving = name == "HalvingRandomSearchCV"
    scores, fits, seconds, start = [], 0, 0.0, {}
    for seed in range(min(seeds, HALVING_SEEDS) if halving else seeds):
        model, cv = problem.model, problem.cv
        if seed and not halving:
            model, cv = Lookup(clone(model).set_params(**start), table), [([0], [1])]
        options = {"cv": cv, "refit": False, "random_state": seed}
        search = make_search(name, model, problem.grid, budget, **options)
        took = timed_fit(search, problem.data)
        scores.append(table[cell(search.best_params_)])
        if not seed:
            fits, seconds = FOLDS * len(search.cv_results_["mean_test_score"]), took
            if name == "GlowwormSearchCV":
                # Only a real model can show what "scale" comes to, and no seed changes that.
                start = search.cv_results_["params"][0]
    return scores, fits, seconds


def report(name: str, scores: list[float], best: float, fits: int, seconds: float) -> None:
    gaps = 1 - np.array(scores) / best
    error = f" ± {np.std(scores, ddof=1) / len(scores) ** 0.5:.4f}" if len(scores) > 1 else ""
    print(
        f"| {name} | {np.mean(scores):.4f}{error} | {gaps.mean():.2%} "
        f"| {(gaps <= CLOSE).sum()}/{len(gaps)} | {fits} | {seconds:.1f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--reuse", action="store_true", help=f"read full grids from {OUTPUT}")
    parser.add_argument("--searches", nargs="+", choices=SEARCHES, default=SEARCHES)
    parser.add_argument("--n-iter", type=int, help=f"default: {SHARE:.0%}% of the grid's cells")
    args = parser.parse_args()
    if args.seeds < 1 or (args.n_iter is not None and args.n_iter < 1):
        parser.error("--seeds and --n-iter must be at least 1")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    for problem in problems():
        table, seconds = full_grid(problem, args.reuse)
        best = max(table.values())
        close = sum(1 - score / best <= CLOSE for score in table.values())
        print(f"\n{problem.name}: {len(table)} cells, {close} within {CLOSE:.1%} of the best\n")
        print(f"| search | score | gap | within {CLOSE:.1%} | fits | seconds |\n{'|---' * 6}|")
        report("GridSearchCV", [best], best, FOLDS * len(table), seconds)
        budget = args.n_iter or int(SHARE * len(table))
        for name in args.searches:
            scores, fits, seconds = run(name, problem, table, budget, args.seeds)
            report(name, scores, best, fits, seconds)


if __name__ == "__main__":
    main()
