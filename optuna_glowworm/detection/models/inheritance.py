"""Starting a model from the trained weights of another, which may be larger or smaller."""

import math
import re

import torch
from torch import Tensor, nn

from optuna_glowworm.detection.models.heatmap import HeatmapDetector

State = dict[str, Tensor]


@torch.no_grad()
def inherit(model: nn.Module, parent: nn.Module) -> None:
    """Copy each of the parent's tensors to the one of the same name, as far as both reach.

    A narrower layer thus gets the first channels, and in our own detector those are the strongest.
    What is added to our own detector has no effect at first, so it starts as good as its parent.
    """
    given, state = dict(parent.state_dict()), model.state_dict()
    if isinstance(parent, HeatmapDetector) and isinstance(model, HeatmapDetector):
        _sort_channels(given, parent)
        given = _with_narrowers_moved(given, round(math.log2(parent.stride / model.stride)))
        _silence_additions(state, given, model)
    for name, own in state.items():
        if torch.is_tensor(own) and name in given and own.ndim == given[name].ndim:
            shared = tuple(map(slice, map(min, own.shape, given[name].shape)))
            own[shared] = given[name][shared]
    model.load_state_dict(state)  # so that layers drop what they have cached


def _silence_additions(state: State, given: State, model: HeatmapDetector) -> None:
    """The parent's channels ignore the new ones, and a new residual layer adds zero."""
    for name, own in state.items():
        if own.ndim == 4 and name in given:
            own[: len(given[name])] = 0
    for level, stage in enumerate(model.stages):
        for n in range(1, len(list(stage.children()))):
            if (name := f"stages.{level}.{n}.norm.weight") not in given:
                state[name].zero_()


def _sort_channels(state: State, model: HeatmapDetector) -> None:
    """Put the strongest channels first, which leaves the network's function as it is.

    A channel's strength is its scale in batch normalisation, times the weights that read it.
    """
    for writers, readers in _channel_groups(model):
        scale = sum(state[f"{layer}.norm.weight"].abs() for layer in writers)
        read = sum(state[f"{conv}.weight"].square().sum((0, 2, 3)) for conv in readers)
        order = torch.as_tensor(scale * read**0.5).argsort(descending=True)
        for name, tensor in state.items():
            if tensor.ndim and name.rsplit(".", 2)[0] in writers:
                state[name] = tensor[order]
        for conv in readers:
            state[f"{conv}.weight"] = state[f"{conv}.weight"][:, order]


def _channel_groups(model: HeatmapDetector) -> list[tuple[list[str], list[str]]]:
    """The layers whose outputs are added up, each time with the convolutions that read the sum."""
    head = [f"head.{n}" for n in range(len(model.head))]
    after_head = [*(f"{layer}.conv" for layer in head), "output"]
    groups = [(["stem"], ["stages.0.0.conv"])]
    groups += [([layer], [conv]) for layer, conv in zip(head, after_head[1:], strict=True)]
    finest = len(model.stages) - 1 - len(model.narrowers)
    for level, stage in enumerate(model.stages):
        writers = [f"stages.{level}.{n}" for n, _ in enumerate(stage.children())]
        readers = [f"{layer}.conv" for layer in writers[1:]]
        if level + 1 < len(model.stages):
            readers.append(f"stages.{level + 1}.0.conv")
            writers += [f"narrowers.{level - finest}"] * (level >= finest)
        if level >= finest:
            readers.append(
                f"narrowers.{level - finest - 1}.conv" if level > finest else after_head[0]
            )
        groups.append((writers, readers))
    return groups


def _with_narrowers_moved(state: State, shift: int) -> State:
    """They are numbered from the output level, which is finer for smaller images."""
    return {
        re.sub(r"(?<=^narrowers\.)\d+", lambda number: str(int(number[0]) + shift), name): tensor
        for name, tensor in state.items()
    }
