"""A toy detector that learns, on a clock that only training moves."""

import math
from dataclasses import replace

import pytest
import torch
from optuna.distributions import FloatDistribution, IntDistribution

from optuna_glowworm.detection import Recipe
from optuna_glowworm.detection.training import clock, latency
from optuna_glowworm.detection.tuning import job
from tests.detection.toy import Toy, tune


class Learner(Toy):
    """Misses by less the wider it is and the longer it has trained, until its ``plateau``."""

    on_step = staticmethod(lambda steps: None)

    def __init__(self, width, plateau=None):
        super().__init__(0)
        self.width, self.plateau = width, plateau
        self.extra = torch.nn.Parameter(torch.zeros(10 - width))
        self.register_buffer("steps", torch.zeros(()))

    def forward(self, images, targets=None):
        if self.training:
            self.steps += 1
            self.on_step(int(self.steps))
        steps = min(float(self.steps), self.plateau or math.inf)
        iou = min(0.25 + 0.05 * self.width + 0.06 * math.log2(1 + steps), 1)
        self.shift = 16 * (1 - math.sqrt(2 * iou / (1 + iou)))  # for a square of 16 pixels
        return super().forward(images, targets)


LEARNER = Recipe(
    name="learner",
    space={
        "width": IntDistribution(1, 8),
        "image_size": IntDistribution(64, 640, step=32),
        "zoom": FloatDistribution(0, 0.1),
    },
    build=lambda params, task: Learner(params["width"]),
    start={"width": 4, "zoom": 0.0},
)
QUICK_LEARNER = replace(LEARNER, build=lambda params, task: Learner(params["width"], plateau=3))


@pytest.fixture(scope="module")
def latency_is_the_width():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(job, "latency_ms", lambda model, *_: float(model.width))
        patch.setattr(latency, "_ROUNDS", 5)
        patch.setattr(job, "_EPOCH_LIMITS", (3, 3))
        yield


class Ticking:
    """A second passes with each step of training. Ctrl-C comes at the seconds in ``ctrl_c``."""

    def __init__(self):
        self.now, self.ctrl_c = 0.0, set()

    def __call__(self):
        return self.now

    def step(self, _):
        self.now += 1
        if self.now in self.ctrl_c:
            raise KeyboardInterrupt


@pytest.fixture
def ticking(monkeypatch):
    time = Ticking()
    monkeypatch.setattr(clock, "source", lambda: time)
    monkeypatch.setattr(Learner, "on_step", time.step)
    return time


def trade(data, out, **options):
    return tune(data, out, **{"recipe": LEARNER, "epochs": None, "n_peaks": 2} | options)


def steps_of(peak, recipe=LEARNER):
    return int(peak.load(recipe=recipe).model.steps)
