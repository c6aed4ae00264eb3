"""Where stopped runs are taken to end."""

import numpy as np
import pytest

from optuna_glowworm.model.curves import Curve, estimate_finals

ENDS, LENGTHS = np.array([1.0, 2, 4, 3, 9, 0.5]), np.array([20, 20, 20, 9, 1, 3])


def estimates(report, lengths=LENGTHS):
    grids = np.full((len(ENDS), 20, 1), np.nan)
    for grid, end, length in zip(grids, ENDS, lengths, strict=True):
        steps = np.arange(1.0, length + 1)
        values = Curve(steps, report(end, steps)[:, None]).on_grid()
        grid[: len(values)] = values
    stopped = lengths < 20
    return estimate_finals(np.where(stopped, np.nan, ENDS)[:, None], grids, stopped)[:, 0]


@pytest.mark.parametrize(
    "report",
    [
        lambda end, steps: end + 5 / steps,
        lambda end, steps: 100 * end - 7 + 0 * steps,
        lambda end, steps: end + 50 * (steps == 3),
        lambda end, steps: end * steps / 20,
    ],
    ids=["falling", "other unit", "shared dip", "growing cost"],
)
def test_parallel_curves_give_the_true_ends(report):
    assert estimates(report) == pytest.approx(ENDS)


def test_with_no_complete_run_the_order_is_kept():
    found = estimates(lambda end, steps: end + 5 / steps, np.array([8, 8, 8, 3, 1, 3]))
    assert found.argsort().tolist() == ENDS.argsort().tolist()
