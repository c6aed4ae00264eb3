"""A simulated turntable: its identification from a sweep, and its velocity loop."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal
from scipy.optimize import least_squares

from optuna_glowworm import minimize

DT = 0.01  # seconds a sample
# The logarithms of the gain and of the two time constants.
BOUNDS = np.log([(0.1, 100), (0.003, 3), (0.003, 3)])


class Servo(NamedTuple):
    """The rate follows the drive, times a gain, through two lags (in seconds)."""

    gain: float
    slow: float
    fast: float

    def coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """The numerator and denominator of the sampled transfer function, in powers of 1/z."""
        poles = np.exp(-DT / np.array([self.slow, self.fast]))
        return np.array([0, self.gain * np.prod(1 - poles)]), np.poly(poles)


TURNTABLE = Servo(gain=4.0, slow=0.25, fast=0.03)


def sweep(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Drive the turntable with a chirp. Return frequencies in Hz, and the measured response."""
    t = np.arange(0, 60, DT)
    drive = signal.chirp(t, 0.1, 55, 25, method="logarithmic", phi=-90) * (t < 55)
    rate = signal.lfilter(*TURNTABLE.coefficients(), drive) + rng.normal(0, 0.01, len(t))
    frequencies = np.fft.rfftfreq(len(t), DT)
    kept = np.unique(np.searchsorted(frequencies, np.geomspace(0.15, 15, 100)))
    return frequencies[kept], np.fft.rfft(rate)[kept] / np.fft.rfft(drive)[kept]


def identify(frequencies: np.ndarray, measured: np.ndarray, method: str, seed: int) -> Servo:
    """Fit a servo to a response, by a method of `minimize` or by "least_squares"."""
    delay = np.exp(-2j * np.pi * frequencies * DT)

    def misfit(logs: np.ndarray) -> np.ndarray:
        poles = np.exp(-DT / np.exp(logs[..., 1:, None]))
        response = np.exp(logs[..., :1]) * delay * ((1 - poles) / (1 - poles * delay)).prod(axis=-2)
        ratio = np.log(response / measured)  # errors of gain and of phase
        return np.concatenate([ratio.real, ratio.imag], axis=-1)

    def cost(population: np.ndarray) -> np.ndarray:
        return (misfit(population) ** 2).sum(axis=1)

    if method == "least_squares":
        start = np.random.default_rng(seed).uniform(*BOUNDS.T)
        best = least_squares(misfit, start, bounds=BOUNDS.T).x
    else:
        best = minimize(cost, BOUNDS, method, max_evals=4_000, seed=seed, vectorized=True).x
    gain, *lags = np.exp(best).tolist()
    return Servo(gain, max(lags), min(lags))


def close_loop(
    model: Servo, command: float, steps: int, sense: Callable[[int, float], float]
) -> np.ndarray:
    """The turntable's true rates under a PI controller that is designed from `model`.

    `sense` maps the step's number and the true rate to the rate that the controller sees.
    """
    # The integral time cancels the slow lag, and the gain leaves the loop well damped.
    proportional = model.slow / (3 * model.gain * (model.fast + DT))
    (_, push), (_, first, second) = TURNTABLE.coefficients()
    rates, integral = [0.0, 0.0], 0.0
    for step in range(steps):
        error = command - sense(step, rates[-1])
        integral += error * DT / model.slow
        drive = proportional * (error + integral)
        rates.append(push * drive - first * rates[-1] - second * rates[-2])
    return np.array(rates[1:-1])
