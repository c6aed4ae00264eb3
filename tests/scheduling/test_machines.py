"""What real machines do to a job: signals, odd files, weak locks and a lack of memory."""

import errno
import gc
import multiprocessing
import os
import signal
import time
import weakref

import pytest
from optuna.trial import TrialState

from optuna_glowworm import tune
from optuna_glowworm.scheduling import roster, stalls
from tests.scheduling.toy import Toy, checkpoints, holds_its_model, kept, new_study

pytestmark = pytest.mark.skipif(os.name == "nt", reason="it uses signals, pipes and flock")


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_pre_emption_is_no_fault_of_the_setting(tmp_path, sqlite):
    class Preempted(Toy):
        def value(self, *_):
            os.kill(os.getpid(), signal.SIGTERM)

    def work():
        Preempted().tune(new_study(storage=sqlite, default=False), tmp_path, 300)

    for _ in range(4):
        (process := multiprocessing.get_context("fork").Process(target=work)).start()
        process.join()
        assert process.exitcode == -signal.SIGTERM
    study = new_study(storage=sqlite, default=False)
    peaks = Toy().tune(study, tmp_path, 300, n_runs=1)
    assert peaks[0].params == study.trials[0].params


def test_a_rank_of_a_distributed_training_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("WORLD_SIZE", "2")
    monkeypatch.setenv("LOCAL_RANK", "0")
    with pytest.raises(RuntimeError, match="start the ranks inside train"):
        Toy().tune(new_study(), tmp_path, 300)


def test_a_model_that_refers_to_itself_is_freed_before_the_next_call(tmp_path):
    models, alive = [], []

    class Cyclic(Toy):
        def value(self, *arguments):
            alive.extend(model for model in models if model())
            model = Toy()
            model.trainer = model
            models.append(weakref.ref(model))
            return super().value(*arguments)

    gc.disable()
    try:
        Cyclic().tune(new_study(), tmp_path, 150)
    finally:
        gc.enable()
    assert len(models) > 10
    assert not alive


@pytest.mark.parametrize(
    "error",
    [
        RuntimeError("unable to allocate shared memory(shm): No space left on device (28)"),
        OSError(errno.ENOSPC, "No space left on device", "/dev/shm/torch_1"),
    ],
)
def test_full_shared_memory_costs_only_its_run(tmp_path, error):
    class Greedy(Toy):
        def value(self, trial, run, x, y):
            if x > 0.6:
                raise error
            return super().value(trial, run, x, y)

    peaks = Greedy().tune(new_study(), tmp_path, 250)
    assert abs(peaks[0].params["x"] - 0.2) < 0.2
    assert f"raised {type(error).__name__}" in str(peaks)


def test_odd_and_foreign_files_neither_stop_the_job_nor_leak(tmp_path):
    class Untidy(Toy):
        def value(self, trial, run, x, y):
            if not run.start:
                os.mkfifo(run.folder / "pipe")
                (run.folder / "link").symlink_to("nowhere")
                (run.folder / "store").mkdir()
                (run.folder / "store/weights").touch(0o444)
                (run.folder / "store").chmod(0o555)
            for folder in (tmp_path, *(tmp_path / ".tune").glob("*/")):
                (folder / ".DS_Store").touch(), (folder / "._run-0001").touch()
            return super().value(trial, run, x, y)

    peaks = Untidy().tune(new_study(), tmp_path, 200)
    assert len(peaks) > 1
    assert all(map(holds_its_model, peaks))
    assert checkpoints(tmp_path) == kept(peaks, tmp_path)
    assert not list((tmp_path / ".tune").rglob("weights"))


def test_locks_that_bind_one_machine_only_are_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    monkeypatch.setattr(roster, "_SECONDS_BETWEEN_BEATS", 0.2)
    study = new_study()

    class Joined(Toy):
        def value(self, trial, *arguments):
            if not trial.number:
                with pytest.raises(OSError, match="locks do not hold"):
                    Toy().tune(study, tmp_path, 60)
            return super().value(trial, *arguments)

    assert holds_its_model(Joined().tune(study, tmp_path, 60)[0])
    assert not study.get_trials(states=[TrialState.FAIL])


def test_a_stall_in_the_caller_s_process_is_named_with_its_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr(stalls, "_LEAST_SECONDS", 0)

    def train(trial, run):
        x = trial.suggest_float("x", 0, 1)
        time.sleep(0.6)
        return x

    with pytest.warns(UserWarning, match=r"\{'x': 0.5\}.*may have stalled.*n_jobs=1"):
        tune(new_study(), train, steps=1, timeout=0.5, folder=tmp_path, progress=False, n_runs=1)


def test_a_checkpoint_is_flushed_while_its_backup_exists(tmp_path, monkeypatch):
    flushed = set()

    def fsync(handle):
        path = tmp_path / "run-0000/last"
        if path.exists() and os.path.samestat(os.fstat(handle), path.stat()):
            flushed.add((int(path.read_text().split()[-1]), len(checkpoints(tmp_path))))

    monkeypatch.setattr(os, "fsync", fsync)
    Toy().tune(new_study(), tmp_path, 500, n_runs=1)
    assert flushed == {(1, 1), (3, 2), (9, 2), (23, 2), (50, 2)}
