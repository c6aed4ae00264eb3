"""torchvision's own mobile detectors, with anchors that fit the data.

Their tensors keep torchvision's names and shapes, so that its pretrained weights fit. Building
one downloads nothing.
"""

from functools import partial

import numpy as np
from torch import nn
from torchvision.models.detection import (
    fasterrcnn_mobilenet_v3_large_320_fpn,
    ssdlite320_mobilenet_v3_large,
)
from torchvision.models.detection.anchor_utils import AnchorGenerator, DefaultBoxGenerator

from optuna_glowworm.detection.models.task import Task

_LEAST_SCORE = 0.02
_LEAST_ANCHOR = 4.0  # pixels; torchvision rounds an anchor's corners


def build_ssdlite(task: Task, *, anchor_scale: float) -> nn.Module:
    model = ssdlite320_mobilenet_v3_large(
        weights_backbone=None,
        num_classes=task.num_classes,
        # With the stock momentum, a short trial ends before the statistics settle.
        norm_layer=partial(nn.BatchNorm2d, eps=1e-3, momentum=0.2),
        score_thresh=_LEAST_SCORE,
        topk_candidates=100,
        detections_per_img=100,
    )
    model.transform.fixed_size = (task.image_size, task.image_size)
    sizes = _anchor_sizes(task, anchor_scale, 7)  # one for each level, and the last one's bound
    model.anchor_generator = DefaultBoxGenerator(
        model.anchor_generator.aspect_ratios, scales=[size / task.image_size for size in sizes]
    )
    return model


def build_faster_rcnn(task: Task, *, anchor_scale: float, proposals: int) -> nn.Module:
    """``proposals`` regions of each image reach the second stage, where most of the time goes."""
    model = fasterrcnn_mobilenet_v3_large_320_fpn(
        weights_backbone=None,
        num_classes=task.num_classes,
        min_size=task.image_size,
        max_size=task.image_size,
        rpn_score_thresh=0.0,
        rpn_post_nms_top_n_test=proposals,
        rpn_pre_nms_top_n_train=500,
        rpn_post_nms_top_n_train=200,
        box_batch_size_per_image=64,  # the stock 512 suit COCO's crowds and a GPU
        box_score_thresh=_LEAST_SCORE,
    )
    stock = model.rpn.anchor_generator
    sizes = [_anchor_sizes(task, anchor_scale, len(level)) for level in stock.sizes]
    model.rpn.anchor_generator = AnchorGenerator(sizes, stock.aspect_ratios)
    return model


def _anchor_sizes(task: Task, scale: float, count: int) -> tuple[float, ...]:
    """From ``scale`` times the small boxes to beyond the large. Stock anchors miss small ones."""
    smallest = max(scale * task.small_box, _LEAST_ANCHOR)
    largest = max(min(1.5 * task.large_box, task.image_size), 2 * smallest)
    return tuple(np.geomspace(smallest, largest, count).tolist())
