"""Swap GridSearchCV for GlowwormSearchCV, then average the peaks' predictions.

    python examples/grid_search_swap.py [--splits 10]

On each split of the diabetes data, the best model, an ensemble of the plain top five and an
ensemble of the five peaks are scored on held-out rows.
"""

import argparse

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.metrics import r2_score
from sklearn.model_selection import train_test_split
from sklearn.svm import SVR

from optuna_glowworm import GlowwormSearchCV

GRID = {
    "kernel": ["rbf", "sigmoid"],
    "C": np.logspace(0, 3.5, 15),
    "gamma": np.logspace(-2, 2, 13),
    "epsilon": [0.1, 1, 5, 10, 20, 40],
}


def held_out_scores(seed: int) -> dict[str, float]:
    X, y = load_diabetes(return_X_y=True)
    X, X_test, y, y_test = train_test_split(X, y, test_size=0.3, random_state=seed)

    # Was: search = GridSearchCV(SVR(), GRID, cv=3), which fits all 2,340 cells.
    search = GlowwormSearchCV(SVR(), GRID, cv=3)
    # Optional: repeat the same search each time, and fit a model for each peak.
    search.set_params(random_state=seed, refit_peaks=True)
    search.fit(X, y)
    if seed == 0:
        print(f"The peaks of the first split:\n{search.peaks_}\n")

    results = search.cv_results_
    rows = np.argsort(results["rank_test_score"], kind="stable")[:5]
    top_five = [SVR(**results["params"][row]).fit(X, y) for row in rows]
    ensembles = {"best model": [search], "top five": top_five, "peaks": search.peak_estimators_}
    return {
        name: r2_score(y_test, np.mean([model.predict(X_test) for model in models], axis=0))
        for name, models in ensembles.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--splits", type=int, default=10)
    splits = parser.parse_args().splits
    if splits < 2:
        parser.error("--splits must be at least 2")
    scores = [held_out_scores(seed) for seed in range(splits)]
    print(f"Held-out R², mean of {splits} splits:")
    for name in scores[0]:
        print(f"  {name:<10}  {np.mean([score[name] for score in scores]):.4f}")
    gains = np.array([score["peaks"] - score["top five"] for score in scores])
    print(
        f"Peaks less top five: {gains.mean():+.4f} ± {gains.std(ddof=1) / splits**0.5:.4f} "
        f"(standard error), ahead on {(gains > 0).sum()} of {splits}"
    )


if __name__ == "__main__":
    main()
