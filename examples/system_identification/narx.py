"""Identify a system from its input and output log, with a NARX network.

The first half of the log fits the models and the second half scores them. An error is the RMS
error over the output's standard deviation.

    python examples/system_identification/narx.py --data log.csv --input volts --output speed
"""

import numpy as np
from common import at_least, make_parser, new_figure, print_table, save_plot
from dynamics import Lagged, relative_rms
from logs import add_log_flags, log_from_flags

PENALTY = 1e-6
SAMPLES_SHOWN = 120


def main(argv: list[str] | None = None) -> dict[str, tuple[float, float]]:
    """Return each model's one-step and free-run errors."""
    parser = make_parser(__doc__, method="glowworm")
    add_log_flags(parser)
    shape = {"type": int, "choices": range(1, 13), "metavar": "1..12"}
    parser.add_argument("--lags", default=2, help="past samples of each signal (2)", **shape)
    parser.add_argument("--hidden", default=4, help="hidden units (4)", **shape)
    parser.add_argument("--max-evals", type=at_least(1), default=60_000, help="(%(default)s)")
    args = parser.parse_args(argv)
    log = log_from_flags(parser, args)
    half = len(log.y) // 2
    print(f"{len(log.y):,} samples: {log.source}\n", flush=True)

    lagged, later = Lagged.of(log, args.lags, args.lags, half), slice(half, None)
    models = {"linear ARX": lagged.fit_linear()}
    for method in ("least_squares", args.method):
        models[f"NARX, {method}"] = lagged.fit_network(
            args.hidden, method=method, penalty=PENALTY, max_evals=args.max_evals, seed=args.seed
        )
    runs = {
        name: (lagged.one_step(model, later), lagged.free_run(model, later))
        for name, model in models.items()
    }
    errors = {
        name: (relative_rms(one_step, log.y[later]), relative_rms(free_run, log.y[later]))
        for name, (one_step, free_run) in runs.items()
    }
    print_table(["model", "one step", "free run"], ([name, *e] for name, e in errors.items()))

    figure, measured = new_figure(2), log.y[later][:SAMPLES_SHOWN]
    samples = half + np.arange(len(measured))
    for kind, (axes, title) in enumerate(zip(figure.axes, ["One step", "Free run"], strict=True)):
        axes.plot(samples, measured, color="0.75", linewidth=4, label="measured")
        axes.margins(y=0.15)
        axes.set(title=title, xlabel="sample", ylabel="output", ylim=axes.get_ylim())
        for name, predictions in runs.items():
            axes.plot(samples, predictions[kind][:SAMPLES_SHOWN], linewidth=1, label=name)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save_plot(figure, args.out, "narx")
    return errors


if __name__ == "__main__":
    main()
