"""What `ensemble=True` gains on held-out rows over `best_estimator_`, and what it costs.

    python -m benchmarks.search.ensemble FOLDER [--splits 10] [--timed 3] [--scoring accuracy]

FOLDER holds tables as CSV files with no header and the target last. A target that is text, or has
at most ten values, is a class. Each split searches on 70% of the rows, and measures the error on
the rest. The first `--timed` splits are also searched without the ensemble, for the CPU time.
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from lightgbm import LGBMClassifier, LGBMRegressor
from sklearn.base import clone
from sklearn.metrics import get_scorer
from sklearn.model_selection import train_test_split

from optuna_glowworm import GlowwormSearchCV

GRID = {
    "n_estimators": [50, 100, 200, 400],
    "learning_rate": [0.01, 0.02, 0.05, 0.1, 0.2],
    "num_leaves": [4, 8, 16, 31, 64],
    "min_child_samples": [2, 5, 10, 20, 50, 100],
    "colsample_bytree": [0.4, 0.6, 0.8, 1.0],
    "subsample": [0.5, 0.75, 1.0],
    "reg_lambda": [0.0, 1.0, 10.0],
}


def read_table(path: Path) -> tuple[np.ndarray, np.ndarray, bool]:
    table = pd.read_csv(path, header=None)
    y = table.pop(table.columns[-1])
    has_classes = y.nunique() <= 10 or not pd.api.types.is_numeric_dtype(y)
    return pd.get_dummies(table).to_numpy(float), y.to_numpy(), has_classes


def cpu_seconds(search: Any, X: np.ndarray, y: np.ndarray) -> float:
    start = time.process_time()
    search.fit(X, y)
    return time.process_time() - start


def error(scoring: str, model: Any, X: np.ndarray, y: np.ndarray) -> float:
    score = get_scorer(scoring)(model, X, y)
    return -score if scoring.startswith("neg_") else 1 - score


def measure(path: Path, args: argparse.Namespace) -> str:
    X, y, has_classes = read_table(path)
    scoring = args.scoring if has_classes else "neg_mean_squared_error"
    library = LGBMClassifier if has_classes else LGBMRegressor
    model = library(n_jobs=1, verbose=-1, subsample_freq=1, random_state=0)
    cuts, seconds = [], []
    for seed in range(args.splits):
        X_fit, X_test, y_fit, y_test = train_test_split(X, y, test_size=0.3, random_state=seed)
        plain = GlowwormSearchCV(
            model, GRID, n_iter=args.n_iter, cv=3, scoring=scoring, random_state=seed
        )
        search = clone(plain).set_params(ensemble=True)
        took = cpu_seconds(search, X_fit, y_fit)
        if seed < args.timed:
            seconds.append((took, cpu_seconds(plain, X_fit, y_fit)))
        blended, best = (error(scoring, m, X_test, y_test) for m in (search.ensemble_, search))
        cuts.append(1 - blended / best)
    with_ensemble, without = np.sum(seconds, axis=0)
    return (
        f"| {path.stem} | {scoring} "
        f"| {np.mean(cuts):.1%} ± {np.std(cuts, ddof=1) / len(cuts) ** 0.5:.1%} "
        f"| {sum(cut > 0 for cut in cuts)}/{len(cuts)} | {with_ensemble / without:.2f} "
        f"| {' '.join(f'{cut:.1%}' for cut in cuts)} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", default="*", help="a pattern for the files' names")
    parser.add_argument("--splits", type=int, default=10)
    parser.add_argument("--timed", type=int, default=3)
    parser.add_argument("--n-iter", type=int, default=30)
    parser.add_argument("--scoring", default="neg_brier_score", help="for tables of classes")
    args = parser.parse_args()
    if args.splits < 2 or args.timed < 1:
        parser.error("--splits must be at least 2, and --timed at least 1")
    if not (paths := sorted(args.folder.glob(f"{args.tables}.csv"))):
        parser.error(f"{args.folder} holds no {args.tables}.csv")
    warnings.simplefilter("ignore")
    print(f"| table | scorer | cut in error | lower on | CPU time ratio | splits |\n{'|---' * 6}|")
    for path in paths:
        print(measure(path, args), flush=True)


if __name__ == "__main__":
    main()
