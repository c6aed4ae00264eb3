"""What is printed under the table: what to know of the peaks, and what to do about it."""

from collections.abc import Iterator

import numpy as np
import scipy

from optuna_glowworm.model.cube import Axis
from optuna_glowworm.peaks.evidence import Evidence
from optuna_glowworm.peaks.fitted import FittedStudy
from optuna_glowworm.peaks.gain import gain_notes
from optuna_glowworm.peaks.listing import Listing
from optuna_glowworm.peaks.race import BY_CHANCE, Race
from optuna_glowworm.peaks.result import Peak
from optuna_glowworm.peaks.smoothed import SmoothedObjective
from optuna_glowworm.peaks.table import cell
from optuna_glowworm.peaks.terms import Terms
from optuna_glowworm.studies.space import Space
from optuna_glowworm.studies.visited import Visited

# A look at the whole space takes so many settings. A climb takes at least as many again, and so
# many for each parameter that may matter.
_FIRST_LOOK, _TRIALS_PER_AXIS = 10, 3
# A number is free to choose only if good settings come this near to both ends of its range.
_NEAR_AN_END = 0.2
# The best setting is at an end within this share of the range, and the slope is taken over it.
_AT_AN_END = 0.04
_KINDS = {
    "summit": "the best in its basin",
    "alternative": "a distant setting on a better peak's slope",
    "front": "no other setting is better without being worse in some objective",
    "behind": "really different, but off the front",
    "copy": "another peak but for parameters that showed no effect",
}


def _too_short(fitted: FittedStudy, terms: Terms) -> Iterator[str]:
    """How many more trials it takes to have both looked round and climbed, if any are untried."""
    points, varies = fitted.seen.points[fitted.results], fitted.history.space.varies
    axes = (~np.isnan(points) & varies & ~fitted.idle).sum(axis=1).mean()
    wanted = _FIRST_LOOK + max(_FIRST_LOOK, round(_TRIALS_PER_AXIS * axes)) - len(fitted.seen)
    if wanted <= 0:
        return
    tried, rng = fitted.history.tried()[0], np.random.default_rng(0)
    if Visited(tried).escape({}, (), {}, rng) is not None:
        more = terms.run_more.format(count=wanted, trials="trials" if wanted > 1 else "trial")
        yield (
            f"This {terms.study} is too short to have searched widely. "
            f"{more} to look for other peaks."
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
        loses = (
            min(map(len, sides)) > 1
            and scipy.stats.ks_2samp(*sides, method="asymp").pvalue < BY_CHANCE
        )
        if (spans or space.categorical[axis]) and not loses:
            yield space.names[axis]


def _limits(axis: Axis) -> tuple[bool, bool]:
    """Whether a parameter seems to take nothing below its range, and nothing above it."""
    # Most numbers start at 0, a count starts at 1, and a share ends at 1.
    return axis.low == 0 or axis.low == axis.step == 1, axis.high == 1 and not axis.log


def _ranges_to_widen(space: Space, evidence: Evidence, terms: Terms) -> Iterator[str]:
    """The ends at which the best setting lies, and towards which the trials still improve."""
    for axis, (name, own) in enumerate(zip(space.names, space.axes, strict=True)):
        if own.categorical or own.levels == 1 or name in space.floating:
            continue
        end = int(evidence.best[axis] > 0.5)
        at_end = abs(evidence.best[axis] - end) <= _AT_AN_END
        if not at_end or terms.limits.get(name, _limits(own))[end]:
            continue
        inside = abs(end - max(_AT_AN_END, 1 / (space.levels[axis] - 1)))
        if evidence.rises_steadily(axis, inside) or evidence.rise(axis, end, inside):
            yield f"{cell(name)} ({'upper' if end else 'lower'})"


def notes_on(
    peaks: list[Peak], listing: Listing, terms: Terms, fresh: Race | None = None
) -> Iterator[str]:
    fitted, seen, sign = listing.fitted, listing.fitted.seen, listing.fitted.history.signs[0]
    # The estimate for a stopped run counts only if its reports are of the objective.
    losses = seen.losses[seen.valued & ~(seen.stopped & np.isnan(fitted.last_reports))]
    if len(losses) > 1 and not np.ptp(losses):
        which = "finished setting" if seen.stopped.any() else "setting"
        value = cell(float(sign * losses[0]), 6)
        yield f"Nothing was learnt: every {which} scored {value}. Check {terms.source_of_values}."
        return
    evidence = Evidence(listing)
    yield from gain_notes(listing, evidence, terms, fresh)
    if ends := ", ".join(_ranges_to_widen(fitted.history.space, evidence, terms)):
        yield f"Values still improve at the end of the range of {ends}. Widen it if you can."
    if free := ", ".join(map(cell, _free_to_choose(fitted))):
        yield f"No effect seen: {free}. Fix or choose these as suits you."
    # Whoever starts from a default means to search near it.
    if not (fitted.defaults or fitted.misspelt):
        yield from _too_short(fitted, terms)
    bar, default = listing.selection.threshold, listing.default
    is_default = default is not None and bar == listing.values[default, 0]
    weak = "scored worse than the default" if is_default else "scored far from the best"
    costs = ", and is no cheaper" if listing.selection.has_costs else ""
    weak += f" (past {cell(float(sign * bar), 6)}){costs}"
    shown, words = {peak.kind for peak in peaks}, _KINDS | {"weak": weak}
    yield " ".join(f"{kind}: {meaning}." for kind, meaning in words.items() if kind in shown)
