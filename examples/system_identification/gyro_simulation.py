"""A simulated gyroscope on the turntable. Rates are in µrad/s, and temperatures in °C."""

from dataclasses import dataclass

import numpy as np
from drift import low_pass
from dynamics import Model
from scipy import signal
from servo import DT, Servo, close_loop

TIME = np.arange(0, 120, DT)  # seconds since power-on
COMMAND = 10_000.0
SETTLED = TIME >= 3  # the step response is over, and what is left is the gyro's doing
SCALE_ERROR = 3e-4


@dataclass(frozen=True)
class Run:
    """One power-on: the thermometer's readings, and the gyro's error at rest."""

    thermometer: np.ndarray
    offset: np.ndarray

    @classmethod
    def at(cls, ambient: float, rng: np.random.Generator) -> "Run":
        temperature = ambient + 6 * (1 - np.exp(-TIME / 70))
        warmth = temperature - 25
        drift = 6 + 0.9 * warmth + 0.06 * warmth**2 - 6 * np.exp(-TIME / 30)
        # No model can predict these two: a bias that wanders by 0.2, and white noise.
        memory = np.exp(-DT / 20)
        kicks = rng.normal(0, 0.2, len(TIME))
        kicks[1:] *= np.sqrt(1 - memory**2)
        noise = signal.lfilter([1], [1, -memory], kicks) + rng.normal(0, 20, len(TIME))
        return cls(temperature + rng.normal(0, 0.05, len(TIME)), drift + noise)


def calibrate(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Low-passed (temperature, rate, time) and drift, from runs against an exact encoder."""
    logs = []
    for ambient in np.linspace(12, 34, 8):
        run = Run.at(ambient, rng)
        rate = 2 * COMMAND * np.sin(2 * np.pi * (TIME / 45 + rng.random()))
        gyro = rate * (1 + SCALE_ERROR) + run.offset
        logs.append(low_pass(TIME, np.column_stack([run.thermometer, gyro, TIME, gyro - rate])))
    table = np.concatenate(logs)
    return table[:, :3], table[:, 3]


def track(servo: Servo, run: Run, model: Model) -> np.ndarray:
    """The true rate's error once settled, when the loop subtracts the model's drift."""

    def sense(step: int, rate: float) -> float:
        gyro = rate * (1 + SCALE_ERROR) + run.offset[step]
        return gyro - model(np.array([[run.thermometer[step], gyro, TIME[step]]]))[0]

    return close_loop(servo, COMMAND, len(TIME), sense)[SETTLED] - COMMAND
