"""What is printed under the table: what to know of the peaks, and what to do about it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from optuna.trial import FrozenTrial
from scipy.stats import ks_2samp

from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.peaks.evidence import BY_CHANCE, Evidence
from optuna_glowworm.peaks.gain import gain_notes
from optuna_glowworm.peaks.listing import Listing
from optuna_glowworm.peaks.result import Peak
from optuna_glowworm.peaks.table import cell
from optuna_glowworm.studies.space import axis_of

# A look at the whole space takes so many settings. A climb takes at least as many again, and so
# many for each parameter that may matter.
_FIRST_LOOK, _TRIALS_PER_AXIS = 10, 3
# A number is free to choose only if good settings come this near to both ends of its range.
_NEAR_AN_END = 0.2
# The best setting is at an end within this share of the range, and the slope is taken over it.
_AT_AN_END = 0.04
# In a range from 0 to 1, only the name tells a share from a weight that could be larger.
_SHARE = re.compile(
    r"(?i)ratio(?!n)|frac|share|prop|prob|sample|drop|momentum|beta|smooth|quantile|max_features"
    r"|flip|mosaic|mixup|(^|_)p($|_)"
)
_KINDS = {
    "summit": "the best in its basin",
    "alternative": "a distant setting on a better peak's slope",
    "front": "no other setting is better without being worse in some objective",
    "behind": "really different, but off the front",
    "copy": "another peak but for parameters that showed no effect",
}


def _trials_wanted(listing: Listing) -> int:
    """How many more trials it takes to have both looked round and climbed."""
    fitted = listing.fitted
    points, varies = fitted.seen.points[fitted.results], fitted.history.space.varies
    axes = (~np.isnan(points) & varies & ~fitted.idle).sum(axis=1).mean()
    wanted = _FIRST_LOOK + max(_FIRST_LOOK, round(_TRIALS_PER_AXIS * axes)) - len(fitted.seen)
    return wanted if wanted > 0 and not _are_exhaustive(fitted.trials) else 0


def _are_exhaustive(trials: Sequence[FrozenTrial]) -> bool:
    """Whether every parameter has had all its values, after any values of the earlier ones."""
    seen: dict[tuple[object, ...], set[float]] = defaultdict(set)
    for trial in trials:
        path: tuple[object, ...] = ()
        for name, distribution in trial.distributions.items():
            path += (name, axis_of(distribution).levels)
            seen[path].add(value := distribution.to_internal_repr(trial.params[name]))
            path += (value,)
    return all(len(values) == path[-1] for path, values in seen.items())


def _free_to_choose(listing: Listing) -> Iterator[str]:
    """The parameters with no effect on the values, nor on whether a trial gives one."""
    fitted, seen, space = listing.fitted, listing.fitted.seen, listing.fitted.history.space
    idle = fitted.idle
    if idle.any() and seen.stopped.any():  # An effect may show only late in a run.
        idle = idle & fitted.idle_when_complete
    lost = seen.lost | ~seen.feasible
    for axis in np.flatnonzero(idle):
        column = seen.points[:, axis]
        # A model can put a few ruined runs at one end down to their other parameters.
        good = column[seen.losses <= np.nanmedian(seen.losses)]
        spans = (good <= _NEAR_AN_END).any() and (good >= 1 - _NEAR_AN_END).any()
        sides = [column[side & ~np.isnan(column)] for side in (lost, ~lost)]
        loses = min(map(len, sides)) > 1 and ks_2samp(*sides, method="asymp").pvalue < BY_CHANCE
        if (spans or space.categorical[axis]) and not loses:
            yield space.names[axis]


def _ranges_to_widen(listing: Listing, evidence: Evidence) -> Iterator[str]:
    """The ends at which the best setting lies, and towards which the trials still improve."""
    history = listing.fitted.history
    best = listing.fitted.seen.points[listing.rows[listing.places[0]]]
    for axis, (name, own) in enumerate(zip(history.space.names, history.space.axes, strict=True)):
        if own.categorical or own.levels == 1 or name in history.space.floating:
            continue
        if (end := float(best[axis] > 0.5)) and _SHARE.search(name):
            # The searches give a listed value as its position, which hides whether it is 1.
            is_natural = own.high == 1 or (own.low, own.step) == (0, 1)
        elif end:
            is_natural = own.high == 1 and (own.step == 1 or (own.low > 0 and not own.log))
        else:
            is_natural = own.low == 0 or own.low == own.step == 1
        inside = abs(end - max(_AT_AN_END, 1 / ((own.levels or np.inf) - 1)))
        at_end = abs(best[axis] - end) <= _AT_AN_END
        if at_end and not is_natural and evidence.rise(best, axis, end, inside):
            yield f"{cell(name)} ({'upper' if end else 'lower'})"


def _left_out(listing: Listing) -> Iterator[str]:
    """The largest of some smaller distances at which most strong settings would be listed."""
    fitted, weak, losses = listing.fitted, listing.selection.weak, listing.values[:, 0]
    if listing.selection.has_costs or listing.selection.threshold == np.inf:
        return
    strong = np.flatnonzero(~weak & (losses <= losses.min() + listing.tolerance))
    points = fitted.seen.points[listing.rows[strong[np.argsort(losses[strong], kind="stable")]]]
    radii = [float(cell(share * fitted.radius, 2)) for share in (0.75, 0.5, 0.25, 0.1)]
    spacings = (Spacing(fitted.history.space, radius, fitted.idle) for radius in radii)
    counts = [len(spacing.spread(points, listing.count)) for spacing in spacings]
    if max(counts) > (~weak[listing.places]).sum():
        radius = radii[int(np.argmax(counts))]
        yield f"Strong settings were left out as too near. To list them, use min_distance={radius}."


def notes_on(peaks: list[Peak], listing: Listing, confirmed: bool | None = None) -> Iterator[str]:
    fitted, seen, sign = listing.fitted, listing.fitted.seen, listing.fitted.history.signs[0]
    if seen.valued.sum() > 1 and not np.ptp(seen.losses[seen.valued]):
        value = cell(float(sign * np.nanmin(seen.losses)), 6)
        yield f"Nothing was learnt: every setting scored {value}. Check what the objective returns."
        return
    anchors = listing.rows[[p for p in (listing.places[0], listing.default) if p is not None]]
    # A stopped run's value is a guess from its early steps, and no ground for a claim.
    losses = np.where(seen.stopped, np.nan, seen.losses)
    evidence = Evidence(fitted.history.space, seen.points, losses, anchors.tolist())
    yield from gain_notes(listing, evidence, confirmed)
    if ends := ", ".join(_ranges_to_widen(listing, evidence)):
        yield f"Values still improve at the end of the range of {ends}. Widen it if you can."
    if free := ", ".join(map(cell, _free_to_choose(listing))):
        yield f"No effect seen: {free}. Fix or choose these as suits you."
    yield from _left_out(listing)
    # Whoever starts from a default means to search near it.
    if not (fitted.defaults or fitted.misspelt) and (wanted := _trials_wanted(listing)):
        yield (
            "This study is too short to have searched widely. "
            f"Run at least {wanted} more trial{'s' * (wanted > 1)} to look for other peaks."
        )
    bar, default = listing.selection.threshold, listing.default
    is_default = default is not None and bar == listing.values[default, 0]
    weak = "scored worse than the default" if is_default else "scored far from the best"
    costs = ", and is no cheaper" if listing.selection.has_costs else ""
    weak += f" (past {cell(float(sign * bar), 6)}){costs}"
    shown, words = {peak.kind for peak in peaks}, _KINDS | {"weak": weak}
    yield " ".join(f"{kind}: {meaning}." for kind, meaning in words.items() if kind in shown)
