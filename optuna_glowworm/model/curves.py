"""Learning curves, and where the runs that were stopped early would have ended."""

from dataclasses import dataclass

import numpy as np

# Curves change by the ratio of steps, so they are sampled at 0, 1, ... 8, 10, 11, 13, 16, 19, ...
_GRID = np.unique(np.append(0, np.rint(2 ** (np.arange(253) / 4))))
# Sums and gaps of values up to this size stay finite.
HUGE = 1e300


@dataclass(frozen=True)
class Curve:
    """A run's finite reports: the steps in order, and a row of the objectives for each."""

    steps: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, steps: np.ndarray, values: np.ndarray) -> "Curve | None":
        finite = np.isfinite(values).all(axis=1)
        return cls(steps[finite], values[finite].clip(-HUGE, HUGE)) if finite.any() else None

    def at(self, steps: np.ndarray | float) -> np.ndarray:
        """The values at these steps, interpolated."""
        return np.array([np.interp(steps, self.steps, column) for column in self.values.T]).T

    def on_grid(self) -> np.ndarray:
        """The values at those steps of a common grid that the run reached."""
        return self.at(_GRID[: _GRID.searchsorted(self.steps[-1], side="right")])


def _match_quantiles(values: np.ndarray, early: np.ndarray, final: np.ndarray) -> np.ndarray:
    """The increasing map that takes the sorted `early` to the sorted `final`, extended linearly."""
    early, final = np.sort(early), np.sort(final)
    middle = len(early) // 2
    # The better half sets the slope, since the worse half may have diverged.
    rise, run = final[middle] - final[0], early[middle] - early[0]
    with np.errstate(over="ignore"):
        slope = min(rise / run, HUGE) if rise > 0 and run > 0 else 1.0
        beyond = slope * (values - values.clip(early[0], early[-1]))
    return np.asarray(np.interp(values, early, final) + beyond.clip(-HUGE, HUGE)).clip(-HUGE, HUGE)


def estimate_finals(finals: np.ndarray, grids: np.ndarray, stopped: np.ndarray) -> np.ndarray:
    """`finals`, with an estimate for each stopped run: it keeps its rank among those that went on.

    Only values at the same step are compared, so the reports' unit and any dip that all curves
    share make no difference. The latest stops are estimated first, and then serve the earlier ones.

    Args:
        finals: A row of the objectives for each run. NaN unless the run is complete.
        grids: Each run's `Curve.on_grid`, padded with NaN.
        stopped: Which runs were stopped. Each has a curve.
    """
    finals = finals.copy()
    complete = ~np.isnan(finals[:, 0])
    lengths = np.count_nonzero(~np.isnan(grids[:, :, 0]), axis=1)
    # A run that outlasted all complete ones is compared where the longest of those ended.
    lengths = np.minimum(lengths, lengths[complete].max(initial=0) or lengths)
    for length in np.unique(lengths[stopped])[::-1]:
        rows = stopped & (lengths == length)
        peers = ~np.isnan(finals[:, 0]) & (lengths >= length)
        for column, reports in enumerate(grids[:, length - 1].T):
            if peers.any():
                ends = _match_quantiles(reports[rows], reports[peers], finals[peers, column])
            else:
                ends = np.maximum(reports[rows], finals[complete, column].max(initial=-HUGE))
            finals[rows, column] = ends
    return finals
