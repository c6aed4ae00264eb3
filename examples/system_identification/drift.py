"""Models of a gyroscope's drift, from the signals that its controller has."""

import numpy as np
from dynamics import Model
from network import Network, fit_by_least_squares, fit_by_swarm
from scipy.ndimage import gaussian_filter1d

POINTS, BINS_A_POINT = 60, 15
HIDDEN = 4
PENALTY = 1e-5


def low_pass(time: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """The slow part of (samples, n) signals, at up to POINTS times. Timestamps may be uneven."""
    # A Gaussian filter of sums over the same of counts weighs each sample alike, gaps or not.
    columns = [np.ones(len(time)), *signals.T]
    sums = [np.histogram(time, POINTS * BINS_A_POINT, weights=column)[0] for column in columns]
    slow = gaussian_filter1d(sums, BINS_A_POINT / 2).T[BINS_A_POINT // 2 :: BINS_A_POINT]
    slow = slow[slow[:, 0] > 0]
    return slow[:, 1:] / slow[:, :1]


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
