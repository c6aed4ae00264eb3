"""Running a model on pixels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torchvision.ops import box_iou

from optuna_glowworm.detection.data.dataset import MOST_DETECTIONS
from optuna_glowworm.detection.errors import DetectionError

# IoU. A double nearly always has the very same box, and a rider and a bicycle seldom come as close.
_SAME_OBJECT = 0.6
_CANDIDATES = 5  # boxes before non-maximum suppression, for each one after it


class Found(NamedTuple):
    boxes: np.ndarray
    scores: np.ndarray
    labels: np.ndarray


def pick_device(name: str | None) -> torch.device:
    """The named device, or else a CUDA GPU if there is one."""
    try:
        device = torch.device(name or ("cuda" if torch.cuda.is_available() else "cpu"))
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).splitlines()[0]
        raise DetectionError(f"cannot use the device {name!r} ({reason}); try 'cpu'") from error
    return device


def detections_needed(most_objects: int) -> int:
    """Twice the objects of the fullest image, for false boxes and for fuller images to come."""
    return min(2 * most_objects, MOST_DETECTIONS)


def raise_limits(model: nn.Module, most_objects: int) -> None:
    """Let the model return enough boxes, wherever it has limits under torchvision's names."""
    needed = detections_needed(most_objects)
    for module in model.modules():
        for name, factor in (("detections_per_img", 1), ("topk_candidates", _CANDIDATES)):
            if hasattr(module, name):
                setattr(module, name, max(getattr(module, name), factor * needed))
        for name, factor in (("_post_nms_top_n", 1), ("_pre_nms_top_n", _CANDIDATES)):
            proposals = getattr(module, name, {})  # for training and for testing
            proposals.update({mode: max(n, factor * needed) for mode, n in proposals.items()})


def is_at_limit(model: nn.Module, n_found: int) -> bool:
    return any(n_found == getattr(part, "detections_per_img", None) for part in model.modules())


def device_of(model: nn.Module) -> torch.device:
    return next(model.parameters()).device


def to_input(pixels: np.ndarray, device: torch.device) -> torch.Tensor:
    planes = torch.from_numpy(pixels.transpose(2, 0, 1).copy())
    return planes.to(device).float().div_(255)


@torch.no_grad()
def detect(model: nn.Module, images: Sequence[np.ndarray]) -> list[Found]:
    """The detections in each image, best first, without any that are background or not finite."""
    if model.training:
        model.eval()
    device = device_of(model)
    found = []
    for output in model([to_input(pixels, device) for pixels in images]):
        boxes, scores, labels = (output[key].cpu().numpy() for key in Found._fields)
        keep = np.flatnonzero((labels > 0) & np.isfinite(boxes).all(1) & np.isfinite(scores))
        keep = keep[np.argsort(-scores[keep], kind="stable")]
        found.append(Found(boxes[keep], scores[keep], labels[keep]))
    return found


def without_doubles(found: Found) -> Found:
    if len(set(found.labels.tolist())) < 2:
        return found
    keep = not_doubles(torch.tensor(found.boxes), torch.tensor(found.labels)).numpy()
    return Found(*(column[keep] for column in found))


def not_doubles(boxes: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Which detections, given best first, are not a better one's object under another name.

    torchvision's detectors suppress overlapping boxes only within a class.
    """
    rank = torch.ones_like(labels).cumsum(0)
    rivals = (rank[:, None] > rank) & (labels[:, None] != labels)
    return (rivals & (box_iou(boxes, boxes) > _SAME_OBJECT)).sum(1) == 0
