"""What is printed under the table: what to know of the peaks, and what to do about it."""

import re
from collections.abc import Iterator

import numpy as np
from scipy.stats import ks_2samp

from optuna_glowworm.model.spacing import Spacing
from optuna_glowworm.peaks.evidence import Evidence
from optuna_glowworm.peaks.fitted import FittedStudy
from optuna_glowworm.peaks.gain import gain_notes
from optuna_glowworm.peaks.listing import Listing
from optuna_glowworm.peaks.race import BY_CHANCE, Race
from optuna_glowworm.peaks.result import Peak
from optuna_glowworm.peaks.smoothed import SmoothedObjective
from optuna_glowworm.peaks.table import cell
from optuna_glowworm.studies.space import Space
from optuna_glowworm.studies.visited import Visited

# A look at the whole space takes so many settings. A climb takes at least as many again, and so
# many for each parameter that may matter.
_FIRST_LOOK, _TRIALS_PER_AXIS = 10, 3
# A number is free to choose only if good settings come this near to both ends of its range.
_NEAR_AN_END = 0.2
# The best setting is at an end within this share of the range, and the slope is taken over it.
_AT_AN_END = 0.04
# In a range from near 0 to 1, only the name tells a share from a weight that could be larger.
_LEAST_SHARE = 0.05
_SHARE = re.compile(
    r"(?i)ratio(?!n)|frac|share|prop|prob|sample(?!s)|drop|momentum|beta|smooth|quantile"
    r"|max_(features|samples)|flip|mosaic|mixup|(^|_)p($|_)"
)
_KINDS = {
    "summit": "the best in its basin",
    "alternative": "a distant setting on a better peak's slope",
    "front": "no other setting is better without being worse in some objective",
    "behind": "really different, but off the front",
    "copy": "another peak but for parameters that showed no effect",
}


def _too_short(fitted: FittedStudy) -> Iterator[str]:
    """How many more trials it takes to have both looked round and climbed, if any are untried."""
    points, varies = fitted.seen.points[fitted.results], fitted.history.space.varies
    axes = (~np.isnan(points) & varies & ~fitted.idle).sum(axis=1).mean()
    wanted = _FIRST_LOOK + max(_FIRST_LOOK, round(_TRIALS_PER_AXIS * axes)) - len(fitted.seen)
    if wanted <= 0:
        return
    tried, rng = fitted.history.tried()[0], np.random.default_rng(0)
    if Visited(tried).escape({}, (), {}, rng) is not None:
        yield (
            "This study is too short to have searched widely. "
            f"Run at least {wanted} more trial{'s' * (wanted > 1)} to look for other peaks."
        )


def _free_to_choose(fitted: FittedStudy) -> Iterator[str]:
    """The parameters with no effect on the values, nor on whether a trial gives one."""
    seen, space, idle = fitted.seen, fitted.history.space, fitted.idle
    if idle.any() and seen.stopped.any():  # An effect may show only late in a run.
        idle = idle & SmoothedObjective(space, seen.take(~seen.stopped), fitted.radius, 0).idle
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


def _ranges_to_widen(space: Space, evidence: Evidence) -> Iterator[str]:
    """The ends at which the best setting lies, and towards which the trials still improve."""
    for axis, (name, own) in enumerate(zip(space.names, space.axes, strict=True)):
        if own.categorical or own.levels == 1 or name in space.floating:
            continue
        if (end := float(evidence.best[axis] > 0.5)) and _SHARE.search(name):
            # The searches give a listed value as its position, which hides whether it is 1.
            is_natural = own.high == 1 or (own.low, own.step) == (0, 1)
        elif end:
            looks_like_a_share = own.low >= _LEAST_SHARE and not own.log
            is_natural = own.high == 1 and (own.step == 1 or looks_like_a_share)
        else:
            is_natural = own.low == 0 or own.low == own.step == 1
        inside = abs(end - max(_AT_AN_END, 1 / ((own.levels or np.inf) - 1)))
        at_end = abs(evidence.best[axis] - end) <= _AT_AN_END
        if at_end and not is_natural and evidence.rise(axis, end, inside):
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


def notes_on(peaks: list[Peak], listing: Listing, fresh: Race | None = None) -> Iterator[str]:
    fitted, seen, sign = listing.fitted, listing.fitted.seen, listing.fitted.history.signs[0]
    # The estimate for a stopped run counts only if its reports are of the objective.
    losses = seen.losses[seen.valued & ~(seen.stopped & np.isnan(fitted.last_reports))]
    if len(losses) > 1 and not np.ptp(losses):
        which = "finished setting" if seen.stopped.any() else "setting"
        value = cell(float(sign * losses[0]), 6)
        yield f"Nothing was learnt: every {which} scored {value}. Check what the objective returns."
        return
    evidence = Evidence(listing)
    yield from gain_notes(listing, evidence, fresh)
    if ends := ", ".join(_ranges_to_widen(fitted.history.space, evidence)):
        yield f"Values still improve at the end of the range of {ends}. Widen it if you can."
    if free := ", ".join(map(cell, _free_to_choose(fitted))):
        yield f"No effect seen: {free}. Fix or choose these as suits you."
    yield from _left_out(listing)
    # Whoever starts from a default means to search near it.
    if not (fitted.defaults or fitted.misspelt):
        yield from _too_short(fitted)
    bar, default = listing.selection.threshold, listing.default
    is_default = default is not None and bar == listing.values[default, 0]
    weak = "scored worse than the default" if is_default else "scored far from the best"
    costs = ", and is no cheaper" if listing.selection.has_costs else ""
    weak += f" (past {cell(float(sign * bar), 6)}){costs}"
    shown, words = {peak.kind for peak in peaks}, _KINDS | {"weak": weak}
    yield " ".join(f"{kind}: {meaning}." for kind, meaning in words.items() if kind in shown)
