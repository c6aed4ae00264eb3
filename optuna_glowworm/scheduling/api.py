"""`tune`: its arguments, and what it promises."""

import inspect
import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from optuna import Study
from optuna.trial import Trial

from optuna_glowworm.checks import check_integer, check_min_distance, check_number
from optuna_glowworm.peaks import Peaks
from optuna_glowworm.samplers.base import StudySampler
from optuna_glowworm.scheduling.tuner import Run, Tuner

_MOST_STEPS = 10**15


def tune(
    study: Study,
    train: Callable[[Trial, Run], Any],
    *,
    steps: int,
    timeout: float,
    folder: str | os.PathLike[str],
    n_peaks: int = 5,
    min_distance: float = 0.2,
    clock: Callable[[], float] = time.monotonic,
    progress: bool = True,
) -> Peaks:
    """Train several strong, really different models to the end by a deadline.

    Many settings are trained for a few steps and paused. The best of them go on, in several
    rounds, and the finalists are trained to the end. A setting that was passed to
    `study.enqueue_trial` is the default: it is trained to the end first.

    After an interruption, make the same call again to go on with the time that is left. Several
    processes that make the same call on one storage and folder work together.

    Args:
        study: With any sampler. Of several objectives, the first is the quality and the others
            are its costs. Its pruner is not used.
        train: Takes a trial and a `Run`. It loads its checkpoint from `run.folder` if `run.start`
            is not 0, trains up to `run.stop`, saves there, and returns what an objective would.
        steps: The length of a full training, in epochs or any other unit.
        timeout: The time for all calls together, in the unit of `clock`.
        folder: Where the checkpoints are kept. Only the peaks' are left at the end.
        n_peaks: The most peaks to return.
        min_distance: How far apart they must be, as in `find_peaks`.
        clock: Returns the time. One that counts steps makes a seeded search repeat exactly.
        progress: Whether to show a progress bar.

    Returns:
        What `find_peaks` would, with each peak's `folder`. If not even one training fits, it is
        the run that came furthest, marked as unfinished.
    """
    if not isinstance(study, Study):
        raise TypeError(f"tune takes an optuna.Study first, not {type(study).__name__}.")
    for name, function in (("train", train), ("clock", clock)):
        if not callable(function):
            raise TypeError(f"{name} must be a function, not {function!r}.")
    _check_signature(train)
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"folder must be a path for the checkpoints, not {folder!r}.")
    if not 0 < check_number("timeout", timeout, math.inf, "the time in seconds") < math.inf:
        raise ValueError(f"timeout must be a finite time above 0, not {timeout!r}.")
    if isinstance(study.sampler, StudySampler):
        study.sampler._check_objectives(study)
    return Tuner(
        study,
        train,
        steps=check_integer("steps", steps, 1, _MOST_STEPS),
        timeout=float(timeout),
        folder=Path(folder).expanduser(),
        n_peaks=check_integer("n_peaks", n_peaks, 1),
        min_distance=check_min_distance(min_distance),
        clock=clock,
        progress=progress,
    ).run()


def _check_signature(train: Callable[..., Any]) -> None:
    try:
        inspect.signature(train).bind(None, None)
    except TypeError:
        raise TypeError("train must take two arguments: the trial and a Run.") from None
    except ValueError:  # Compiled functions may have no signature.
        pass
