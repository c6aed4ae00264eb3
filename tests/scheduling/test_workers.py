"""Workers that `tune` starts. Most searches here end by `n_runs`, long before their timeout."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from unittest.mock import patch

import optuna
import pytest
from filelock import FileLock

from optuna_glowworm import tune
from optuna_glowworm.scheduling import processes, stalls
from optuna_glowworm.scheduling.progress import Progress
from tests.scheduling.toy import Toy, holds_its_model, new_study

STEPS = 3
only_posix = pytest.mark.skipif(os.name == "nt", reason="it sends signals")


def search(study, train, root, **options):
    options = {"steps": STEPS, "timeout": 3000, "n_runs": 5, "progress": False, **options}
    return tune(study, train, folder=root / "runs", **options)


def meet(root, count):
    """Wait until so many processes have come here."""
    (root / f"worker-{os.getpid()}").touch()
    while len(list(root.glob("worker-*"))) < count:
        time.sleep(0.02)


def is_first(path):
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def test_two_workers_train_a_closure_each_with_its_own_gpu(tmp_path, sqlite, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,7")

    def train(trial, run):
        trial.set_user_attr("place", [os.getpid(), os.environ["CUDA_VISIBLE_DEVICES"]])
        meet(tmp_path, 2)
        return Toy()(trial, run)

    study = new_study(storage=sqlite, sampler=optuna.samplers.TPESampler(seed=0))
    peaks = search(study, train, tmp_path, n_jobs=2, n_runs=8)
    assert len(peaks) > 1
    assert all(holds_its_model(peak, STEPS) for peak in peaks)
    places = dict(trial.user_attrs["place"] for trial in study.trials)
    assert sorted(places.values()) == ["4", "7"]
    assert os.getpid() not in places
    assert len({json.dumps(trial.params) for trial in study.trials}) == 8


@pytest.mark.parametrize(
    ("visible", "count", "dealt"),
    [("0,1,2,3", 2, ["0,2", "1,3"]), ("5,2", 4, ["5", "2", "5", "2"]), ("", 2, ["", ""])],
)
def test_gpus_and_threads_are_dealt_out_evenly(monkeypatch, visible, count, dealt):
    monkeypatch.setattr(processes.joblib, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "environ", {"CUDA_VISIBLE_DEVICES": visible, "MKL_NUM_THREADS": "1"})
    environments = processes.environments(count)
    assert [each["CUDA_VISIBLE_DEVICES"] for each in environments] == dealt
    assert {each["OMP_NUM_THREADS"] for each in environments} == {str(8 // count)}
    assert {each["MKL_NUM_THREADS"] for each in environments} == {"1"}


def test_a_worker_s_error_reaches_the_caller_with_its_traceback(tmp_path, sqlite):
    def load_the_data(trial, run):
        raise KeyError("labels")

    with pytest.raises(KeyError, match="labels") as caught:
        search(new_study(storage=sqlite), load_the_data, tmp_path, n_jobs=1, catch=MemoryError)
    assert "in load_the_data" in str(caught.value.__cause__)


def test_a_train_that_cannot_be_copied_is_refused(tmp_path, sqlite):
    lock, study = threading.Lock(), new_study(storage=sqlite, default=False)
    with pytest.raises(TypeError, match="inside train"):
        search(study, lambda trial, run: lock.locked(), tmp_path, n_jobs=2)
    assert not study.trials


def test_a_crash_and_a_stall_each_cost_one_call(tmp_path, sqlite, monkeypatch):
    monkeypatch.setattr(stalls, "_LEAST_SHARE", 0.001)
    monkeypatch.setattr(stalls, "_LEAST_SECONDS", 3)

    def train(trial, run):
        value = Toy()(trial, run)
        if run.start and is_first(tmp_path / "crashed"):
            os._exit(9)
        if trial.user_attrs["tune_run"] == 2:
            sum(range(10**15))  # This never lets go of the interpreter.
        return value

    study = new_study(storage=sqlite)
    peaks = search(study, train, tmp_path, n_jobs=1)
    stalled = next(trial for trial in study.trials if trial.user_attrs["tune_run"] == 2)
    assert any(f"{stalled.params}) stalled" in note for note in peaks.notes)
    assert "5 settings tried, 4 finished, 1 failed" in str(peaks)
    assert all(holds_its_model(peak, STEPS) for peak in peaks)


def test_a_call_that_never_returns_is_ended_soon_after_the_deadline(tmp_path, sqlite):
    def clock():
        return 200 if (tmp_path / "hangs").exists() else 0

    def train(trial, run):
        trial.suggest_float("x", 0, 1), (tmp_path / "hangs").touch(), time.sleep(3000)

    peaks = search(new_study(storage=sqlite), train, tmp_path, n_jobs=1, timeout=100, clock=clock)
    assert "{'x': 0.5}) stalled or ran past the deadline" in " ".join(peaks.notes)


def test_a_last_call_that_will_end_in_time_causes_no_warning(tmp_path, sqlite, recwarn):
    trained, looks = tmp_path / "trained", tmp_path / "looks"
    trained.touch(), looks.touch()

    def clock():
        return trained.stat().st_size

    def train(trial, run):
        os.truncate(trained, run.stop)
        while run.stop == run.steps and len(looks.read_text()) < 2:
            time.sleep(0.02)
        return trial.suggest_float("x", 0, 1)

    def show(self, bracket, sign, stop):
        if clock() == 50 and threading.current_thread() is threading.main_thread():
            looks.write_text(looks.read_text() + ".")

    options = {"steps": 50, "timeout": 52, "n_runs": 1, "n_jobs": 1, "clock": clock}
    with patch.object(Progress, "show", show), ThreadPoolExecutor() as executor:
        peaks = search(new_study(storage=sqlite), train, tmp_path, executor=executor, **options)
    assert "1 finished" in str(peaks)
    assert not [each for each in recwarn if "Not even one" in str(each.message)]


def test_stop_in_one_worker_ends_all(tmp_path, sqlite):
    def train(trial, run):
        meet(tmp_path, 2)
        if trial.number == 3:
            trial.study.stop()
        return Toy()(trial, run)

    study = new_study(storage=sqlite)
    search(study, train, tmp_path, n_jobs=2, n_runs=500)
    assert 3 < len(study.trials) < 100
    assert all(trial.state.is_finished() for trial in study.trials)


SCRIPT = """
import os, subprocess, sys, time
import optuna
from filelock import FileLock
from optuna_glowworm import tune

