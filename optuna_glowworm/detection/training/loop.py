"""The training loop, for any module that behaves as torchvision's detectors do."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.heatmap import HeatmapDetector
from optuna_glowworm.detection.models.inference import device_of, to_input
from optuna_glowworm.detection.models.recipe import TRAINING_DEFAULTS
from optuna_glowworm.detection.training import clock
from optuna_glowworm.detection.training.augment import View, turned
from optuna_glowworm.detection.training.elastic import shrunk
from optuna_glowworm.detection.training.frames import Frames
from optuna_glowworm.detection.training.muon import Muon

WARM_UP = 0.1  # share of the training
_MAX_GRADIENT_NORM = 5.0
_AVERAGED_SHARE = 1 / 8  # the average mostly holds this last part of the steps so far
_AVERAGED_EVERY = 4  # steps


class Diverged(ArithmeticError):
    """The loss is no longer finite."""


class Length(NamedTuple):
    """A whole training ends at the first of the two, and the learning rate is zero by then."""

    epochs: float = math.inf
    seconds: float = math.inf


@dataclass
class State:
    """All that a training needs, beside the model, to go on where it was paused."""

    rate: float = 1.0  # the schedule's highest learning rate, as a share of the setting's
    warm_up: float = WARM_UP
    is_elastic: bool = False  # some of its batches are shown smaller
    share: float = 0.0  # the place in the schedule, from 0 to 1
    steps: int = 0
    epochs: float = 0.0
    optimizers: list[dict[str, Any]] = field(default_factory=list)
    # While the rate is high, the average of recent weights scores far better than the last ones.
    average: dict[str, torch.Tensor] = field(default_factory=dict)


def train(
    model: nn.Module,
    frames: Frames,
    view: Callable[..., View],
    params: Mapping[str, Any],
    length: Length,
    seed: int,
    state: State | None = None,
) -> Iterator[State]:
    """Train on from ``state``, and yield it after each step. To pause, stop iterating.

    An epoch shows one ``view`` of every frame. The views follow from the seed and the step's
    number, so a pause does not change them.
    """
    state = state or State()
    settings = {**TRAINING_DEFAULTS, **params}
    changes = {name: settings[name] for name in ("zoom", "light", "flip")}
    # Whole batches only: batch normalisation fails on a last batch of one image.
    batch_size = min(settings["batch_size"], max(len(frames), 2))
    n_batches = math.ceil(len(frames) / batch_size)
    weights = [p for p in model.parameters() if p.requires_grad]
    optimizers = _optimizers(model, weights, settings["weight_decay"])
    for optimizer, saved in zip(optimizers, state.optimizers, strict=False):
        optimizer.load_state_dict(saved)
    learnt = _learnt(model)
    state.average = {
        name: state.average.get(name, tensor).to(tensor.device, copy=True)
        for name, tensor in learnt.items()
    }
    started, first_share, first_step = clock.now(), state.share, state.steps

    def share(steps: float) -> float:
        by_steps = (steps - first_step) / (length.epochs * n_batches)
        done = first_share + max(by_steps, (clock.now() - started) / length.seconds)
        return 1.0 if done > 1 - 1e-9 else done

    while state.share < 1:
        epoch, batch = divmod(state.steps, n_batches)
        if batch == 0 or state.steps == first_step:
            order = np.random.default_rng([seed, 0, epoch]).permutation(len(frames))
            batches = np.resize(order, (n_batches, batch_size)).tolist()
        if state.steps == first_step or not model.training:
            model.train()
        rng = np.random.default_rng([seed, 1, state.steps])
        with shrunk(model, rng, state.share) if state.is_elastic else nullcontext(1.0) as scale:
            own = changes | ({"shrink": scale} if scale < 1 else {})
            views = (view(frames[i], rng, **own) for i in batches[batch])
            loss = _loss(model, [turned(each, rng, settings["turn"]) for each in views])
        if not torch.isfinite(loss):
            raise Diverged(f"the loss became {loss.item()} in epoch {epoch + 1}")
        model.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(weights, _MAX_GRADIENT_NORM)
        rate = settings["lr"] * _schedule(state, share(state.steps + 0.5))
        for optimizer in optimizers:
            for group in optimizer.param_groups:
                group["lr"] = rate
            optimizer.step()
        state.steps += 1
        state.share, state.epochs = share(state.steps), state.steps / n_batches
        state.optimizers = [optimizer.state_dict() for optimizer in optimizers]
        weight = _AVERAGED_EVERY / (_AVERAGED_SHARE * state.steps)
        if weight >= 1 or state.steps % _AVERAGED_EVERY == 0:
            for name, tensor in learnt.items():
                state.average[name].lerp_(tensor, min(weight, 1.0))
        yield state


def _learnt(model: nn.Module) -> dict[str, torch.Tensor]:
    """The weights that are trained, and the statistics of batch normalisation."""
    return {
        name: tensor.detach()
        for name, tensor in model.state_dict(keep_vars=True).items()
        if torch.is_tensor(tensor)
        and (tensor.requires_grad or name.endswith(("running_mean", "running_var")))
    }


def _optimizers(
    model: nn.Module, weights: list[nn.Parameter], decay: float
) -> list[torch.optim.Optimizer]:
    """Muon for the heatmap detector's hidden layers, and AdamW for all else."""
    hidden = model.hidden_weights() if isinstance(model, HeatmapDetector) else []
    taken = set(hidden)
    rest = torch.optim.AdamW([w for w in weights if w not in taken], weight_decay=decay, fused=True)
    return [rest, Muon(hidden, decay)] if hidden else [rest]


def _schedule(state: State, done: float) -> float:
    """A linear warm-up, then a linear fall to zero."""
    return state.rate * min(done / state.warm_up, (1 - done) / (1 - state.warm_up))


def _loss(model: nn.Module, views: list[View]) -> torch.Tensor:
    device = device_of(model)
    targets = [
        {
            "boxes": torch.as_tensor(view.boxes, dtype=torch.float32, device=device),
            "labels": torch.as_tensor(view.labels, dtype=torch.int64, device=device),
        }
        for view in views
    ]
    losses = model([to_input(view.pixels, device) for view in views], targets)
    if not isinstance(losses, Mapping) or not losses:
        raise DetectionError(
            "in training, model(images, targets) must return a dict of losses, as torchvision's "
            f"detectors do, but it returned {type(losses).__name__}"
        )
    return torch.stack([loss.sum() for loss in losses.values()]).sum()
