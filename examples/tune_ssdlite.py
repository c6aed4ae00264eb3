"""Tune a stock torchvision model, SSDlite on MobileNetV3. Copy this file to tune your own.

    python examples/tune_ssdlite.py --data my_export --image-size 320 --weights ssdlite.pth

It has the flags of tune_detector.py, and downloads nothing. Without ``--weights`` it trains from
scratch, for which a model of this size needs many epochs.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

from optuna.distributions import FloatDistribution, IntDistribution
from torch import nn
from torchvision.models.detection import ssdlite320_mobilenet_v3_large
from torchvision.models.detection.anchor_utils import DefaultBoxGenerator

from optuna_glowworm.detection import Recipe, Task, main


def build(params: Mapping[str, Any], task: Task) -> nn.Module:
    model = ssdlite320_mobilenet_v3_large(
        weights_backbone=None,
        num_classes=task.num_classes,
        # The stock momentum is so low that a short trial ends before the statistics settle.
        norm_layer=partial(nn.BatchNorm2d, eps=1e-3, momentum=0.2),
        nms_thresh=params["nms_thresh"],
        score_thresh=0.02,
        detections_per_img=100,
    )
    model.transform.fixed_size = (task.image_size, task.image_size)
    # The stock boxes start at a fifth of the image, too large for small objects.
    smallest = params["smallest_box"] * task.small_box / task.image_size
    largest = max(2 * smallest, 1.5 * task.large_box / task.image_size)
    model.anchor_generator = DefaultBoxGenerator(
        [[2, 3]] * 6, min_ratio=min(smallest, 0.3), max_ratio=min(largest, 0.95)
    )
    return model


SSDLITE = Recipe(
    name="ssdlite",
    space={
        # The training loop reads these five.
        "lr": FloatDistribution(3e-4, 1e-2, log=True),
        "weight_decay": FloatDistribution(1e-4, 0.1, log=True),
        "batch_size": IntDistribution(4, 16, log=True),
        "zoom": FloatDistribution(0.0, 0.5),
        "light": FloatDistribution(0.0, 0.5),
        # build() reads these two.
        "smallest_box": FloatDistribution(0.7, 1.5),
        "nms_thresh": FloatDistribution(0.35, 0.65),
    },
    build=build,
)

if __name__ == "__main__":
    raise SystemExit(main(SSDLITE))
