"""A detector that costs nothing to train, for the tests of everything round the training."""

import multiprocessing
from dataclasses import replace
from itertools import count
from pathlib import Path

import optuna
import torch
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from optuna_glowworm.detection import HEATMAP, SMALL_FCOS, Detector, Recipe, tune_detector

RUN_V1 = Path(__file__).with_name("run_v1")
RUN_V2 = Path(__file__).with_name("run_v2")
RUN_V3 = Path(__file__).with_name("run_v3")


class Toy(torch.nn.Module):
    """Boxes the bright pixels, and then misses them by ``shift``."""

    def __init__(self, shift):
        super().__init__()
        self.shift = shift
        self.weight = torch.nn.Parameter(torch.ones(1))

    def forward(self, images, targets=None):
        if self.training:
            return {"loss": self.weight.square() * self.shift}
        return [self._find(image) for image in images]

    def _find(self, image):
        bright = (image[0] > 0.53).nonzero().flip(1).float()
        box = torch.cat([bright.amin(0), bright.amax(0) + 1]) if len(bright) else torch.zeros(4)
        box += self.shift
        return {"boxes": box[None], "scores": torch.ones(1), "labels": torch.ones(1, dtype=int)}


class Fixed(torch.nn.Module):
    """Finds the same rows of left, top, right, bottom, score and label in every image."""

    def __init__(self, rows):
        super().__init__()
        self.rows = torch.nn.Parameter(torch.tensor(rows))

    def forward(self, images):
        rows = self.rows + 0 * images[0].mean()
        return [{"boxes": rows[:, :4], "scores": rows[:, 4], "labels": rows[:, 5].long()}]


TOY = Recipe(
    name="toy",
    space={"shift": FloatDistribution(0, 2.5), "kind": CategoricalDistribution(["a", "b"])},
    build=lambda params, task: Toy(params["shift"]),
)

_SETTING = {"lr": 0.01, "batch_size": 3, "width": 16, "depth": 0, "head": 1}
ONE_FCOS = replace(SMALL_FCOS, space={k: CategoricalDistribution([v]) for k, v in _SETTING.items()})
_LEAST = {"width": IntDistribution(8, 8), "depth": IntDistribution(0, 0)}
TINY_HEATMAP = replace(HEATMAP, space={**HEATMAP.space, **_LEAST})


def untrained(recipe, task):
    """The recipe's smallest detector, with random weights that find boxes everywhere."""
    params = {
        key: axis.choices[0] if isinstance(axis, CategoricalDistribution) else axis.low
        for key, axis in recipe.space.items()
    }
    torch.manual_seed(0)
    model = recipe.build(params, task)
    # Without statistics and lively weights, all scores are alike or too low to be returned.
    for layer in model.modules():
        if isinstance(layer, torch.nn.BatchNorm2d):
            layer.momentum = 1.0
        elif isinstance(layer, torch.nn.Conv2d) and layer.bias is not None:
            layer.bias.data.clamp_(min=-1)
            layer.weight.data.normal_(std=0.5 / layer.weight[0].numel() ** 0.5)
    target = {"boxes": torch.tensor([[8.0, 8, 40, 30]]), "labels": torch.tensor([1])}
    with torch.no_grad():
        model(list(torch.rand(6, 3, 64, 64)), [target] * 6)
    return Detector(model, params, task, 0.0)


def toy_that(action, *, on_build):
    """The toy recipe, but its nth model, from 0, comes from ``action``."""
    calls = count()
    return replace(
        TOY, build=lambda *args: action() if next(calls) == on_build else TOY.build(*args)
    )


def press_ctrl_c():
    raise KeyboardInterrupt


def tune(data, out, **options):
    defaults = {
        "recipe": TOY,
        "epochs": 1,
        "image_size": 64,
        "sampler": "random",
        "progress": False,
    }
    return tune_detector(data, out, **defaults | options)


def start_worker(*args, **options):
    def work():
        torch.set_num_threads(1)
        tune(*args, **options)

    worker = multiprocessing.get_context("fork").Process(target=work)
    worker.start()
    return worker


def trials_in(folder, name="detector"):
    return optuna.load_study(study_name=name, storage=f"sqlite:///{folder}/study.db").trials


def states_in(folder):
    return [trial.state.name for trial in trials_in(folder)]
