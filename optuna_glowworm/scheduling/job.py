"""Tying a study and a folder together, and refusing a pair that does not belong together."""

import uuid
from dataclasses import replace

from optuna import Study

from optuna_glowworm.scheduling.folders import Folders
from optuna_glowworm.scheduling.options import Options
from optuna_glowworm.scheduling.runs import Runs
from optuna_glowworm.studies._optuna import all_trials
from optuna_glowworm.studies.jobs import Job, label_in, read_jobs, read_stretch, write_job

_LONGEST_PATH = 700  # Two must fit in one of Optuna's attributes.


def open_job(study: Study, folders: Folders, options: Options) -> Job:
    """The folder's job, which is made if there is none. Call it with the folder's lock held."""
    jobs, owner, name = read_jobs(study), folders.read("study"), study.study_name
    job = next((job for job in jobs.values() if owner and job.token == owner["token"]), None)
    if owner is not None and job is None:
        raise ValueError(
            f"The folder {folders.root} holds the runs of another study, named {owner['name']!r}. "
            "To go on with that one, load it from its storage: a study without a storage is "
            "lost when its process ends. To start anew, give another folder."
        )
    for steps in {each.steps for each in ([job] if job else jobs.values())} - {options.steps}:
        raise ValueError(
            f"The study {name!r} was tuned with steps={steps}, and its runs cannot be compared "
            f"with runs of {options.steps}. Pass steps={steps}, or use a new study and folder."
        )
    if job is None:
        if options.shared_folder and jobs and any(map(read_stretch, all_trials(study))):
            raise not_shared(study, folders, next(iter(jobs.values())))
        token = uuid.uuid4().hex
        own_name = "" if options.shared_folder else token
        job = Job(token, options.steps, "", name=own_name, is_labelled=True)
    folder, given = (str(path)[-_LONGEST_PATH:] for path in (folders.root, options.given))
    job = replace(job, folder=folder, given=given, timeout=max(job.timeout, options.timeout))
    write_job(study, job)
    if owner is None:
        folders.write("study", token=job.token, name=name)
    return job


def check_shared(study: Study, folders: Folders, name: str) -> Job:
    """The job of this name, once it is known that the folder here is that job's."""
    job, owner = read_jobs(study)[name], folders.read("study")
    if owner is None or owner["token"] != job.token:
        raise not_shared(study, folders, job)
    return job


def not_shared(study: Study, folders: Folders, job: Job) -> ValueError:
    return ValueError(
        f"The checkpoints of the study {study.study_name!r} were kept in {job.folder}, and "
        f"{folders.root} on this machine does not hold them. Give that folder, wherever it is now, "
        "or use a new study. All workers must share one folder, unless shared_folder=False."
    )


def check_models(study: Study, folders: Folders, job: Job, runs: Runs) -> Job:
    """Refuse checkpoints that are not those which the study knows. Format 1 gets its labels."""
    busy, odd = {stretch.run for stretch, _ in runs.running}, []
    for number in sorted(folders.owned() - busy):
        run = runs.runs.get(number)
        if run and (not run.trained or run.stretch.outcome == "stalled"):  # It may write on.
            continue
        if run and not job.is_labelled:
            folders.seal(run.trained[-1][0])
        elif not run or label_in(folders.of(number)) != run.trained[-1][0].label:
            odd.append(folders.of(number).name)
    if odd:
        raise ValueError(
            f"The folder {folders.root} is older or newer than the study's storage, so its "
            "checkpoints are not at the steps that the study expects. Restore both from the same "
            f"moment. Or remove these folders, whose runs then start again: {', '.join(odd)}."
        )
    if not job.is_labelled:
        write_job(study, job := replace(job, is_labelled=True))
    return job
