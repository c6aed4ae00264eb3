"""The drift models on a recorded log of a gyroscope at rest."""

from pathlib import Path
from typing import Any

import numpy as np
from common import new_figure, print_table, save_plot
from drift import fit_drift, low_pass
from logs import TIME_NAMES, check_order
from scipy.integrate import cumulative_trapezoid
from table import LogError, read_columns

FEWEST_SAMPLES, MOST_AXES = 400, 3


def read_gyro(path: Path, decimal: str | None) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Rows of (temperature, rate, time), where the rate is zero, and each axis's readings."""
    columns = [column for column in read_columns(path, decimal) if column.labels]
    time = [column for column in columns if column.is_named("t", "time", "timestamp", "seconds")]
    temperature = [column for column in columns if column.is_named("temp", "temperature")]
    rest = [c for c in columns if c not in temperature and not c.is_named(*TIME_NAMES)]
    axes = [c for c in rest if c.is_named("gx", "gy", "gz")] or [c for c in rest if c.is_numeric()]
    if len(time) != 1 or len(temperature) != 1 or not 1 <= len(axes) <= MOST_AXES:
        raise LogError(
            f"{path} needs a header with one column called time, one called temp, and one to "
            f"{MOST_AXES} columns of rates; among more columns, call the rates gx, gy and gz"
        )
    check_order(time[0])
    seconds = time[0].numbers()
    half = len(seconds) // 2
    if len(seconds) < FEWEST_SAMPLES or 0 in (np.ptp(seconds[:half]), np.ptp(seconds[half:])):
        raise LogError(f"{path} needs at least {FEWEST_SAMPLES} samples, and time must advance")
    x = np.column_stack([temperature[0].numbers(), np.zeros(len(seconds)), seconds - seconds[0]])
    return x, {f"{c.position} {' '.join(c.labels)!r}": c.numbers() for c in axes}


def study_log(
    x: np.ndarray, readings: dict[str, np.ndarray], out: Path, **settings: Any
) -> dict[str, list[float]]:
    """Fit on the first half. Return each model's largest angle on the second, an axis each."""
    early, late = slice(len(x) // 2), slice(len(x) // 2, None)
    time, figure = x[:, 2], new_figure(1, len(readings))
    peaks: dict[str, list[float]] = {}
    for axes, (axis, rates) in zip(figure.axes, readings.items(), strict=True):
        slow = low_pass(time[early], np.column_stack([x, rates])[early])
        for name, model in fit_drift(slow[:, :3], slow[:, 3], **settings).items():
            angle = cumulative_trapezoid(rates[late] - model(x[late]), time[late], initial=0)
            peaks.setdefault(name, []).append(float(np.abs(angle).max()))
            if name != "none":
                axes.plot(time[late], angle, label=name)
        axes.set(xlabel="time", ylabel="angle")
        axes.set_title(f"column {axis}", parse_math=False)
    print(f"{len(x):,} samples. The largest angle over the second half, in rate times time:\n")
    header = ["compensation", *(f"column {axis}" for axis in readings)]
    print_table(header, ([name, *angles] for name, angles in peaks.items()))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save_plot(figure, out, "gyro_at_rest")
    return peaks
