"""A detector as one ONNX graph, from an image's own pixels to boxes in them."""

import io
import warnings
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from optuna_glowworm.detection.models.inference import not_doubles

IMAGE, MIN_SCORE = "image", "min_score"
OUTPUTS = ("boxes", "scores", "labels")
_OPSET = 18


def traced(model: nn.Module, image_size: int, pixels: np.ndarray) -> bytes:
    """The graph of ``pixels``' path through a CPU model, with the inputs IMAGE and MIN_SCORE."""
    whole = _Whole(model, image_size).eval()
    file: Any = io.BytesIO()
    with warnings.catch_warnings(), torch.no_grad():
        # torchvision's own models raise dozens, so they tell nothing. The graph is tested instead.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            whole,
            (torch.from_numpy(pixels), torch.tensor(0.0)),
            file,
            dynamo=False,  # the exporter for which torchvision's detectors are written
            opset_version=_OPSET,
            input_names=[IMAGE, MIN_SCORE],
            output_names=list(OUTPUTS),
            dynamic_axes={IMAGE: {0: "height", 1: "width"}}
            | {name: {0: "objects"} for name in OUTPUTS},
        )
    return file.getvalue()


class _Whole(nn.Module):
    """What :meth:`Detector.predict` does, in tensors alone."""

    def __init__(self, model: nn.Module, image_size: int) -> None:
        super().__init__()
        self.model = model
        self.image_size = image_size

    def forward(self, image: Tensor, min_score: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        size = torch._shape_as_tensor(image)[:2].double()
        longer_side = size.new_tensor(self.image_size)
        # Multiplied first: OpenVINO turns a constant's quotient upside down.
        fitted = (size * longer_side / size.max()).round().float().clamp(min=1)
        # The width first, as Pillow does, since each pass rounds. Matrices transpose fastest.
        height: Any = fitted.long()[0]  # a tensor, or the trace would fix it
        width: Any = fitted.long()[1]
        columns = _resized(image.flatten(1).t().reshape(image.shape[1], -1), width)
        rows = _resized(columns.reshape(3 * width, -1).t(), height)
        [found] = self.model([rows.reshape(height, width, 3).permute(2, 0, 1) / 255])

        scores, order = found["scores"].sort(descending=True)
        boxes, labels = found["boxes"][order], found["labels"][order]
        keep = (labels > 0) & (scores >= min_score) & (boxes.sum(1) + scores).isfinite()
        boxes, scores, labels = boxes[keep], scores[keep], labels[keep]
        keep = not_doubles(boxes, labels)
        scale = (size.float() / fitted)[[1, 0, 1, 0]]
        return (boxes * scale)[keep], scores[keep], labels[keep] - 1


def _resized(pixels: Tensor, n_rows: Any) -> Tensor:
    """Pillow's bilinear resizing, of a matrix to ``n_rows``.

    ONNX's own Resize would do, but OpenVINO ignores its ``antialias`` and so loses fine detail.
    """
    before = torch._shape_as_tensor(pixels)[0].float()
    step = before / n_rows
    reach = step.clamp(min=1)
    centres = (torch.arange(n_rows)[:, None] + 0.5) * step - 0.5
    rows = (centres - reach).floor() + 1 + torch.arange((2 * reach).ceil().long())
    weights = (1 - (rows - centres).abs() / reach).clamp(min=0) * (rows >= 0) * (rows < before)
    weights = weights / weights.sum(1, keepdim=True)
    nearby = pixels[rows.clamp(min=0).minimum(before - 1).long()].float()
    return (weights[:, None] @ nearby + 0.5).floor().flatten(1)
