"""Reads the folders of releases 0.3.0 and 0.4.0 (job formats 1 and 2) for tune_yolo.py.

Their study is in a journal file. It is converted in memory, and the file is never changed.
"""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import optuna
from optuna.storages import InMemoryStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import TrialState

Config = dict[str, Any]

JOURNAL = "study.log"


def read_journal(folder: Path) -> InMemoryStorage:
    """The studies of the folder's journal file. There are none if it has no such file."""
    memory, path = InMemoryStorage(), folder / JOURNAL
    lines = path.read_bytes() if path.is_file() else b""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, JOURNAL)
        copy.write_bytes(lines[: lines.rfind(b"\n") + 1])  # A full disk cuts the last line short.
        journal = JournalStorage(JournalFileBackend(str(copy), JournalFileOpenLock(str(copy))))
        for name in optuna.get_all_study_names(journal):
            optuna.copy_study(from_study_name=name, from_storage=journal, to_storage=memory)
    return memory


def upgrade(study: optuna.Study, job: Config, whole_space: Callable[[Config], Config]) -> None:
    """Bring a journal's study to format 3. `job` supplies what format 1 did not record."""
    if not study.trials:
        return
    stored, start = study.user_attrs["job"], study.user_attrs["start"]
    if stored["version"] == 1:  # It left out val, and every name=None.
        stored |= {name: value for name, value in job.items() if value is None or name == "val"}
        stored["fixed"] = []
        for killed in study.get_trials(states=[TrialState.RUNNING]):
            # One with larger images may have been killed for its memory, and would be again.
            if killed.params.get("imgsz", math.inf) <= start["imgsz"]:
                study.enqueue_trial(killed.params)
            study.tell(killed.number, state=TrialState.FAIL)
    if "space" not in study.user_attrs:  # Format 1 searched every setting.
        study.set_user_attr("space", whole_space(start))
    # Format 1's trials, which a folder of format 2 may hold too, were not run by `tune`.
    minutes = [t.user_attrs["minutes"] for t in study.trials if "minutes" in t.user_attrs]
    study.set_user_attr("minutes_before_tune", minutes)
    study.set_user_attr("job", stored | {"version": 3})