print("The script runs.", flush=True)

def train(trial, run):
    trial.suggest_float("x", 0, 1)
    child = "import filelock, time; (lock := filelock.FileLock('child')).acquire(); "
    child += "print('It trains.', flush=True); time.sleep(3000)"
    with FileLock("worker"):
        subprocess.run([sys.executable, "-c", child])

study = optuna.create_study(storage="sqlite:///db", study_name="toy")
tune(study, train, steps=3, timeout=3000, folder="runs", n_jobs=1)
"""


@only_posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_worker_or_child_outlives_a_script_without_a_guard(tmp_path, sqlite, name):
    (tmp_path / "script.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as script:
        assert script.stdout.readline() + script.stdout.readline() == (
            b"The script runs.\nIt trains.\n"
        )
        script.send_signal(getattr(signal, name))
    for holder in ("worker", "child"):
        FileLock(tmp_path / holder).acquire(timeout=60)
    study = new_study(storage=sqlite, default=False)
    peaks = search(study, Toy(), tmp_path, n_runs=1)
    assert peaks[0].params["x"] == study.trials[0].params["x"]


class Patchy(ThreadPoolExecutor):
    """Only so many of its workers ever arrive."""

    def __init__(self, arrivals):
        super().__init__()
        self.arrivals = arrivals

    def submit(self, *arguments):
        self.arrivals -= 1
        return super().submit(*arguments) if self.arrivals >= 0 else Future()


def test_a_worker_that_never_arrives_is_not_waited_for(tmp_path, sqlite):
    with Patchy(1) as executor:
        peaks = search(new_study(storage=sqlite), Toy(), tmp_path, n_jobs=3, executor=executor)
    assert "5 settings tried, 5 finished" in str(peaks)


def test_if_no_worker_arrives_the_time_is_kept(tmp_path, sqlite):
    study, now = new_study(storage=sqlite), iter(range(0, 10**6, 400))
    with Patchy(0) as executor, pytest.warns(UserWarning, match="No worker arrived"):
        search(study, Toy(), tmp_path, n_jobs=2, executor=executor, clock=lambda: next(now))
    assert "5 finished" in str(search(study, Toy(), tmp_path))


def test_a_worker_that_does_not_share_the_folder_trains_nothing(tmp_path, sqlite):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, *arguments):
            (tmp_path / "runs/.tune/study.json").unlink()
            return super().submit(*arguments)

    study = new_study(storage=sqlite, default=False)
    with Elsewhere() as executor, pytest.raises(ValueError, match="must share one folder"):
        search(study, Toy(), tmp_path, n_jobs=1, executor=executor)
    assert not study.trials


def test_on_a_dask_cluster_with_postgresql(tmp_path, postgresql):
    distributed = pytest.importorskip("distributed")

    def train(trial, run):
        meet(tmp_path, 2)
        return Toy()(trial, run)

    study = new_study(storage=postgresql)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(host="127.0.0.1", **options) as client:
        peaks = search(study, train, tmp_path, n_jobs=2, executor=client)
    assert "5 settings tried, 5 finished" in str(peaks)
    assert all(holds_its_model(peak, STEPS) for peak in peaks)


def test_more_steps_than_postgresql_can_store_are_refused(tmp_path, postgresql):
    with pytest.raises(ValueError, match="larger unit"):
        search(new_study(storage=postgresql), Toy(), tmp_path, steps=2**31)


@only_posix
def test_on_submitit_s_local_executor(tmp_path, sqlite):
    executor = pytest.importorskip("submitit").LocalExecutor(tmp_path / "logs")
    executor.update_parameters(timeout_min=10)

    def train(trial, run):
        return trial.suggest_float("x", 0, 1)

    peaks = search(new_study(storage=sqlite), train, tmp_path, n_jobs=1, executor=executor)
    assert "5 settings tried, 5 finished" in str(peaks)
