"""Fit a 3-10-1 network to the driven plant of Xu et al. 2020, eq. 16.

That equation decays to zero as printed, so we take its sine as an input:
x(t+1) = x(t) x(t-1) (x(t) + 2.5) / (1 + x(t)^2 + x(t-1)^2) + u(t).

The network predicts x(t+1) from x(t), x(t-1) and the input u(t) = sin(4 pi t / 25). It is fitted
to 50 samples, and also scored on the next 50, and on 50 under an input that it has never seen.
The next 50 nearly repeat the first, because the input is periodic.
Without --method it compares PSO, GSO, LWGSO and GSOMLDW. Errors are half the mean square.
"""

import numpy as np
from common import new_figure, print_table, save_plot
from comparison import errors, fit_all, parse_arguments, typical

PAPER_MEANS = {"pso": 0.6743, "gso": 403.44, "lwgso": 0.2622, "gsomldw": 0.1232}


def simulate(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows (x(t), x(t-1), u(t)) and each one's x(t+1), from a start at (0.1, 0.1)."""
    states = [0.1, 0.1]
    for u in inputs:
        before, now = states[-2:]
        states.append(now * before * (now + 2.5) / (1 + now**2 + before**2) + u)
    return np.column_stack([states[1:-1], states[:-2], inputs]), np.array(states[2:])


def main(argv: list[str] | None = None) -> None:
    args = parse_arguments(__doc__, 200, argv)
    t = np.arange(1, 101)
    x, y = simulate(np.sin(4 * np.pi * t / 25))
    fitted, later = (x[:50], y[:50]), (x[50:], y[50:])
    # The later samples all but repeat the first, since the input is periodic. These do not.
    fresh = simulate(0.6 * np.sin(2 * np.pi * t[:50] / 10) + 0.4 * np.sin(2 * np.pi * t[:50] / 25))
    panels = {"Fitted samples, each method's median run": fitted, "A new input": fresh}
    figure = new_figure(rows=2)
    for axes, (title, (_, outputs)) in zip(figure.axes, panels.items(), strict=True):
        axes.plot(outputs, "k.", label="plant", zorder=3)
        axes.set(title=title, xlabel="t", ylabel="x(t+1)")
    rows = []
    for name, models in fit_all(*fitted, args).items():
        own, *unseen = (errors(models, *part) for part in (fitted, later, fresh))
        means = own.mean(), PAPER_MEANS.get(name, ""), *np.mean(unseen, axis=1)
        rows.append([name, own.min(), own.max(), *means])
        for axes, (inputs, _) in zip(figure.axes, panels.values(), strict=True):
            axes.plot(typical(models, *fitted)(inputs), label=name, linewidth=1)
    print_table(["method", "best", "worst", "mean", "paper's mean", "next 50", "new input"], rows)
    figure.axes[0].legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    save_plot(figure, args.out, "miso")


if __name__ == "__main__":
    main()
