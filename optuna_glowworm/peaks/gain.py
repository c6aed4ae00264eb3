"""What tuning gave over the user's default, and through which parameters."""

from collections.abc import Iterator

from optuna_glowworm.peaks.evidence import Evidence
from optuna_glowworm.peaks.fitted import left_to_sampler
from optuna_glowworm.peaks.listing import Listing
from optuna_glowworm.peaks.race import Race
from optuna_glowworm.peaks.table import cell, names_cell
from optuna_glowworm.peaks.terms import Terms


def gain_notes(
    listing: Listing, evidence: Evidence, terms: Terms, fresh: Race | None
) -> Iterator[str]:
    """If there are `fresh` runs, they alone decide whether peak 1 beats the default."""
    fitted, best, place = listing.fitted, listing.places[0], listing.default
    if fitted.misspelt:
        names = names_cell(fitted.misspelt)
        yield f"The default sets {names}, which no trial asked for. Is it misspelt?"
    unlisted = [fitted.trials[row] for row in fitted.defaults if row not in listing.rows]
    if missing := sorted(trial.number for trial in unlisted + fitted.running):
        what = "fresh result" if fresh else terms.result
        yield f"The default gave no {what} to compare with (trial {names_cell(missing)})."
    if place is None or len(fitted.seen) == 1:
        return
    winner, default = listing.rows[[best, place]].tolist()
    count, given = len(fitted.defaults), fitted.defaults[default]
    what = "the default" if count == 1 else f"the best of the {count} given settings"
    if sampled := left_to_sampler(given):
        what = f"trial {given.number}, a default with {names_cell(sampled)} sampled"
    elif missing or fitted.misspelt:
        what = f"trial {given.number}"
    loss = float(listing.values[place, 0])
    what += f" ({cell(fitted.history.signs[0] * loss, 6)})"
    if not (gain := loss - float(listing.values[best, 0])) > 0:
        yield f"Nothing beat {what}{' on the first objective' * (listing.values.shape[1] > 1)}."
    elif (fresh or fitted.runs).beats(winner, default) or (evidence.beats_default and not fresh):
        names = names_cell([fitted.history.space.names[axis] for axis in evidence.causes()])
        through = f", most likely through {names}" if names else ""
        yield f"Peak 1 beats {what} by {cell(gain)}{through}."
    else:
        ran_once = max(fitted.runs.counts[[winner, default]]) == 1
        runs = terms.single_run if ran_once else "so few runs"
        doubt = f"{runs} cannot tell that from luck. {terms.run_again}"
        if fresh:
            doubt = "that may be luck. Confirm with more trials to tell"
        yield f"Peak 1 scored {cell(gain)} better than {what}, but {doubt}."
