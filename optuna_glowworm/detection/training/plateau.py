"""A long training, with checkpoints, that can end early once it has levelled off."""

import math
import sys
from collections.abc import Callable
from contextlib import suppress
from statistics import fmean

import torch
from tqdm.auto import tqdm

from optuna_glowworm.detection.training.loop import Length
from optuna_glowworm.detection.training.noise import noise
from optuna_glowworm.detection.training.pausable import Training
from optuna_glowworm.detection.training.trainer import Trainer

_SCORED = (1, 2, 4, 8, 16)  # of 32 checkpoints, those that are scored
_FEWEST_EPOCHS = 5  # before which no time is spent on scoring
# It has levelled off if twice the training gained less than the first share of the score, by a
# validation whose noise is under the second.
_LEAST_GAIN, _MOST_NOISE = 0.015, 0.05
_LONGEST_WARM_UP = 20.0  # seconds


def train_long(
    trainer: Trainer,
    training: Training,
    length: Length,
    save: Callable[[], None],
    *,
    n_checkpoints: int,
    may_stop: bool,
    label: str | None,
) -> bool:
    """Go on with the training, and return whether it stopped because it had levelled off.

    ``length`` is what is left for the rest of it. ``save`` is called at each checkpoint, and on
    Ctrl-C. With a ``label`` there is a progress bar.
    """
    state = training.state
    if state.share == 1:
        return False
    if not state.steps and length.seconds < math.inf:
        state.warm_up = min(state.warm_up, _LONGEST_WARM_UP / length.seconds)
    whole = Length(*(left / (1 - state.share) for left in length))
    passed = int(state.share * n_checkpoints)
    # Twice this training must also be much more than all that the weights have had.
    fewest = max(_FEWEST_EPOCHS, sum(step["epochs"] for step in training.before))
    bar = tqdm(
        total=1,
        initial=state.share,
        bar_format="{percentage:3.0f}%|{bar:10}| {desc}, at most {remaining} left",
        desc=label,
        mininterval=1 if sys.stderr.isatty() else 10,  # a log file keeps every update
        smoothing=0,
        disable=not label,
    )
    try:
        with bar, trainer.steps(training, whole) as steps:
            for _ in steps:
                bar.update(state.share - bar.n)
                if (due := int(state.share * n_checkpoints)) > passed:
                    save()
                    # The last score is of use only beside an earlier one.
                    scored = _SCORED if training.scores else _SCORED[:-1]
                    is_due = any(passed < n <= due for n in scored) and state.epochs >= fewest
                    if may_stop and is_due and _has_levelled_off(trainer, training):
                        return True
                    passed = due
    except KeyboardInterrupt:
        if state.steps:
            save()
        raise
    return False


def _has_levelled_off(trainer: Trainer, training: Training) -> bool:
    """A split that is too noisy to show this cannot rank a search either, so training goes on."""
    with suppress(torch.OutOfMemoryError):
        parts = trainer.validate(training.usable()).parts
        earlier, training.scores = training.scores, list(parts)
        if earlier:
            gain, doubt, level = fmean(parts) - fmean(earlier), noise(parts, earlier), fmean(parts)
            is_flat = gain < _LEAST_GAIN * level and doubt < _MOST_NOISE * level
            return is_flat or gain < -doubt  # the latter if it surely overfits
    return False
