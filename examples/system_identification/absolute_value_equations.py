"""Solve A x - |x| = b for Wang et al.'s AVE1 to AVE7, with all solutions from one swarm run.

AVE2 has four solutions and AVE3 has eight. A solution counts as found if a returned point is
within 1e-4 of it. The baseline is scipy's least_squares from 20 random starts.
"""

import numpy as np
from common import at_least, make_parser, new_figure, print_table, save_plot
from equations import Equation, equation
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from optuna_glowworm import minimize

LIMIT, TOLERANCE, STARTS = 5.0, 1e-4, 20


def solve_by_swarm(problem: Equation, method: str, max_evals: int, seed: int) -> np.ndarray:
    bounds = [(-LIMIT, LIMIT)] * len(problem.b)
    result = minimize(
        problem.error, bounds, method, max_evals=max_evals, seed=seed, vectorized=True
    )
    return result.peaks_x


def solve_by_least_squares(problem: Equation, seed: int) -> np.ndarray:
    starts = np.random.default_rng(seed).uniform(-LIMIT, LIMIT, (STARTS, len(problem.b)))
    return np.array([least_squares(problem.residuals, start).x for start in starts])


def score(problem: Equation, runs: list[np.ndarray]) -> list[object]:
    """The runs that found every solution, and the furthest that any solution was missed by."""
    misses = np.array([cdist(problem.solutions(), x).min(axis=1).max() for x in runs])
    return [f"{(misses <= TOLERANCE).sum()} of {len(runs)}", misses.max()]


def main(argv: list[str] | None = None) -> None:
    parser = make_parser(__doc__, method="siggso")
    for flag, default, meaning in (
        ("--runs", 10, "seeds for each equation"),
        ("--max-evals", 100_000, "evaluations a run"),
        ("--dim", 5, "unknowns in AVE4 to AVE7"),
    ):
        parser.add_argument(flag, type=at_least(1), default=default, help=f"{meaning} ({default})")
    args = parser.parse_args(argv)
    seeds = range(args.seed, args.seed + args.runs)
    figure = new_figure(columns=2)
    panels, rows = dict(zip((2, 3), figure.axes, strict=True)), []
    for number in range(1, 8):
        problem = equation(number, args.dim, args.seed)
        exact = problem.solutions()
        ours = [solve_by_swarm(problem, args.method, args.max_evals, seed) for seed in seeds]
        theirs = [solve_by_least_squares(problem, seed) for seed in seeds]
        size = len(problem.b), len(exact)
        rows.append([f"AVE{number}", *size, *score(problem, ours), *score(problem, theirs)])
        if axes := panels.get(number):
            axes.plot(*exact[:, [0, -1]].T, "o", color="0.75", markersize=9, label="exact")
            axes.plot(*ours[0][:, [0, -1]].T, "r+", label=f"one run of {args.method}")
            axes.set(title=f"AVE{number}", xlabel="first unknown", ylabel="last unknown")
            axes.legend(loc="center")
    scores = [f"{args.method}: all found", "worst miss", "least_squares: all found", "worst miss"]
    print_table(["equation", "unknowns", "solutions", *scores], rows)
    save_plot(figure, args.out, "absolute_value_equations")


if __name__ == "__main__":
    main()
