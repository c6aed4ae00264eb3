"""Xu et al.'s comparison: repeated fits of one network by several swarms, and two baselines."""

import argparse
import functools
from collections.abc import Callable

import numpy as np
from common import at_least, make_parser
from network import Network, fit_by_least_squares, fit_by_swarm

METHODS = ("pso", "gso", "lwgso", "gsomldw")
POPULATION = 30

Model = Callable[[np.ndarray], np.ndarray]


def parse_arguments(
    description: str | None, iterations: int, argv: list[str] | None
) -> argparse.Namespace:
    parser = make_parser(description, method=None)
    parser.add_argument("--runs", type=at_least(1), default=10, help="(default: %(default)s)")
    parser.add_argument(
        "--iterations",
        type=at_least(1),
        default=iterations,
        help=f"a run has {POPULATION} times this many evaluations (default: %(default)s)",
    )
    return parser.parse_args(argv)


def fit_all(x: np.ndarray, y: np.ndarray, args: argparse.Namespace) -> dict[str, list[Model]]:
    """Each method's models, one a run: the two baselines first, then the swarms."""
    network = Network(inputs=x.shape[1], hidden=10)
    line = np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), y)[0]
    models: dict[str, list[Model]] = {"linear least squares": [lambda x: x @ line[:-1] + line[-1]]}
    fitters = {"scipy least_squares": fit_by_least_squares}
    for method in [args.method] if args.method else METHODS:
        options = {"population": POPULATION}
        fitters[method] = functools.partial(fit_by_swarm, method=method, options=options)
    budget, seeds = POPULATION * args.iterations, range(args.seed, args.seed + args.runs)
    for name, fit in fitters.items():
        fits = [fit(network, x, y, max_evals=budget, seed=seed) for seed in seeds]
        models[name] = [functools.partial(network.predict, weights) for weights in fits]
    return models


def errors(models: list[Model], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Half the mean squared error of each model (eq. 14)."""
    return np.array([0.5 * np.mean((model(x) - y) ** 2) for model in models])


def typical(models: list[Model], x: np.ndarray, y: np.ndarray) -> Model:
    """The run with the median error."""
    return models[np.argsort(errors(models, x, y))[len(models) // 2]]
