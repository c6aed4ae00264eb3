import numpy as np
import pytest

from benchmarks.deadline import tasks
from benchmarks.deadline.contest import Contest, Rules
from benchmarks.deadline.workers import SimulatedClock


def bowl():
    def replay(point):
        losses = np.square(point - 0.3).sum() + 1 / np.arange(1, tasks.STEPS + 1)
        return tasks.Training(point.tobytes(), losses, np.ones(tasks.STEPS))

    settings = np.random.default_rng(0).random((2000, 4))
    finals = np.array([replay(point).losses[-1] for point in settings])
    return tasks.Task(replay, settings, finals, np.full(2000, 50.0), np.sort(finals)[:3])


def test_simulated_workers_share_one_time():
    clock, woken = SimulatedClock(), []
    lengths = iter([5, 2, 3])
    clock.run(lambda: (clock.sleep(next(lengths)), woken.append(clock.now)), 3)
    assert woken == [2, 3, 5]


@pytest.mark.parametrize("seed", range(3))
def test_four_workers_finish_more_by_the_same_deadline(seed):
    one, four = (
        Contest(bowl(), Rules(2.5, workers=count)).play("glowworm+tune", str(seed))
        for count in (1, 4)
    )
    assert four["top3"] < one["top3"] - 20
    assert 85 <= four["used"] <= 103


def test_tune_and_a_pruner_keep_the_deadline_on_real_curves(real_data):
    task = tasks.load(real_data("opda").parent, "opda")["convnext-tiny"]
    for contender in ("glowworm+tune", "random+halving"):
        figures = Contest(task, Rules(5)).play(contender, "0")
        assert figures["best"] < 100
        assert 90 <= figures["used"] <= 106


@pytest.mark.parametrize("seed", range(3))
def test_pruning_leaves_better_models_on_rough_curves(real_data, seed):
    task = tasks.load(real_data("taskset").parent, "taskset")["patch32_LSTM128_bs128"]
    pruned, plain = (
        Contest(task, Rules(12, has_default=False)).play(f"glowworm+{name}", str(seed))
        for name in ("glowworm", "none")
    )
    assert 0 < pruned["top3"] < plain["top3"]


@pytest.mark.filterwarnings("ignore:.*nan")
def test_a_recorded_run_counts_once_and_one_that_diverged_never(tmp_path):
    losses = np.arange(11.0)[:, None].repeat(tasks.STEPS, axis=1)
    losses[-1, -1] = np.nan
    # Only the first and the last run are within a trial's reach.
    settings = np.array([0, *[9] * 9, 1])[:, None]
    (tmp_path / "opda").mkdir()
    np.savez(tmp_path / "opda/runs.npz", settings=settings, losses=losses, weights=[1.0])
    task = tasks.load(tmp_path, "opda")["runs"]
    figures = Contest(task, Rules(20, has_default=False)).play("random+none", "0")
    assert figures["best"] == 0
    assert figures["top3"] == pytest.approx(200 / 3)
