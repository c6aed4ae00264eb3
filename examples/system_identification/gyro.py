"""Compensate a gyroscope's drift in a velocity loop (Xu et al. 2020). This is a SIMULATION.

1. It fits a gain and two lags to the servo's response to a chirp, and designs a PI controller.
2. It low-passes the gyro's error in eight calibration runs, at 12 to 34 degrees Celsius.
3. It fits a 3-4-1 network to that error. The inputs are the thermometer's reading, the gyro's own
   rate and the time since power-on, held within their calibrated ranges so as not to extrapolate.
4. It commands 10 mrad/s for 120 s in a later run, at 26 degrees and with fresh noise. Position
   error counts from 3 s, when the step has settled.

With --data it fits the same drift model to a recorded log of a gyroscope at rest instead. Its
timestamps may be uneven.

    python examples/system_identification/gyro.py
"""

from pathlib import Path
from typing import Any

import numpy as np
from common import at_least, make_parser, new_figure, print_table, save_plot
from drift import fit_drift
from gyro_at_rest import read_gyro, study_log
from gyro_simulation import SETTLED, TIME, Run, calibrate, track
from logs import add_decimal_flag
from matplotlib.figure import Figure
from scipy import signal
from servo import DT, TURNTABLE, identify, sweep
from table import LogError

LATER_AMBIENT = 26.0  # between those of two calibration runs


def plot(errors: dict[str, np.ndarray]) -> Figure:
    figure, time, second = new_figure(1, 3), TIME[SETTLED], round(1 / DT)
    rate, spectrum, position = figure.axes
    for name, error in errors.items():
        rate.plot(*(v.reshape(-1, second).mean(axis=1) for v in (time, error)), label=name)
        frequencies, power = signal.welch(error, 1 / DT, nperseg=40 * second, detrend=False)
        spectrum.loglog(frequencies[1:], np.sqrt(power[1:]), linewidth=0.8)
        position.plot(time, error.cumsum() * DT)
    rate.set(title="Rate error, means of 1 s", xlabel="s", ylabel="µrad/s")
    spectrum.set(title="Spectrum of the rate error", xlabel="Hz", ylabel="µrad/s/√Hz")
    position.set(title="Position error", xlabel="s", ylabel="µrad")
    figure.legend(loc="outside lower center", ncols=3)
    figure.suptitle("Drift compensation (simulation)")
    return figure


def simulate(out: Path, method: str, seed: int, **settings: Any) -> dict[str, list[float]]:
    """Return each compensation's mean rate error and largest position error."""
    rng = np.random.default_rng(seed)
    response = sweep(rng)
    servos = {name: identify(*response, name, seed) for name in ("least_squares", method)}
    print("Simulation: no figure here was measured on hardware.\n")
    rows = [[name, *servo] for name, servo in {"true": TURNTABLE, **servos}.items()]
    print_table(["servo", "gain", "slow lag (s)", "fast lag (s)"], rows)
    print(flush=True)

    models = fit_drift(*calibrate(rng), method=method, seed=seed, **settings)
    later = Run.at(LATER_AMBIENT, rng)
    # The other way to a constant bias: measure it afresh, in a few seconds at rest.
    at_rest = later.offset[~SETTLED].mean()
    models["bias at power-on"] = lambda x: np.full(len(x), at_rest)
    errors = {name: track(servos[method], later, model) for name, model in models.items()}
    scores = {
        name: [float(error.mean()), float(np.abs(error.cumsum()).max() * DT)]
        for name, error in errors.items()
    }
    header = ["compensation", "mean rate error (µrad/s)", "largest position error (µrad)"]
    print_table(header, ([name, *score] for name, score in scores.items()))
    shown = ("none", "constant bias", f"network, {method}")
    save_plot(plot({name: errors[name] for name in shown}), out, "gyro")
    return scores


def main(argv: list[str] | None = None) -> dict[str, list[float]]:
    parser = make_parser(__doc__, method="gsomldw")
    parser.add_argument("--data", type=Path, metavar="FILE", help="a CSV of time, temp and rates")
    add_decimal_flag(parser)
    parser.add_argument("--max-evals", type=at_least(1), default=60_000, help="(%(default)s)")
    args = parser.parse_args(argv)
    settings = {"method": args.method, "max_evals": args.max_evals, "seed": args.seed}
    if not args.data:
        return simulate(args.out, **settings)
    try:
        x, readings = read_gyro(args.data, args.decimal)
    except LogError as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    return study_log(x, readings, args.out, **settings)


if __name__ == "__main__":
    main()
