"""`confirm_peaks`, for an objective or for the training function of `tune`."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from optuna import Study, Trial

from optuna_glowworm.checks import check_values
from optuna_glowworm.peaks import Peaks
from optuna_glowworm.peaks.confirm import confirm
from optuna_glowworm.scheduling._optuna import as_run_trial
from optuna_glowworm.scheduling.api import takes
from optuna_glowworm.scheduling.files import remove_tree
from optuna_glowworm.scheduling.memory import collecting
from optuna_glowworm.scheduling.run import Run
from optuna_glowworm.scheduling.tuner import Train
from optuna_glowworm.studies._optuna import snapshot
from optuna_glowworm.studies.jobs import model_folders, read_jobs, root_of, user_attrs
from optuna_glowworm.studies.settings import setting_of

Objective = Callable[[Trial], float | Sequence[float]]


def confirm_peaks(
    study: Study,
    objective: Objective | Train,
    n_trials: int = 20,
    n_peaks: int = 5,
    *,
    min_distance: float = 0.2,
) -> Peaks:
    """Run the contenders again, and return the peaks by the means of those fresh runs.

    Example:
        >>> import optuna, random
        >>> def objective(trial):
        ...     return trial.suggest_float("x", -1, 1) ** 2 + random.gauss(0, 0.05)
        >>> study = optuna.create_study()
        >>> study.optimize(objective, n_trials=30)
        >>> peaks = confirm_peaks(study, objective, n_trials=20)
        >>> len(study.trials), peaks[0].error > 0
        (50, True)

    The runs are ordinary trials of the study, so Ctrl-C loses none, and a later call adds to them.
    No pruner stops them. One that raises or is infeasible counts in `n_failed`, not in the mean.

    Args:
        study: A study by any sampler, with one objective or several.
        objective: The function that the study was run on. Its noise must be new in each trial. If
            it is the `train` of `tune`, each run is a whole training, and each peak has a `folder`.
        n_trials: Exactly how many trials to spend. 0 only lists what earlier calls have run.
        n_peaks: The most peaks to return.
        min_distance: As in `find_peaks`.

    Returns:
        The peaks, best first, each with `value`, `error` and `n_runs` from its fresh runs.
    """
    if not isinstance(study, Study):
        raise TypeError(f"confirm_peaks takes an optuna.Study, not {type(study).__name__}.")
    if not callable(objective):
        raise TypeError(f"objective must be the function that the study ran, not {objective!r}.")
    function: Any = objective
    if takes(function, 1):
        return confirm(study, function, n_trials, n_peaks, min_distance)
    with collecting() as collect:
        return confirm(study, _afresh(study, function, collect), n_trials, n_peaks, min_distance)


def _afresh(study: Study, train: Train, collect: Callable[[], None]) -> Objective:
    """An objective that trains a whole run. It keeps the model if its setting has none."""
    if not (jobs := list(read_jobs(study).values())) or not takes(train, 2):
        raise TypeError(
            "objective must take a trial alone. One that also takes a Run is for a study that tune "
            "has run."
        )
    if (root := next(filter(None, map(root_of, jobs)), None)) is None:
        raise ValueError(
            f"The study's models were kept in {jobs[0].folder}, which no longer holds them. If the "
            "folder has moved, first call tune with its new path and the same timeout."
        )

    def objective(trial: Trial) -> list[float]:
        collect()
        folder, steps, is_kept = root / f"rerun-{trial.number:04d}", jobs[0].steps, False
        folder.mkdir()
        for name, value in user_attrs(study, steps, folder).items():
            trial.set_user_attr(name, value)
        try:
            returned = train(as_run_trial(trial), Run(0, steps, steps, folder))
            values = check_values("What train returns", returned, len(study.directions))
            is_kept = all(map(math.isfinite, values)) and setting_of(
                snapshot(trial)
            ) not in model_folders(study)
            return values
        finally:
            if not is_kept:
                remove_tree(folder)

    return objective
