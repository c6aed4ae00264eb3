"""What tuning gave over the user's default, and through which parameters."""

from collections.abc import Iterator

import numpy as np

from optuna_glowworm.peaks.evidence import Evidence
from optuna_glowworm.peaks.listing import Listing
from optuna_glowworm.peaks.table import cell, names_cell
from optuna_glowworm.studies.defaults import enqueued

# A parameter is named if it accounts for this share of the gain.
_WORTH_NAMING, _MOST_NAMED = 0.2, 3


def _causes(evidence: Evidence, default: np.ndarray) -> list[int]:
    """The axes on which peak 1 is surely worse with the default's value, worst first."""
    peak = evidence.best
    changed = np.flatnonzero((default != peak) & ~np.isnan(default + peak)).tolist()
    if len(changed) == 1 and (np.isnan(default) == np.isnan(peak)).all():
        return list(changed)
    rises = np.array([evidence.rise(axis, peak[axis], default[axis]) for axis in changed])
    order = np.argsort(-rises, kind="stable")[:_MOST_NAMED]
    return [changed[n] for n in order if rises[n] > _WORTH_NAMING * max(evidence.lead, 0)]


def gain_notes(listing: Listing, evidence: Evidence, confirmed: bool | None) -> Iterator[str]:
    """`confirmed` is whether fresh runs show that peak 1 beats the default, or None without any."""
    fitted, best, place = listing.fitted, listing.places[0], listing.default
    if fitted.misspelt:
        names = names_cell(fitted.misspelt)
        yield f"The default sets {names}, which no trial asked for. Is it misspelt?"
    if missing := sorted(fitted.trials[r].number for r in fitted.defaults if r not in listing.rows):
        what = "complete, feasible result" if confirmed is None else "fresh result"
        yield f"The default gave no {what} to compare with (trial {names_cell(missing)})."
    if place is None or len(fitted.seen) == 1:
        return
    winner, default = listing.rows[[best, place]].tolist()
    count, given = len(fitted.defaults), fitted.defaults[default]
    what = "the default" if count == 1 else f"the best of the {count} given settings"
    free = {name for name, own in given.distributions.items() if not own.single()}
    if enqueued(given) and (sampled := sorted(free - enqueued(given).keys())):
        what = f"trial {given.number}, a default with {names_cell(sampled)} sampled"
    elif missing or fitted.misspelt:
        what = f"trial {given.number}"
    loss = float(listing.values[place, 0])
    what += f" ({cell(fitted.history.signs[0] * loss, 6)})"
    if not (gain := loss - float(listing.values[best, 0])) > 0:
        yield f"Nothing beat {what}{' on the first objective' * (listing.values.shape[1] > 1)}."
    elif confirmed or (confirmed is None and evidence.exceeds_noise()):
        axes = _causes(evidence, fitted.seen.points[default])
        names = names_cell([fitted.history.space.names[axis] for axis in axes])
        through = f", most likely through {names}" if axes else ""
        yield f"Peak 1 beats {what} by {cell(gain)}{through}."
    else:
        runs = "a single run" if fitted.n_runs[[winner, default]].max() == 1 else "so few runs"
        doubt = f"{runs} cannot tell that from luck. Run both again, as confirm_peaks does"
        if confirmed is not None:
            doubt = "that may be luck. Confirm with more trials to tell"
        yield f"Peak 1 scored {cell(gain)} better than {what}, but {doubt}."
