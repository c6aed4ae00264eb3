"""Workers that share a storage, and cannot see each other's folders."""

import shutil

import pytest

from optuna_glowworm.detection.tuning import opening
from tests.detection.learner import QUICK_LEARNER, steps_of, trade
from tests.detection.toy import trials_in, tune

pytestmark = pytest.mark.usefixtures("latency_is_the_width")


@pytest.fixture
def options(tmp_path):
    return {"storage": f"sqlite:///{tmp_path}/study.db", "recipe": QUICK_LEARNER, "n_peaks": 3}


@pytest.mark.parametrize("second", [5, 40])  # in the base's training, and in the search
@pytest.mark.parametrize("name", ["out", "other"])
def test_a_run_goes_on_without_its_folder(squares, tmp_path, ticking, options, second, name):
    ticking.ctrl_c = {second}
    with pytest.raises(KeyboardInterrupt):
        trade(squares, tmp_path / "out", minutes=2, **options)
    shutil.rmtree(tmp_path / "out")
    before = len(trials_in(tmp_path))
    peaks = trade(squares, tmp_path / name, minutes=2, **options).peaks
    assert len(peaks) == 3
    assert all(steps_of(peak, QUICK_LEARNER) for peak in peaks)
    assert sum(trial.state.name == "COMPLETE" for trial in trials_in(tmp_path)[before:]) > 2


@pytest.mark.parametrize("second", [5, 40])
def test_a_machine_that_joins_leaves_running_trials_alone(
    squares, tmp_path, ticking, options, monkeypatch, second
):
    monkeypatch.setattr(opening, "shared_folder", lambda study, own: own)
    step, joined = ticking.step, []

    def join(steps):
        step(steps)
        if ticking.now == second:
            [running] = [t.number for t in trials_in(tmp_path) if t.state.name == "RUNNING"]
            joined.extend(trade(squares, tmp_path / "b", minutes=1.5, **options).peaks)
            assert trials_in(tmp_path)[running].state.name == "RUNNING"

    monkeypatch.setattr("tests.detection.learner.Learner.on_step", staticmethod(join))
    peaks = trade(squares, tmp_path / "a", minutes=4, **options).peaks
    assert min(len(joined), len(peaks)) > 1
    assert {trial.state.name for trial in trials_in(tmp_path)} == {"COMPLETE", "PRUNED"}


def test_the_trials_of_all_machines_count(squares, tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    for n_trials in (2, 5):
        tune(squares, tmp_path / "out", n_trials=n_trials, storage=storage)
        shutil.rmtree(tmp_path / "out")
    assert len({trial.params["shift"] for trial in trials_in(tmp_path)}) == 5
