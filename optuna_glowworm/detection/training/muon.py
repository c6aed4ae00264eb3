"""Muon (Jordan et al. 2024): momentum whose step has the same length in every direction.

torch's own takes no convolutions, and works in bfloat16, which most processors only emulate.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.9
# A step's root mean square, over the learning rate. AdamW's is about 0.2; the network learns
# classes faster up to this, and no faster beyond.
_STEP = 0.5
# The authors' polynomial, which takes singular values of 0.002 to 1 to about 1 in five rounds.
_POLYNOMIAL, _ROUNDS = (3.4445, -4.775, 2.0315), 5


class Muon(torch.optim.Optimizer):
    """For the weights of hidden layers, each read as a matrix with a row for each output."""

    def __init__(self, weights: Sequence[Tensor], weight_decay: float) -> None:
        by_rows = defaultdict(list)
        for weight in weights:
            by_rows[len(weight)].append(weight)
        groups = [{"params": group} for group in by_rows.values()]
        super().__init__(groups, {"lr": 0.0, "weight_decay": weight_decay})
        for weight in weights:
            self.state[weight]["momentum"] = torch.zeros_like(weight)

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            weights = [weight for weight in group["params"] if weight.grad is not None]
            directions, rate = [], group["lr"]
            for weight in weights:
                momentum = self.state[weight]["momentum"].lerp_(weight.grad, 1 - _MOMENTUM)
                directions.append(weight.grad.lerp(momentum, _MOMENTUM).flatten(1))
            for weight, step in zip(
                weights, orthogonalised(directions) if weights else [], strict=True
            ):
                weight.mul_(1 - rate * group["weight_decay"])
                weight.sub_(
                    step.view(weight.shape), alpha=rate * _STEP * math.sqrt(max(step.shape))
                )


def orthogonalised(matrices: Sequence[Tensor]) -> list[Tensor]:
    """Matrices of equal height, with their singular values brought near 1 by Newton and Schulz.

    The rounds work on the Gram matrices, which are far smaller and all of one shape.
    """
    scaled = [matrix / (matrix.norm() + 1e-7) for matrix in matrices]
    gram = torch.stack([matrix @ matrix.T for matrix in scaled])
    constant, linear, square = _POLYNOMIAL
    product = None
    for remaining in reversed(range(_ROUNDS)):
        factor = torch.baddbmm(gram, gram, gram, beta=linear, alpha=square)
        factor.diagonal(dim1=1, dim2=2).add_(constant)
        product = factor if product is None else factor @ product
        if remaining:
            gram = factor @ gram @ factor
    assert product is not None
    return [left @ matrix for left, matrix in zip(product, scaled, strict=True)]
