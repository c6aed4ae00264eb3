"""What `tune` stores: a record for each job, one with each trial, and one beside each model.

Version 1 lacks the fields that have a default below it, and the records beside the models.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.studies._optuna import all_trials, set_study_attr, set_system_attr, study_attrs
from optuna_glowworm.studies.reruns import is_rerun
from optuna_glowworm.studies.settings import setting_of

KEY = "optuna_glowworm:tune"
VERSION = 2
# In a run's folder between two calls of `train`. It says which call left the files beside it.
LABEL = ".tune.json"
# Trials' user attributes, for people to read.
RUN_ATTR, STEPS_ATTR, FOLDER_ATTR = "tune_run", "tune_steps", "tune_folder"
# The first objective's, so that a peak's trial can be trained again without its study.
DIRECTION_ATTR = "tune_direction"

Outcome = Literal[
    "trained",  # `train` returned values
    "diverged",  # it returned NaN
    "pruned",  # it raised `TrialPruned`
    "raised",  # it raised an error that costs only its run
    "outdated",  # it asked for a parameter that its checkpoint was trained without
    "interrupted",  # it was cut short, through no fault of its setting
    "killed",  # its process died
    "stalled",  # it took far too long
]


@dataclass(frozen=True)
class Job:
    """What all calls of `tune` on one study and folder share.

    Attributes:
        token: A random name, which the folder holds too.
        steps: The length of a full training.
        folder: Where the folder was at the latest call.
        first_run: The runs before this one were there when the job last ran to its end.
        name: Empty, unless workers with different folders each have a job in this study.
        timeout: The largest that a call has been given.
        given: The folder as the user wrote it. A relative path survives moving the project.
        is_labelled: Whether each model has its `LABEL`.
    """

    token: str
    steps: int
    folder: str
    first_run: int = 0
    name: str = ""
    timeout: float = 0.0
    given: str = ""
    is_labelled: bool = False


@dataclass(frozen=True)
class Stretch:
    """One call of `train`, which is one trial.

    Attributes:
        run: The run's number, which all the trials of one setting share.
        start: The step at which it began.
        stop: The step at which it was to pause.
        worker: The name of the call of `tune` that trained it, a hyphen and the worker's number.
        begun: The time that had been used when it began.
        outcome: None while it runs.
        seconds: How long it took.
        values: What `train` returned.
        job: The name of its job.
        is_finished: Whether `train` said that the run needs no more steps.
        reason: A few words on why it gave no values.
    """

    run: int
    start: int
    stop: int
    worker: str
    begun: float
    outcome: Outcome | None = None
    seconds: float = 0.0
    values: list[float] | None = None
    job: str = ""
    is_finished: bool = False
    reason: str = ""

    @property
    def call(self) -> str:
        return call_of(self.worker)

    @property
    def label(self) -> str:
        """No other stretch has the same, even in a study that was restored from a backup."""
        return json.dumps({"version": 2, "worker": self.worker, "run": self.run, "step": self.stop})


def call_of(worker: str) -> str:
    return worker.partition("-")[0]


def stored(record: Job | Stretch) -> dict[str, Any]:
    return {"version": VERSION, **asdict(record)}


def fields_of(record: Any, what: str) -> dict[str, Any]:
    """A stored record's fields, once its version is known to be one that can be read."""
    version = record.get("version") if isinstance(record, dict) else None
    if version not in range(1, VERSION + 1):
        raise ValueError(
            f"{what} was stored by tune in format version {json.dumps(version)}, and this release "
            f"of optuna-glowworm reads up to version {VERSION}. Upgrade optuna-glowworm to go on."
        )
    return {name: value for name, value in record.items() if name != "version"}


def read_jobs(study: Study) -> dict[str, Job]:
    """By name."""
    records = (record for key, record in study_attrs(study).items() if key.startswith(KEY))
    jobs = (Job(**fields_of(record, f"The study {study.study_name!r}")) for record in records)
    return {job.name: job for job in jobs}


def write_job(study: Study, job: Job) -> None:
    set_study_attr(study, KEY + job.name, stored(job))


def read_stretch(trial: FrozenTrial) -> Stretch | None:
    record = trial.system_attrs.get(KEY)
    return None if record is None else Stretch(**fields_of(record, f"Trial {trial.number}"))


def write_stretch(study: Study, trial: FrozenTrial, stretch: Stretch) -> None:
    """Once its outcome is written a stretch counts, whatever then happens to its worker."""
    set_system_attr(study, trial, KEY, stored(stretch))


def user_attrs(study: Study, steps: int, folder: Path) -> dict[str, Any]:
    """Those of a call of `train`, apart from its run's number."""
    direction = study.directions[0].name.lower()
    return {STEPS_ATTR: steps, FOLDER_ATTR: str(folder), DIRECTION_ATTR: direction}


def run_folder(root: Path, run: int) -> Path:
    return root / f"run-{run:04d}"


def label_in(folder: Path) -> str | None:
    try:
        return (folder / LABEL).read_text(encoding="utf-8")
    except OSError:
        return None


def root_of(job: Job) -> Path | None:
    """The job's folder, if it can be found from here."""
    for root in (Path(job.given).absolute(), Path(job.folder)):
        try:
            if job.token in (root / ".tune" / "study.json").read_text(encoding="utf-8"):
                return root
        except OSError:
            continue
    return None


def model_folders(study: Study) -> dict[str, Path]:
    """For each `setting_of` a complete trial, a folder that holds its model, if one is left."""
    roots = {name: root for name, job in read_jobs(study).items() if (root := root_of(job))}
    folders: dict[str, Path] = {}
    for trial in all_trials(study) if roots else []:
        if trial.state != TrialState.COMPLETE:
            continue
        found = []
        if (stretch := read_stretch(trial)) and stretch.job in roots:
            folder = run_folder(roots[stretch.job], stretch.run)
            found = [folder] if label_in(folder) in (None, stretch.label) else []
        elif is_rerun(trial) and FOLDER_ATTR in trial.user_attrs:
            found = [root / Path(trial.user_attrs[FOLDER_ATTR]).name for root in roots.values()]
        for folder in filter(Path.is_dir, found):
            folders.setdefault(setting_of(trial), folder)
    return folders
