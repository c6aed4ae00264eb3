"""A lean detector: one map of objects' centres, and a box and a class at each of its cells.

It follows CenterNet (Zhou et al. 2019, arXiv:1904.07850) and TTFNet (Liu et al. 2020,
arXiv:1909.00700). With one output level and no anchors, it has next to no fixed overhead.
"""

import math
from functools import cache
from itertools import pairwise
from typing import Any, Self

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.nn.utils.fusion import fuse_conv_bn_weights
from torchvision.ops import box_iou, clip_boxes_to_image, nms

from optuna_glowworm.detection.models.contrast import local_contrast
from optuna_glowworm.detection.models.heatmap_loss import CLASSES, SCORE, boxes_at, heatmap_losses
from optuna_glowworm.detection.models.task import Task

_STRIDES = (4, 8, 16, 32, 64)
_MULTIPLE = 32  # of which images' sides are padded to be; more would make small images no cheaper
_FIRST_SCORE = 0.01  # of every cell before training, since nearly all are background
_LEAST_SCORE = 0.05  # fainter cells add nothing to the mAP, and up to half to a small model's time
# On flat ground cells tie, and each runtime's rounding would pick other boxes. A slope decides.
_TILTS = (5e-5, 3.1e-5)
_SAME_OBJECT = 0.5  # IoU


