"""All of a study's latencies are timed on one kind of device, against one yardstick."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import optuna
import torch

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.inference import pick_device
from optuna_glowworm.detection.study.trained import Trained, models_of
from optuna_glowworm.detection.training.latency import yardstick_ms

_TIMING = "trial plan"  # the study's attribute, under the name that release 0.2 gave it
_TIMING_SECONDS, _TIMING_SHARE = 3.0, 0.003  # the most for the yardstick; share of the budget


class Scale(NamedTuple):
    device: torch.device
    reference_ms: float  # the yardstick's time when the study began


def latency_scale(
    study: optuna.Study,
    device: torch.device,
    seconds_left: float,
    time_again: Callable[[Trained, Scale], float],
) -> Scale:
    """The study's scale, or else a new one on ``device``.

    If the study's own device is not available here, all its models are timed again.
    """
    timing = study.user_attrs.get(_TIMING, {})
    try:
        kind = timing.get("device", device.type)
        first = device if kind == device.type else pick_device(kind)
    except DetectionError:
        first = None
    if first and "reference_ms" in timing:
        scale = Scale(first, timing["reference_ms"])
    else:
        seconds = min(_TIMING_SECONDS, _TIMING_SHARE * seconds_left)
        scale = Scale(device, yardstick_ms(device, seconds))
    for model in [] if first else models_of(study):
        replace(model, costs=model.costs | {"latency_ms": time_again(model, scale)}).store(study)
    study.set_user_attr(_TIMING, {"device": scale.device.type, "reference_ms": scale.reference_ms})
    return scale
