"""Tying a study and a folder together, and refusing a pair that does not belong together."""

import uuid

from optuna import Study

from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.records import Job, read_job, read_stretch, write_job
from optuna_glowworm.studies._optuna import all_trials


def open_job(study: Study, folders: Folders, steps: int, job_name: str) -> Job:
    """The study's job, which is made if it has none. Call it with the folder's lock held."""
    job, owner, name = read_job(study, job_name), folders.read("study"), study.study_name
    if owner is not None and (job is None or owner["token"] != job.token):
        raise ValueError(
            f"The folder {folders.root} holds the runs of another study, named {owner['name']!r}. "
            "To go on with that one, load it from its storage: a study without a storage is "
            "lost when its process ends. To start anew, give another folder."
        )
    if job is not None and job.steps != steps:
        raise ValueError(
            f"The study {name!r} was tuned with steps={job.steps}, and its runs cannot be compared "
            f"with runs of {steps} steps. Pass steps={job.steps}, or use a new study and folder."
        )
    if job is None:
        job = Job(uuid.uuid4().hex, steps, str(folders.root)[-1000:], name=job_name)
        write_job(study, job)
    if owner is None:
        if any(each and each.job == job_name for each in map(read_stretch, all_trials(study))):
            raise ValueError(
                f"The checkpoints of the study {name!r} were kept in {job.folder}, and "
                f"{folders.root} does not hold them. Give that folder, wherever it is now, or use "
                "a new study. All workers must share one folder."
            )
        folders.write("study", token=job.token, name=name)
    return job
