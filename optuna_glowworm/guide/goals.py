"""What one trial may be spent on.

A goal is a function from the `Choice` to candidates, best first. It returns none to pass its turn.
"""

from collections.abc import Callable

import numpy as np

from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.model.reference import quantile

Goal = Callable[[Choice], np.ndarray]

# A smaller expected gain, as a share of `Posteriors.span`, is not worth a trial.
_LEAST_EI = 7e-4
# After this many settings with one combination of categories, the model's verdict on it stands.
_FAIR_TRIAL = 3
# A neighbourhood holds from the first to the second share of the space, and so many lead a search.
_REACH, _MOST_SUMMITS = (0.15, 0.6), 10
# A basin must promise a quantile of the reference, which is drawn from this range.
_DECENT = (0.05, 0.4)


def least_ei(choice: Choice) -> float:
    """A goal that expects less passes its turn."""
    # On rough ground an untried neighbour may win by luck, however sure the model's mean is.
    return _LEAST_EI * choice.posteriors.span - 0.1 * choice.posteriors.process.noise_sd


def polish(choice: Choice, least_gain: float = 0.0) -> np.ndarray:
    """Beat the best value."""
    targets = choice.posteriors.targets
    return choice.beat(lambda _: targets[0], np.arange(len(targets))[: choice.n_peaks], least_gain)


def enter_set(choice: Choice) -> np.ndarray:
    """Beat the best member of the set nearby or, if none is near, the last."""
    posteriors, members = choice.posteriors, choice.leaders[: choice.n_peaks]

    def threshold(candidates: np.ndarray) -> np.ndarray:
        near = posteriors.surrogates.spacing.near(candidates, posteriors.points[members])
        to_beat = np.where(near, posteriors.targets[members], choice.entry_threshold)
        return np.asarray(to_beat.min(axis=1))

    return choice.beat(threshold, choice.leaders, least_ei(choice))


def climb(choice: Choice) -> np.ndarray:
    """Beat a decent value, and every result in a neighbourhood of random size.

    So each basin is climbed for itself, and the foot of an unknown hill counts for more than the
    better slope of a known one.
    """
    posteriors, rng = choice.posteriors, choice.rng
    process, columns, targets = posteriors.process, posteriors.columns, posteriors.targets
    reference = posteriors.loss.targets[posteriors.reference]
    decent = max(quantile(reference, rng.uniform(*_DECENT)), targets[0])
    gaps = process.gaps_to(choice.admit(posteriors.cube.random(rng, 40)))[:, columns]
    reach = np.quantile(gaps, rng.uniform(*_REACH))
    beaten = np.tril(process.gaps[columns][:, columns] < reach, -1).any(axis=1)

    def threshold(candidates: np.ndarray) -> np.ndarray:
        near = process.gaps_to(candidates)[:, columns] < reach
        return np.asarray(np.where(near, targets, decent).min(axis=1, initial=decent))

    return choice.beat(threshold, np.flatnonzero(~beaten)[:_MOST_SUMMITS])


def second_chance(choice: Choice) -> np.ndarray:
    """The most promising moves into the combinations of categories that were tried least.

    Otherwise one that met a bad learning rate, or a crash, would never be tried again.
    """
    seen, categorical = choice.posteriors.seen, choice.posteriors.cube.categorical
    if not categorical.any():
        return seen.points[:0]
    candidates = polish(choice)
    choices = np.vstack([seen.points, choice.admit(candidates)])[:, categorical]
    kinds = np.unique(np.nan_to_num(choices, nan=-1), axis=0, return_inverse=True)[1].ravel()
    ran, failed = (
        np.bincount(kinds[: len(seen)], rows, len(kinds)) for rows in (seen.valued, ~seen.valued)
    )
    # A failure is final, unless some combination has both run and failed, as accidents do.
    tries = (ran + failed * (1 if ran @ failed else _FAIR_TRIAL))[kinds[len(seen) :]]
    order = np.argsort(tries, kind="stable")
    return candidates[order[tries[order] < _FAIR_TRIAL]]
