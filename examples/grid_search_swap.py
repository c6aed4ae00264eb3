"""Swap GridSearchCV for GlowwormSearchCV, and blend the models that it has tried.

    python examples/grid_search_swap.py [--splits 10] [--diabetes]

On each split of Friedman's synthetic regression problem, the best model and `ensemble_` are scored
on held-out rows. So are two plain averages, of the top five candidates and of the five peaks.
`--diabetes` takes a small, noisy table instead, on which no blend helps.
"""

import argparse

import numpy as np
from sklearn.datasets import load_diabetes, make_friedman1
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.metrics import r2_score
from sklearn.model_selection import train_test_split

from optuna_glowworm import GlowwormSearchCV

GRID = {
    "learning_rate": [0.05, 0.1, 0.2, 0.4],
    "max_depth": [1, 2, 3, 5, 8],
    "max_features": [0.2, 0.5, 1.0],
    "min_samples_leaf": [1, 3, 10, 30],
    "subsample": [0.4, 0.7, 1.0],
}


def boosting(**params: float) -> GradientBoostingRegressor:
    return GradientBoostingRegressor(n_estimators=30, random_state=0, **params)


def held_out_scores(X: np.ndarray, y: np.ndarray, seed: int) -> dict[str, float]:
    X, X_test, y, y_test = train_test_split(X, y, test_size=0.3, random_state=seed)

    # Was: search = GridSearchCV(boosting(), GRID, cv=3), which fits all 720 cells.
    search = GlowwormSearchCV(boosting(), GRID, cv=3)
    # Optional: set the budget, repeat the same search each time, and fit the ensemble and peaks.
    search.set_params(n_iter=20, random_state=seed, ensemble=True, refit_peaks=True)
    search.fit(X, y)
    results, ensemble = search.cv_results_, search.ensemble_
    if seed == 0:
        print(f"The peaks of the first split:\n{search.peaks_}\n\nIts ensemble:")
        for name, weight in zip(ensemble.named_estimators_, ensemble.weights, strict=True):
            print(f"{weight:6.0%}  {results['params'][int(name.removeprefix('row_'))]}")

    rows = np.argsort(results["rank_test_score"], kind="stable")[:5]
    averaged = {
        "best model": [search],
        "top five": [boosting(**results["params"][row]).fit(X, y) for row in rows],
        "peaks": search.peak_estimators_,
        "ensemble": [ensemble],
    }
    return {
        name: r2_score(y_test, np.mean([model.predict(X_test) for model in models], axis=0))
        for name, models in averaged.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--splits", type=int, default=10)
    parser.add_argument("--diabetes", action="store_true")
    args = parser.parse_args()
    if (splits := args.splits) < 2:
        parser.error("--splits must be at least 2")
    friedman = make_friedman1(600, noise=1, random_state=0)
    X, y = load_diabetes(return_X_y=True) if args.diabetes else friedman
    scores = [held_out_scores(X, y, seed) for seed in range(splits)]
    print(f"\nHeld-out R², mean of {splits} splits:")
    for name in scores[0]:
        print(f"  {name:<10}  {np.mean([score[name] for score in scores]):.4f}")
    cuts = np.array([1 - (1 - score["ensemble"]) / (1 - score["best model"]) for score in scores])
    print(
        f"The ensemble cuts the best model's squared error by {cuts.mean():.1%} "
        f"± {cuts.std(ddof=1) / splits**0.5:.1%} (standard error), "
        f"and is ahead on {(cuts > 0).sum()} of {splits} splits."
    )


if __name__ == "__main__":
    main()
