"""Fit a 1-10-1 network to y = sin(2x) exp(-2x), as in Xu et al. 2020, eq. 14-15.

The paper gives no range, so we take 50 points on [0, pi], and weights from -5 to 5. Without
--method it compares PSO, GSO, LWGSO and GSOMLDW, in their default forms with 30 agents, and gives
scipy's least_squares the same budget. Errors are half the mean square.
"""

import numpy as np
from common import new_figure, print_table, save_plot
from comparison import errors, fit_all, parse_arguments, typical

PAPER_MEANS = {"pso": 0.0015, "gso": 28.65, "lwgso": 0.0022, "gsomldw": 5.33e-4}


def samples(count: int) -> tuple[np.ndarray, np.ndarray]:
    x = np.linspace(0, np.pi, count)
    return x[:, None], np.sin(2 * x) * np.exp(-2 * x)


def main(argv: list[str] | None = None) -> None:
    args = parse_arguments(__doc__, 2_000, argv)
    x, y = samples(50)
    dense_x, dense_y = samples(400)
    figure = new_figure(columns=2)
    fit_axes, error_axes = figure.axes
    fit_axes.plot(x, y, "k.", label="samples")
    rows = []
    for name, models in fit_all(x, y, args).items():
        fitted = errors(models, x, y)
        paper = PAPER_MEANS.get(name, "")
        rows.append([name, fitted.min(), fitted.max(), fitted.mean(), fitted.std(), paper])
        predicted = typical(models, x, y)(dense_x)
        fit_axes.plot(dense_x, predicted, label=name)
        error_axes.semilogy(dense_x, np.abs(predicted - dense_y))
    print_table(["method", "best", "worst", "mean", "std", "paper's mean"], rows)
    fit_axes.set(xlabel="x", ylabel="y", title="Each method's median run")
    fit_axes.legend(fontsize="small")
    error_axes.set(xlabel="x", title="Absolute error")
    save_plot(figure, args.out, "siso")


if __name__ == "__main__":
    main()
