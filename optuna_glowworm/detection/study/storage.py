"""Opening a study, and refusing to mix trials that are not comparable."""

import shutil
import time
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from optuna.exceptions import ExperimentalWarning, OptunaError
from optuna.storages import RDBStorage
from optuna.study import StudyDirection
from optuna.trial import TrialState
from sqlalchemy import URL
from sqlalchemy.exc import SQLAlchemyError

from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.results.peaks import PEAKS_FILE, Results, load_results
from optuna_glowworm.detection.stored import checked, locked
from optuna_glowworm.detection.study.trained import models_of
from optuna_glowworm.detection.study.upgrade import upgrade
from optuna_glowworm.disks import lack_of_room

DIRECTIONS = [StudyDirection.MAXIMIZE, StudyDirection.MINIMIZE]  # of accuracy, and of a cost
SEARCH_FOLDER = "search"  # within a run's folder, for the checkpoints of `tune`
_SETUP, _FOLDER = "detection", "folder"  # the study's attributes
_FORMAT = 5
_HEARTBEAT_SECONDS = 30
_GRACE_SECONDS = 300
_ATTEMPTS = 4


def sqlite_url(folder: Path) -> str:
    return URL.create("sqlite", database=str(folder / "study.db")).render_as_string()


def open_study(
    url: str, name: str, setup: dict[str, Any], folder: Path, *, two_objectives: bool
) -> optuna.Study:
    """Create the study, or load it if it was made with the same ``setup``."""
    storage = _connect(url)
    directions = DIRECTIONS[: 1 + two_objectives]
    create = partial(
        optuna.create_study,
        storage=storage,
        study_name=name,
        directions=directions,
        load_if_exists=True,
    )
    study = create()
    stored = study.user_attrs.get(_SETUP)
    as_asked = study.directions == directions
    if _is_in_use(study) or not (as_asked or stored):
        refuse_changes(_setup_in(study), setup)
        if len(study.directions) > len(directions):
            raise DetectionError(
                "the study has two objectives, and this sampler or pruner takes one; use those "
                "that it was made with, or start a new study with another --out"
            )
        if stored and stored["format_version"] < _FORMAT:
            upgrade(study, stored["format_version"], setup, folder, study.user_attrs.get(_FOLDER))
            study.set_user_attr(_SETUP, {"format_version": _FORMAT, "setup": setup})
        return study
    if not as_asked or (stored and stored["setup"] != setup):
        optuna.delete_study(study_name=name, storage=storage)  # with its time
        shutil.rmtree(folder / SEARCH_FOLDER, ignore_errors=True)
        study = create()
    study.set_user_attr(_SETUP, {"format_version": _FORMAT, "setup": setup})
    return study


def shared_folder(study: optuna.Study, own: Path) -> Path:
    """The folder of the study's first worker, unless that is gone or has been copied here."""
    if _FOLDER not in study.user_attrs:
        study.set_user_attr(_FOLDER, str(own))
    first = Path(study.user_attrs[_FOLDER])
    return first if first.exists() and not (own / SEARCH_FOLDER).exists() else own


def earlier_results(folder: Path) -> Results | None:
    return load_results(folder) if (folder / PEAKS_FILE).exists() else None


def stored_setup(folder: Path, url: str | None, name: str) -> dict[str, Any] | None:
    """The setup of the run that would be resumed, if there is one."""
    if earlier := earlier_results(folder):
        return dict(earlier.setup)
    if url:
        locked(folder)  # makes it, since the database may lie there
    elif not (folder / "study.db").exists():
        return None
    try:
        study = optuna.load_study(study_name=name, storage=_connect(url or sqlite_url(folder)))
    except KeyError:
        return None
    return _setup_in(study) if _is_in_use(study) else None


def _is_in_use(study: optuna.Study) -> bool:
    """A run that failed before its first result, say on a wrong option, binds nobody."""
    states = {trial.state for trial in study.get_trials(deepcopy=False)}
    return bool(states - {TrialState.FAIL, TrialState.WAITING} or models_of(study))


def _setup_in(study: optuna.Study) -> dict[str, Any]:
    stored = study.user_attrs.get(_SETUP)
    return checked(stored, f"the study {study.study_name!r}", _FORMAT)["setup"]


def refuse_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    reasons = [
        f"{key}: was {old.get(key)}, is now {value}"
        for key, value in new.items()
        if key != "space" and old.get(key, value if key == "mirror" else None) != value
    ]
    for name in {**old["space"], **new["space"]}:
        before, after = (_describe(setup["space"].get(name)) for setup in (old, new))
        if before != after:
            reasons.append(f"search space, {name}: was {before}, is now {after}")
    if reasons:
        raise DetectionError(
            "\n  ".join(["cannot resume the study, since these have changed:", *reasons])
            + "\nRestore them, or start a new study with another --out (and, with --storage, "
            "another --study-name)."
        )


def _describe(distribution: str | None) -> str:
    if distribution is None:
        return "absent"
    return repr(optuna.distributions.json_to_distribution(distribution))


def _connect(url: str) -> RDBStorage:
    options = {"connect_args": {"timeout": 60}} if url.startswith("sqlite") else {}
    for attempt in range(_ATTEMPTS):
        # Workers that start together race to create the tables, and the loser tries again.
        time.sleep(0.3 * attempt)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ExperimentalWarning)
                return RDBStorage(
                    url, options, heartbeat_interval=_HEARTBEAT_SECONDS, grace_period=_GRACE_SECONDS
                )
        except (SQLAlchemyError, OptunaError, ImportError, RuntimeError, AssertionError) as error:
            failure = error
    if lack_of_room(failure):
        raise failure
    reason = str(failure).partition("\n")[0]
    raise DetectionError(
        f"cannot open the study's database ({reason}); a storage is a URL such as "
        "sqlite:///study.db or postgresql://host/name"
    ) from failure
