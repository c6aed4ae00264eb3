"""Whether a training is past recovery."""

import math

from torch import nn


def has_diverged(score: float, *objects: object) -> bool:
    """Whether the weights are NaN. A NaN score alone can pass, as after an overflow in float16."""
    modules = (module for module in objects if isinstance(module, nn.Module))
    weights = (weight for module in modules for weight in module.parameters())
    return not math.isfinite(score) and any(weight.isnan().any() for weight in weights)
