"""Models of a gyroscope's drift, from the signals that its controller has."""

import numpy as np
from dynamics import Model
from network import Network, fit_by_least_squares, fit_by_swarm
from scipy import signal

BINS = 900
HIDDEN = 4
PENALTY = 1e-5


def low_pass(time: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """The slow part of (samples, n) signals, at 60 even times. The timestamps may be uneven."""
    counts, edges = np.histogram(time, BINS)
    centres, filled = (edges[1:] + edges[:-1]) / 2, counts > 0
    sums = (np.histogram(time, edges, weights=column)[0] for column in signals.T)
    means = [np.interp(centres, centres[filled], s[filled] / counts[filled]) for s in sums]
    # Mirrored ends, since the usual padding would pin each end to one noisy bin.
    butterworth = signal.butter(2, 0.04, output="sos")
    return signal.sosfiltfilt(butterworth, means, padtype="even", padlen=100).T[7::15]


def fit_drift(
    x: np.ndarray, drift: np.ndarray, *, method: str, max_evals: int, seed: int
) -> dict[str, Model]:
    """The baselines, then the swarm's network. Each maps rows of signals like x to drifts."""
    low, high, centre = x.min(axis=0), x.max(axis=0), x.mean(axis=0)
    spread = np.where(high - low > 1e-9 * np.abs(centre), x.std(axis=0), np.inf)
    bias, size = drift.mean(), drift.std() or 1.0
    inputs, target = (x - centre) / spread, (drift - bias) / size

    def in_units(model: Model) -> Model:
        # Outside the calibrated range a model holds its last value.
        return lambda x: bias + size * model((np.clip(x, low, high) - centre) / spread)

    network = Network(x.shape[1], HIDDEN)
    settings = {"max_evals": max_evals, "seed": seed, "penalty": PENALTY}
    slopes = np.linalg.lstsq(inputs, target)[0]
    by_scipy = fit_by_least_squares(network, inputs, target, **settings)
    by_swarm = fit_by_swarm(network, inputs, target, method=method, limit=2.0, **settings)
    return {
        "none": lambda x: np.zeros(len(x)),
        "constant bias": lambda x: np.full(len(x), bias),
        "linear least squares": in_units(lambda x: x @ slopes),
        "network, least_squares": in_units(lambda x: network.predict(by_scipy, x)),
        f"network, {method}": in_units(lambda x: network.predict(by_swarm, x)),
    }
