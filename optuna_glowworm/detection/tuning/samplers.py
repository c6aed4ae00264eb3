"""Samplers and pruners by name."""

from collections.abc import Callable
from typing import Any

from optuna import pruners, samplers

from optuna_glowworm import samplers as ours
from optuna_glowworm.detection.training.seeds import derived_seed
from optuna_glowworm.pruning import GlowwormPruner
from optuna_glowworm.samplers.swarm import SwarmSampler

_OPTUNAS: dict[str, Callable[..., samplers.BaseSampler]] = {
    "tpe": samplers.TPESampler,
    "random": samplers.RandomSampler,
    "gp": samplers.GPSampler,
}
_OURS = {
    name.removesuffix("Sampler").lower(): getattr(ours, name)
    for name in ours.__all__
    if name.endswith("Sampler")
}
SAMPLERS = (*_OURS, *_OPTUNAS)
PRUNERS = ("glowworm", "median", "quartile", "none")


def make_sampler(
    sampler: str | samplers.BaseSampler, seed: int, n_peaks: int, n_done: int
) -> samplers.BaseSampler:
    if isinstance(sampler, samplers.BaseSampler):
        return sampler
    if sampler in _OPTUNAS:
        # With one seed throughout, these would repeat their trials in every resume.
        return _OPTUNAS[sampler](seed=derived_seed(seed, n_done))
    return _OURS[sampler](seed=seed, n_peaks=n_peaks)


def make_pruner(
    pruner: str | pruners.BasePruner | None, n_steps: int, n_peaks: int
) -> pruners.BasePruner:
    if isinstance(pruner, pruners.BasePruner):
        return pruner
    if pruner == "none":
        return pruners.NopPruner()
    if pruner in (None, "glowworm"):
        return GlowwormPruner(n_peaks=n_peaks)
    # No trial stops before half its steps, since a slow starter may be a peak of its own.
    kept = 75.0 if pruner == "quartile" else 50.0
    return pruners.PercentilePruner(kept, n_startup_trials=8, n_warmup_steps=(n_steps + 1) // 2)


def take_two_objectives(
    sampler: str | samplers.BaseSampler, pruner: str | pruners.BasePruner | None
) -> bool:
    if isinstance(sampler, SwarmSampler) and not sampler._has_model:
        return False
    kinds: tuple[Any, ...] = (str, SwarmSampler, samplers.NSGAIISampler, *_OPTUNAS.values())
    return isinstance(sampler, kinds) and (
        pruner in (None, "glowworm", "none")
        or isinstance(pruner, GlowwormPruner | pruners.NopPruner)
    )
