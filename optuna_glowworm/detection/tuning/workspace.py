"""A run's folder: its lock, and the signs of life of its trials."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import optuna
from filelock import FileLock, Timeout
from optuna.exceptions import ExperimentalWarning, UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.detection.errors import DetectionError

RACE = "-race"  # ends the name of the study that holds another's race
_FOLDER = "folder"  # a trial's attribute: where its worker writes


class Workspace:
    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "run.lock").touch()
        except OSError as error:
            raise DetectionError(
                f"cannot write to {folder} ({error.strerror}); choose another --out"
            ) from error
        self.folder = folder.resolve()
        self.lock = FileLock(self.folder / "run.lock")  # workers that share the folder take turns

    @contextmanager
    def running(self, trial: optuna.Trial) -> Iterator[None]:
        """Hold a lock for the trial. The system frees it if the process is killed."""
        path = self.folder / _sign_of_life(trial.study, trial.number)
        try:
            with FileLock(path):
                trial.set_user_attr(_FOLDER, str(self.folder))
                yield
        finally:
            with suppress(OSError):
                path.unlink()

    def alive(self, study: optuna.Study | None) -> list[FrozenTrial]:
        """The running trials, once those of killed workers are marked as failed."""
        if study is None:
            return []
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            optuna.storages.fail_stale_trials(study)
        alive = []
        for trial in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
            if _FOLDER not in trial.user_attrs:
                continue
            # This folder may have been moved since the trial began.
            folders = (self.folder, Path(trial.user_attrs[_FOLDER]))
            signs = [folder / _sign_of_life(study, trial.number) for folder in folders]
            if not any(map(_is_abandoned, signs)):
                alive.append(trial)
                continue
            with suppress(UpdateFinishedTrialError):
                study.tell(trial.number, state=TrialState.FAIL, skip_if_finished=True)
            for path in signs:
                path.unlink(missing_ok=True)
        return alive

    def owns(self, trials: list[FrozenTrial]) -> bool:
        return any(trial.user_attrs[_FOLDER] == str(self.folder) for trial in trials)


def _sign_of_life(study: optuna.Study, number: int) -> str:
    return f".{'race' if study.study_name.endswith(RACE) else 'trial'}-{number}.lock"


def _is_abandoned(path: Path) -> bool:
    """Without the file the trial is on another machine, and Optuna's heartbeat judges it."""
    try:
        if not path.exists():
            return False
        with FileLock(path, blocking=False):
            return True
    except (Timeout, OSError):
        return False
