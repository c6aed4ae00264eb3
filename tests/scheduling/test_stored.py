import tarfile
from pathlib import Path

import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

from tests.scheduling.toy import Toy, checkpoints, holds_its_model, kept, new_study


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_job_that_was_killed_while_saving_goes_on(tmp_path, version):
    with tarfile.open(Path(__file__).with_name(f"format-{version}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    study = new_study(storage=JournalStorage(JournalFileBackend(str(tmp_path / "study.log"))))
    killed, toy = study.trials[-1], Toy()
    peaks = toy.tune(study, tmp_path / "runs", 200)
    assert (tuple(killed.params.values()), 3, 9) in toy.calls
    assert 0 < toy.now < 120
    assert len(peaks) > 1
    assert all(map(holds_its_model, peaks))
    assert checkpoints(tmp_path) == kept(peaks, tmp_path / "runs")
