"""A network with one hidden layer and one output, and two ways to fit its weights."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from optuna_glowworm import minimize

LARGEST_ARRAY = 250_000
ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "tanh": np.tanh,
    "sigmoid": lambda z: 0.5 + 0.5 * np.tanh(z / 2),
    "relu": lambda z: np.maximum(z, 0),
    "gaussian": lambda z: np.exp(-(z**2)),
}


@dataclass(frozen=True)
class Network:
    """The shape of a network. Its weights are one flat vector, kept outside it.

    The vector holds the hidden layer's (inputs + 1, hidden) matrix, with the biases in its last
    row, then the output weights, then the output bias.
    """

    inputs: int
    hidden: int
    activation: str = "tanh"

    @property
    def inner_size(self) -> int:
        """The number of weights in the hidden layer."""
        return (self.inputs + 1) * self.hidden

    @property
    def size(self) -> int:
        return self.inner_size + self.hidden + 1

    def units(self, weights: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The hidden units' outputs, (..., samples, hidden). It reads only the hidden layer."""
        inner = weights[..., : self.inner_size].reshape(*weights.shape[:-1], -1, self.hidden)
        return ACTIVATIONS[self.activation](np.column_stack([x, np.ones(len(x))]) @ inner)

    def predict(self, weights: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The outputs for x, (samples, inputs). A population of weights gives one row each."""
        outer = weights[..., self.inner_size : -1, None]
        return (self.units(weights, x) @ outer)[..., 0] + weights[..., -1:]

    def error(self, weights: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Half the mean squared error (Xu et al., eq. 14), for each vector of weights."""
        return 0.5 * np.mean((self.predict(weights, x) - y) ** 2, axis=-1)


def fit_by_swarm(
    network: Network,
    x: np.ndarray,
    y: np.ndarray,
    *,
    method: str,
    max_evals: int,
    seed: int,
    limit: float = 5.0,
    penalty: float = 0.0,
    options: dict[str, Any] | None = None,
) -> np.ndarray:
    """The best weights within ±`limit` that a swarm finds.

    `penalty` times the sum of squared weights is added to the mean squared error.
    """

    def cost(population: np.ndarray) -> np.ndarray:
        # A large population on a long log goes in parts, which bounds the memory.
        size = max(LARGEST_ARRAY // (len(x) * network.hidden), 1)
        parts = np.split(population, range(size, len(population), size))
        errors = np.concatenate([network.error(part, x, y) for part in parts])
        return errors + 0.5 * penalty * (population**2).sum(axis=1)

    return minimize(
        cost,
        [(-limit, limit)] * network.size,
        method=method,
        max_evals=max_evals,
        seed=seed,
        vectorized=True,
        options=options,
    ).x


def fit_by_least_squares(
    network: Network,
    x: np.ndarray,
    y: np.ndarray,
    *,
    max_evals: int,
    seed: int,
    penalty: float = 0.0,
) -> np.ndarray:
    """The weights that scipy's `least_squares` reaches from one random start.

    `max_evals` includes the evaluations for finite differences, so that it compares with a
    swarm's. `penalty` times the sum of squared weights is added to the mean squared error.
    """
    shrink = np.sqrt(penalty * len(y))

    def residuals(weights: np.ndarray) -> np.ndarray:
        return np.concatenate([network.predict(weights, x) - y, shrink * weights], axis=-1)

    def jacobian(weights: np.ndarray) -> np.ndarray:
        step = 1e-7
        rows = residuals(weights + step * np.eye(network.size + 1, network.size))
        return (rows[:-1] - rows[-1]).T / step

    start = np.random.default_rng(seed).uniform(-1, 1, network.size)
    steps = max(max_evals // (network.size + 2), 1)
    return least_squares(residuals, start, jacobian, max_nfev=steps).x