class HeatmapDetector(nn.Module):
    """``width`` channels, ``depth`` residual layers a stage, ``head`` layers before the output."""

    # The most boxes before and after suppression, named as in torchvision for `raise_limits`.
    topk_candidates = 500
    detections_per_img = 100

    def __init__(self, task: Task, *, width: int, depth: int, head: int) -> None:
        super().__init__()
        self._typical_box = math.sqrt(task.small_box * task.large_box)
        # The finest level costs the most, so it is only as fine as the boxes need.
        room = min(task.small_box, self._typical_box / 3)
        self.stride = max(s for s in _STRIDES[:3] if s == 4 or s <= room)
        strides = [s for s in _STRIDES if s <= max(32, task.large_box / 2)]
        self._multiple = _MULTIPLE
        self._first = strides.index(self.stride)

        channels = [max(8, width // 2), *(width * min(s // 4, 4) for s in strides)]
        depths = [depth // 2 if s == 4 else depth for s in strides]
        self.stem = _Layer(4, channels[0], stride=2)
        self.stages = nn.ModuleList(
            nn.Sequential(
                _Layer(before, after, stride=2),
                *(_Layer(after, after, residual=True) for _ in range(layers)),
            )
            for layers, (before, after) in zip(depths, pairwise(channels), strict=True)
        )
        used = channels[1 + self._first :]
        self.narrowers = nn.ModuleList(_Layer(deep, fine, size=1) for fine, deep in pairwise(used))
        self.head = nn.Sequential(*(_Layer(used[0], used[0]) for _ in range(head)))
        self.output = nn.Conv2d(used[0], CLASSES + len(task.classes), 1)
        nn.init.normal_(self.output.weight, std=0.01)
        bias = [0.0] * SCORE + [math.log(_FIRST_SCORE)] + [0.0] * len(task.classes)
        self.output.bias = nn.Parameter(torch.tensor(bias))
        self.to(memory_format=torch.channels_last)

    def get_extra_state(self) -> Tensor:
        return torch.tensor(self._multiple)

    def set_extra_state(self, state: Tensor) -> None:
        self._multiple = int(state)

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *args: Any) -> None:
        # Weights before version 3 were trained on images padded to the coarsest stride.
        state.setdefault(f"{prefix}_extra_state", torch.tensor(_STRIDES[len(self.stages) - 1]))
        super()._load_from_state_dict(state, prefix, *args)

    def hidden_weights(self) -> list[Tensor]:
        convolutions = (layer.conv for layer in self.modules() if isinstance(layer, _Layer))
        return [conv.weight for conv in convolutions if conv.weight.requires_grad]

    def forward(
        self, images: list[Tensor], targets: list[dict[str, Tensor]] | None = None
    ) -> dict[str, Tensor] | list[dict[str, Tensor]]:
        if not self.training:
            # One by one, so that an image's boxes never depend on the sizes of the others.
            return [self._detect(image) for image in images]
        assert targets is not None
        height, width = (max(image.shape[axis] for image in images) for axis in (1, 2))
        batch = torch.stack([self._padded(image, height, width) for image in images])
        with torch.autocast("cpu", enabled=batch.is_cpu and _has_bfloat16()):
            features = self._features(batch)
        maps = self.output(features.float())
        return heatmap_losses(maps, targets, self.stride, self._typical_box)

    def _padded(self, image: Tensor, height: int, width: int) -> Tensor:
        step = self._multiple
        right = (width + step - 1) // step * step - image.shape[2]
        below = (height + step - 1) // step * step - image.shape[1]
        return F.pad(image, (0, right, 0, below), mode="replicate")

    def _features(self, batch: Tensor) -> Tensor:
        planes = torch.cat([(batch - 0.5) * 4, local_contrast(batch)], 1)
        x = self.stem(planes.contiguous(memory_format=torch.channels_last))
        levels = []
        for stage in self.stages:
            x = stage(x)
            levels.append(x)
        finer = zip(levels[self._first : -1], self.narrowers, strict=True)
        for level, narrower in reversed(list(finer)):
            x = level + F.interpolate(narrower(x), level.shape[2:])
        return self.head(x)

    def _detect(self, image: Tensor) -> dict[str, Tensor]:
        height, width = image.shape[1:]
        maps = self.output(self._features(self._padded(image, height, width)[None]))[0]
        rows, columns = torch.where(maps[SCORE] > math.log(_LEAST_SCORE))
        logits = maps[SCORE][rows, columns] - _TILTS[0] * rows - _TILTS[1] * columns
        order = logits.argsort(descending=True)[: self.topk_candidates]
        rows, columns = rows[order], columns[order]
        cells = maps.permute(1, 2, 0)[rows, columns]
        boxes = boxes_at(cells[:, :SCORE], rows, columns, self.stride, self._typical_box)
        scores = logits[order].sigmoid()
        keep = nms(boxes, scores, _SAME_OBJECT)[: self.detections_per_img]
        # The cells that see one object vote on its box and class.
        votes = (box_iou(boxes[keep], boxes) > _SAME_OBJECT) * scores.square()
        votes = votes / votes.sum(1, keepdim=True)
        chances, labels = (votes @ cells[:, CLASSES:].softmax(1)).max(1)
        boxes = clip_boxes_to_image(votes @ boxes, (height, width))
        return {"boxes": boxes, "scores": scores[keep] * chances, "labels": labels + 1}


class _Layer(nn.Module):
    """Convolution, batch normalisation and ReLU. For evaluation the first two are folded."""

    _weight: Tensor | None
    _bias: Tensor | None

    def __init__(
        self, before: int, after: int, *, size: int = 3, stride: int = 1, residual: bool = False
    ) -> None:
        super().__init__()
        self.conv = nn.Conv2d(before, after, size, stride, size // 2, bias=False)
        self.norm = nn.BatchNorm2d(after)
        self._residual = residual
        self.register_buffer("_weight", None, persistent=False)
        self.register_buffer("_bias", None, persistent=False)

    def train(self, mode: bool = True) -> Self:
        if not mode:
            self._fold()
        return super().train(mode)

    def _load_from_state_dict(self, *args: Any, **kwargs: Any) -> None:
        super()._load_from_state_dict(*args, **kwargs)
        self._weight = self._bias = None

    def _fold(self) -> None:
        norm: Any = self.norm
        folded = fuse_conv_bn_weights(
            self.conv.weight,
            None,
            norm.running_mean,
            norm.running_var,
            norm.eps,
            norm.weight,
            norm.bias,
        )
        self._weight, self._bias = (tensor.detach() for tensor in folded)

    def forward(self, x: Tensor) -> Tensor:
        if self.training or self._weight is None:
            y = self.norm(self.conv(x))
        else:
            y = F.conv2d(x, self._weight, self._bias, self.conv.stride, self.conv.padding)
        return (y.add_(x) if self._residual else y).relu_()


@cache
def _has_bfloat16() -> bool:
    """Whether the processor multiplies such numbers itself. Emulated, they are slow."""
    return getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
