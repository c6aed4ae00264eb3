import tarfile
from pathlib import Path

from optuna.storages.journal import JournalFileBackend, JournalStorage

from tests.scheduling.toy import Toy, checkpoints, holds_its_model, kept, new_study


def test_a_job_of_format_1_that_was_killed_while_saving_goes_on(tmp_path):
    with tarfile.open(Path(__file__).with_name("format-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    study = new_study(storage=JournalStorage(JournalFileBackend(str(tmp_path / "study.log"))))
    killed, toy = study.trials[-1], Toy()
    peaks = toy.tune(study, tmp_path / "runs", 200)
    assert (tuple(killed.params.values()), 3, 9) in toy.calls
    assert 0 < toy.now < 120
    assert len(peaks) > 1
    assert all(map(holds_its_model, peaks))
    assert checkpoints(tmp_path) == kept(peaks, tmp_path / "runs")
