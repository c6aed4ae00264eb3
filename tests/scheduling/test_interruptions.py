"""Ctrl-C and kills at random lines, and workers side by side, in real processes."""

import json
import multiprocessing
import os
import random
import signal
import sys
import time
from collections import Counter

import optuna
import pytest
from optuna.trial import TrialState

from optuna_glowworm import find_peaks, tune
from optuna_glowworm.scheduling import clock
from tests.scheduling.toy import STEPS, Toy, checkpoints, holds_its_model, kept, new_study

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="the workers are forked"),
    pytest.mark.filterwarnings("ignore:.*fork"),
]
FORK = multiprocessing.get_context("fork")


class Logged(Toy):
    """Writes down each call that returns, for the test to read after the process has gone."""

    def __init__(self, log):
        super().__init__()
        self.log = log

    def __call__(self, trial, run):
        value = super().__call__(trial, run)
        with self.log.open("a") as file:
            file.write(f"{self.calls[-1]}\n")
        return value


def logged(log):
    return [eval(line) for line in log.read_text().splitlines()]


def strike_at(line, strike):
    """Call `strike` when so many lines have run of the scheduler, of `train` and of copying."""
    left = [line]

    def trace(frame, event, _):
        if not any(part in frame.f_code.co_filename for part in WATCHED):
            return None
        left[0] -= event == "line"
        if left[0] == 0:
            left[0] = -1
            strike()
        return trace

    sys.settrace(trace)


WATCHED = (
    "stretches.py",
    "folders.py",
    "tuner.py",
    "member.py",
    "job.py",
    "roster.py",
    "toy.py",
    "shutil.py",
)


def in_a_process(function, *arguments):
    process = FORK.Process(target=function, args=arguments)
    process.start()
    return process


def exit_code(process):
    process.join(120)
    process.kill()
    return process.exitcode


def check_the_end(study, folder, timeout):
    toy = Toy()
    peaks = toy.tune(study, folder, timeout)
    assert not toy.calls
    assert len(peaks) > 1
    assert peaks == find_peaks(study)
    assert all(map(holds_its_model, peaks))
    assert checkpoints(folder) == kept(peaks, folder)
    assert not study.get_trials(states=[TrialState.RUNNING, TrialState.WAITING])
    assert "failed" not in str(peaks)
    return peaks


@pytest.mark.parametrize("kind", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize("seed", range(2))
def test_a_strike_at_any_line_loses_only_the_call_that_was_running(tmp_path, kind, seed):
    url, folder, log = f"sqlite:///{tmp_path}/db", tmp_path / "runs", tmp_path / "log"
    new_study(storage=url)

    def work(line):
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        signal.signal(signal.SIGINT, signal.default_int_handler)
        study = new_study(storage=url)
        strike_at(line, lambda: os.kill(os.getpid(), kind))
        try:
            Logged(log).tune(study, folder, 200)
        except KeyboardInterrupt:
            os._exit(130)

    rng, strikes = random.Random(seed), 0
    # Every other life is long enough for a stretch, or a run would be given up for its kills.
    while code := exit_code(in_a_process(work, rng.randint(1, 900) + 900 * (strikes % 2))):
        assert code in (-signal.SIGKILL, 130)
        strikes += 1
    assert strikes >= 10

    study = new_study(storage=url)
    check_the_end(study, folder, 200)
    calls = logged(log)
    assert len(calls) - len(set(calls)) <= strikes
    assert ((0.5, 0.5), 23, STEPS) in calls
    assert 150 <= sum(stop - start + 0.5 for _, start, stop in set(calls)) <= 206 + strikes * 1.5
    ended = study.get_trials(states=[TrialState.PRUNED, TrialState.COMPLETE])
    assert set(Counter((t.params["x"], t.params["y"], t.last_step) for t in ended).values()) == {1}


def test_a_setting_that_kills_its_process_is_given_up(tmp_path):
    url = f"sqlite:///{tmp_path}/db"

    class Deadly(Toy):
        def value(self, trial, run, x, y):
            if run.folder.name == "run-0002":
                os.kill(os.getpid(), signal.SIGKILL)
            return super().value(trial, run, x, y)

    def work():
        Deadly().tune(new_study(storage=url), tmp_path / "runs", 150)

    assert [exit_code(in_a_process(work)) for _ in range(4)] == [-signal.SIGKILL] * 3 + [0]


def test_the_time_of_a_killed_call_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "_SECONDS_BETWEEN_SAVES", 0.01)
    options = {"steps": 5, "folder": tmp_path, "progress": False}
    url = f"sqlite:///{tmp_path}/db"

    def train(trial, run):
        while not (saved := tmp_path / ".tune/time.json").exists() or used(saved) < 0.3:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGKILL)

    def used(path):
        return json.loads(path.read_text())["used"]

    work = in_a_process(lambda: tune(new_study(storage=url), train, timeout=1000, **options))
    assert exit_code(work) == -9
    with pytest.warns(UserWarning, match="total over all calls"):
        assert not tune(
            new_study(storage=url), lambda *_: pytest.fail("It trained."), timeout=0.25, **options
        )


@pytest.mark.parametrize("one_dies", [False, True])
def test_two_processes_share_the_work_and_take_over_from_the_dead(tmp_path, url, one_dies):
    def open_study():
        return new_study(storage=optuna.storages.RDBStorage(url, heartbeat_interval=1))

    assert exit_code(in_a_process(open_study)) == 0
    folder, both_training = tmp_path / "runs", FORK.Barrier(2)

    now = FORK.Value("d")  # They read one clock, as they would on a wall.
    one_may_die = FORK.Semaphore(one_dies)

    class Worker(Logged):
        def value(self, trial, run, x, y):
            with now.get_lock():
                now.value += (self.startup + run.stop - run.start) / 2
            if not self.calls:
                both_training.wait(60)
            if run.start and one_may_die.acquire(block=False):
                (tmp_path / "lost").write_text(f"{((x, y), run.start, run.stop)}")
                os.kill(os.getpid(), signal.SIGKILL)
            return super().value(trial, run, x, y)

    def work(name):
        (tmp_path / name).touch()
        peaks = Worker(tmp_path / name).tune(open_study(), folder, 200, clock=lambda: now.value)
        assert all(map(holds_its_model, peaks))
        (tmp_path / f"{name}.txt").write_text(str([peak.params for peak in peaks]))

    processes = {name: in_a_process(work, name) for name in "ab"}
    codes = {name: exit_code(process) for name, process in processes.items()}
    survivor, other = sorted(codes, key=codes.get, reverse=True)
    assert (codes[survivor], codes[other]) == (0, -signal.SIGKILL * one_dies)
    a, b = logged(tmp_path / survivor), logged(tmp_path / other)
    assert len(set(a + b)) == len(a + b)
    peaks = check_the_end(open_study(), folder, 200)
    assert (tmp_path / f"{survivor}.txt").read_text() == str([peak.params for peak in peaks])
    if one_dies:
        assert logged(tmp_path / "lost")[0][:2] in [call[:2] for call in a]
    else:
        assert (tmp_path / "a.txt").read_text() == (tmp_path / "b.txt").read_text()
        assert min(len(a), len(b)) > 4
