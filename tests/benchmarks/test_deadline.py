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


def test_pruning_leaves_better_runners_up_on_the_surrogate(real_data):
    task = tasks.load(real_data("lcbench_surrogate").parent, "lcbench")["3945"]
    pruned, plain = (
        Contest(task, Rules(12, has_default=False)).play(f"glowworm+{name}", "0")
        for name in ("glowworm", "none")
    )
    assert 0 < pruned["top3"] < plain["top3"]
