"""Samplers and pruners by name."""

from collections.abc import Callable

import numpy as np
from optuna import pruners, samplers

from optuna_glowworm import samplers as ours
from optuna_glowworm.pruning import GlowwormPruner

_OPTUNAS: dict[str, type[samplers.BaseSampler]] = {
    "tpe": samplers.TPESampler,
    "random": samplers.RandomSampler,
    "gp": samplers.GPSampler,
}
_OURS = {
    name.removesuffix("Sampler").lower(): getattr(ours, name)
    for name in ours.__all__
    if name.endswith("Sampler")
}
DEFAULT_TRIALS = 40
SAMPLERS = (*_OURS, *_OPTUNAS)
PRUNERS = ("glowworm", "median", "quartile", "none")


def derived_seed(seed: int, *numbers: int) -> int:
    return int(np.random.SeedSequence([seed, *numbers]).generate_state(1)[0])


def sampler_source(
    sampler: str | samplers.BaseSampler, seed: int, n_peaks: int, n_trials: int | None
) -> Callable[[int], samplers.BaseSampler]:
    """A function from a trial's number to the sampler for it."""
    if isinstance(sampler, samplers.BaseSampler):
        return lambda number: sampler
    if sampler in _OPTUNAS:
        # With one seed throughout, these would repeat their trials in every resume and worker.
        kind: Callable[..., samplers.BaseSampler] = _OPTUNAS[sampler]
        return lambda number: kind(seed=derived_seed(seed, number))
    hint = (
        {"n_peaks": n_peaks} if sampler == "glowworm" else {"n_trials": n_trials or DEFAULT_TRIALS}
    )
    made = _OURS[sampler](seed=seed, **hint)
    return lambda number: made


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
    kinds: tuple[type, ...] = (ours.GlowwormSampler, samplers.NSGAIISampler, *_OPTUNAS.values())
    return (sampler in ("glowworm", *_OPTUNAS) or isinstance(sampler, kinds)) and (
        pruner in (None, "glowworm", "none")
        or isinstance(pruner, GlowwormPruner | pruners.NopPruner)
    )
