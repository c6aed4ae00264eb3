"""Find the different NARX structures that work for a log, in one Optuna study.

A trial fits on the first 35% of the log and is scored, one step ahead, on the next 15%. The
peaks are then tested on the second half, which the study never sees.

    python examples/system_identification/structures.py --trials 60
"""

from typing import Any

import optuna
from common import at_least, make_parser, new_figure, print_table, save_plot
from dynamics import Lagged, Model, relative_rms
from logs import add_log_flags, log_from_flags
from matplotlib.figure import Figure
from network import ACTIVATIONS

from optuna_glowworm import GSOMSampler, Peaks, find_peaks

MOST_LAGS = 4


def suggest(trial: optuna.Trial) -> dict[str, Any]:
    trial.suggest_int("input_lags", 1, MOST_LAGS)
    trial.suggest_int("output_lags", 1, MOST_LAGS)
    trial.suggest_int("hidden", 1, 8)
    trial.suggest_categorical("activation", list(ACTIVATIONS))
    trial.suggest_float("penalty", 1e-7, 1e-1, log=True)
    return trial.params


def plot(study: optuna.Study, peaks: Peaks, linear_error: float) -> Figure:
    names = list(study.best_params)
    figure = new_figure(2, 3)
    for axes, name in zip(figure.axes, names, strict=False):
        values = [trial.value for trial in study.trials]
        axes.scatter([t.params[name] for t in study.trials], values, 12, "0.6", label="trial")
        axes.scatter([p.params[name] for p in peaks], [p.value for p in peaks], label="peak")
        axes.axhline(linear_error, color="C1", label="linear ARX")
        axes.set(xlabel=name, ylabel="validation error", yscale="log")
        if isinstance(study.best_params[name], int):
            axes.locator_params(axis="x", integer=True)
    figure.axes[names.index("penalty")].set_xscale("log")
    figure.axes[-1].legend(*figure.axes[0].get_legend_handles_labels(), loc="center")
    figure.axes[-1].set_axis_off()
    return figure


def main(argv: list[str] | None = None) -> Peaks:
    parser = make_parser(__doc__, method="glowworm")
    add_log_flags(parser)
    parser.add_argument("--trials", type=at_least(1), default=60, help="(%(default)s)")
    parser.add_argument("--max-evals", type=at_least(1), default=6_000, help="a fit (%(default)s)")
    args = parser.parse_args(argv)
    log = log_from_flags(parser, args)
    print(f"{len(log.y):,} samples: {log.source}\n", flush=True)
    fitted, half = len(log.y) * 35 // 100, len(log.y) // 2
    validation, test = slice(fitted, half), slice(half, None)
    if log.y[validation].std() == 0:
        parser.error("the output is constant from 35% to 50% of the log, where trials are scored")

    def fit(params: dict[str, Any], method: str) -> tuple[Lagged, Model]:
        lagged = Lagged.of(log, params["input_lags"], params["output_lags"], fitted)
        return lagged, lagged.fit_network(
            params["hidden"],
            params["activation"],
            method=method,
            penalty=params["penalty"],
            max_evals=args.max_evals,
            seed=args.seed,
        )

    def error(lagged: Lagged, model: Model, span: slice) -> float:
        return relative_rms(lagged.one_step(model, span), log.y[span])

    def errors(lagged: Lagged, model: Model) -> list[float]:
        free_run = relative_rms(lagged.free_run(model, test), log.y[test])
        return [error(lagged, model, validation), error(lagged, model, test), free_run]

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=GSOMSampler(n_peaks=5, seed=args.seed))
    study.optimize(lambda t: error(*fit(suggest(t), args.method), validation), args.trials)
    # A structure "works" if its error is at most twice the best.
    peaks = find_peaks(study, n_peaks=5, tolerance=study.best_value)

    rows = [
        [
            "summit" if peak.is_summit else "alternative",
            *peak.params.values(),
            *errors(*fit(peak.params, args.method)),
            error(*fit(peak.params, "least_squares"), test),
        ]
        for peak in peaks
    ]
    lagged = Lagged.of(log, MOST_LAGS, MOST_LAGS, fitted)
    linear = errors(lagged, lagged.fit_linear())
    rows.append(["linear ARX", MOST_LAGS, MOST_LAGS, "-", "-", "-", *linear, "-"])
    scores = ["validation", "test", "test, free run", "test, least_squares"]
    print_table(["model", *study.best_params, *scores], rows)
    save_plot(plot(study, peaks, linear[0]), args.out, "structures")
    return peaks


if __name__ == "__main__":
    main()
