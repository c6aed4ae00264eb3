"""All of a study's latencies are timed on one kind of device, against one yardstick."""

from typing import NamedTuple

import optuna
import torch

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.models.inference import pick_device
from optuna_glowworm.detection.training.latency import yardstick_ms

_TIMING = "trial plan"  # the study's attribute, under the name that release 0.2 gave it
_TIMING_SECONDS, _TIMING_SHARE = 3.0, 0.003  # the most for the yardstick; share of the budget


class Scale(NamedTuple):
    device: torch.device
    reference_ms: float  # the yardstick's time when the study began


def latency_scale(study: optuna.Study, device: torch.device, seconds_left: float) -> Scale:
    """The study's scale. If it has none yet, that of the ``device`` as it is now."""
    timing = study.user_attrs.get(_TIMING, {})
    if "reference_ms" not in timing:
        seconds = min(_TIMING_SECONDS, _TIMING_SHARE * seconds_left)
        timing = {"reference_ms": yardstick_ms(device, seconds)}
    study.set_user_attr(_TIMING, timing := {"device": device.type} | timing)
    try:
        first = device if timing["device"] == device.type else pick_device(timing["device"])
    except DetectionError as error:
        raise DetectionError(
            f"this run's latencies were timed on {timing['device']}, which is not available here; "
            "resume it where it is, or start a new run with another --out and --weights"
        ) from error
    return Scale(first, timing["reference_ms"])
