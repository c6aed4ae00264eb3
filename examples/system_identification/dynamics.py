"""Models that predict a log's next output from its last inputs and outputs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from logs import Log
from network import Network, fit_by_least_squares, fit_by_swarm

# A longer log is fitted on this many of its samples, drawn at random, so that time is bounded.
MOST_FITTED = 2_000
# In standard deviations. A free run that gets this far has diverged.
RUNAWAY = 1e6

Model = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Lagged:
    """A log as a regression: row t of `x` holds the outputs, then the inputs, before `y[t]`.

    Signals are standardised on the samples before `fitted`, and only those are used to fit.
    """

    x: np.ndarray
    y: np.ndarray
    output_lags: int
    first: int
    fitted: int
    mean: float
    spread: float

    @classmethod
    def of(cls, log: Log, input_lags: int, output_lags: int, fitted: int) -> "Lagged":
        signals = np.column_stack([log.y, log.u])
        mean, spread = signals[:fitted].mean(axis=0), signals[:fitted].std(axis=0)
        spread[spread == 0] = 1
        signals = (signals - mean) / spread
        past = [np.roll(signals[:, :1], lag + 1, axis=0) for lag in range(output_lags)]
        past += [np.roll(signals[:, 1:], lag + 1, axis=0) for lag in range(input_lags)]
        first = max(input_lags, output_lags)  # earlier rows have no full past
        return cls(np.hstack(past), signals[:, 0], output_lags, first, fitted, mean[0], spread[0])

    def fit_linear(self) -> Model:
        """ARX with a constant, by linear least squares."""
        x, y = self.x[self.first : self.fitted], self.y[self.first : self.fitted]
        weights = np.linalg.lstsq(np.column_stack([x, np.ones(len(x))]), y)[0]
        return lambda x: x @ weights[:-1] + weights[-1]

    def fit_network(
        self,
        hidden: int,
        activation: str = "tanh",
        *,
        method: str,
        penalty: float,
        max_evals: int,
        seed: int,
    ) -> Model:
        """NARX, by a method of `minimize` or by "least_squares"."""
        rows = np.random.default_rng(seed).permutation(np.arange(self.first, self.fitted))
        x, y = self.x[rows[:MOST_FITTED]], self.y[rows[:MOST_FITTED]]
        network = Network(x.shape[1], hidden, activation)
        settings = {"penalty": penalty, "max_evals": max_evals, "seed": seed}
        if method == "least_squares":
            weights = fit_by_least_squares(network, x, y, **settings)
        else:
            weights = fit_by_swarm(network, x, y, method=method, limit=3.0, **settings)
        return lambda x: network.predict(weights, x)

    def one_step(self, model: Model, span: slice) -> np.ndarray:
        """Predictions from the measured past, in the log's units."""
        return self.mean + self.spread * model(self.x[span])

    def free_run(self, model: Model, span: slice) -> np.ndarray:
        """Predictions from the inputs and the model's own outputs. Infinite once they diverge."""
        x = self.x[span].copy()
        outputs, past = np.full(len(x), np.inf), x[0, : self.output_lags].copy()
        for t, row in enumerate(x):
            row[: self.output_lags] = past
            output = model(row[None])[0]
            if not abs(output) < RUNAWAY:
                break
            outputs[t], past = output, np.append(output, past[:-1])
        return self.mean + self.spread * outputs


def relative_rms(predicted: np.ndarray, measured: np.ndarray) -> float:
    """The RMS error over the measurement's standard deviation: its own mean scores 1."""
    return float(np.sqrt(np.mean((predicted - measured) ** 2)) / measured.std())
