"""`tune`: its arguments, and what it promises."""

import inspect
import math
import os
import re
import time
import uuid
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import joblib
from optuna import Study

from optuna_glowworm.checks import check_integer, check_min_distance, check_number
from optuna_glowworm.peaks import Peaks
from optuna_glowworm.samplers.base import StudySampler
from optuna_glowworm.scheduling._optuna import database_of
from optuna_glowworm.scheduling.member import joined
from optuna_glowworm.scheduling.options import Options
from optuna_glowworm.scheduling.tuner import Train, work
from optuna_glowworm.scheduling.workers import Crew

_MOST_STEPS, _MOST_STEPS_ON_A_SERVER, _MOST_JOBS = 10**15, 2**31 - 1, 1024


def tune(
    study: Study,
    train: Train,
    *,
    steps: int,
    timeout: float,
    folder: str | os.PathLike[str],
    n_peaks: int = 5,
    min_distance: float = 0.2,
    n_runs: int | None = None,
    catch: type[Exception] | Iterable[type[Exception]] = (Exception,),
    n_jobs: int | None = None,
    executor: Any = None,
    shared_folder: bool = True,
    per_call: bool = False,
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
        folder: Where the checkpoints are kept. The peaks' and the default's are left at the end.
        n_peaks: The most peaks to return.
        min_distance: How far apart they must be, as in `find_peaks`.
        n_runs: The most settings to try, over all calls.
        catch: The errors that cost only their run. Any other is raised, and the run is kept.
        n_jobs: How many worker processes train, or -1 for one on each core. By default there is
            none, and this process trains.
        executor: Anything whose `submit` returns a future, such as a Dask client. The `n_jobs`
            workers then run there.
        shared_folder: False lets machines that share only the storage each have a folder of their
            own. Each then finishes its own runs, and its sampler learns from the others' too.
        per_call: True makes `timeout` the time for this call alone, whatever earlier ones used.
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
    if not takes(train, 2):
        raise TypeError("train must take two arguments: the trial and a Run.")
    if not 0 < check_number("timeout", timeout, math.inf, "the time in seconds") < math.inf:
        raise ValueError(f"timeout must be a finite time above 0, not {timeout!r}.")
    if isinstance(study.sampler, StudySampler):
        study.sampler._check_objectives(study)
    options = Options(
        steps=_checked_steps(steps, study),
        timeout=float(timeout),
        given=(path := _checked_folder(folder)),
        folder=path.absolute(),
        n_peaks=check_integer("n_peaks", n_peaks, 1),
        min_distance=check_min_distance(min_distance),
        n_runs=math.inf if n_runs is None else check_integer("n_runs", n_runs, 1),
        catch=_checked_errors(catch),
        shared_folder=bool(shared_folder),
        per_call=bool(per_call),
        clock=clock,
        progress=progress,
    )
    _refuse_ranks()
    n_jobs, call = _checked_workers(n_jobs, executor, study), uuid.uuid4().hex[:12]
    with joined(study, options, call if n_jobs else f"{call}-0") as member:
        if n_jobs:
            return member.conclude(Crew(member, train, n_jobs, executor).supervise())
        return member.conclude(work(member, train))


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether it can be called with so many arguments."""
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # Compiled functions may have no signature.
        pass
    return True


def _checked_steps(steps: int, study: Study) -> int:
    steps, database = check_integer("steps", steps, 1, _MOST_STEPS), database_of(study)
    if steps > _MOST_STEPS_ON_A_SERVER and database not in (None, "memory", "sqlite"):
        raise ValueError(
            f"Optuna stores at most {_MOST_STEPS_ON_A_SERVER} steps on {database}, not {steps}. "
            "Count steps in a larger unit, such as millions of tokens."
        )
    return steps


def _checked_folder(folder: object) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise TypeError(f"folder must be a path for the checkpoints, not {folder!r}.")
    if re.match(r"[a-z][a-z0-9+.-]+:[/\\]", str(folder), re.IGNORECASE):
        raise ValueError(
            f"folder must be a path on a file system with locks, and {str(folder)!r} is a URL. "
            "Tune in a local or shared folder, and upload the peaks' folders afterwards."
        )
    return Path(folder).expanduser()


def _checked_errors(catch: Any) -> tuple[type[Exception], ...]:
    errors = tuple(catch) if isinstance(catch, Iterable) else (catch,)
    if not all(isinstance(error, type) and issubclass(error, Exception) for error in errors):
        raise TypeError(f"catch must hold classes of errors, as in (MemoryError,), not {catch!r}.")
    return errors


def _refuse_ranks() -> None:
    ranks = os.environ.get("WORLD_SIZE", "")
    if ranks.isdigit() and int(ranks) > 1 and os.environ.keys() & {"RANK", "LOCAL_RANK"}:
        raise RuntimeError(
            f"tune was called in one of {ranks} ranks of a distributed training, which would each "
            "get another setting and then average their gradients. Start the script with plain "
            "python. Pass n_jobs for one run on each device, or start the ranks inside train, "
            "with torchrun as a command, as examples/tune_distributed.py does."
        )


def _checked_workers(n_jobs: int | None, executor: Any, study: Study) -> int | None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor must have a method submit, and {executor!r} has none.")
    if n_jobs is None and executor is None:
        return None
    if n_jobs is None:
        warnings.warn("The executor gets one worker. Pass n_jobs for more.", stacklevel=3)
    if n_jobs == -1 and executor is None:
        n_jobs = joblib.cpu_count()
    n_jobs = check_integer("n_jobs", 1 if n_jobs is None else n_jobs, 1, _MOST_JOBS)
    if database_of(study) == "memory":
        raise ValueError(
            "Workers cannot share a study that is in memory. Give it a storage: "
            'optuna.create_study(storage="sqlite:///study.db", study_name="x", load_if_exists=True)'
        )
    return n_jobs
