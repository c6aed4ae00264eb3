"""Workers that share a study through a storage."""

import pytest

from tests.pruning.runs import falling, new_study, priced, pruned, story
from tests.samplers.problems import open_storage
from tests.samplers.test_workers import postgres  # noqa: F401


@pytest.fixture(params=["journal", "sqlite", "postgres"])
def where(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres")
    return f"sqlite:///{tmp_path}/s.db" if request.param == "sqlite" else str(tmp_path / "s.log")


@pytest.mark.parametrize(("objective", "count"), [(falling, 1), (priced, 2)])
def test_two_workers_in_turn_repeat_one_in_memory(where, objective, count):
    alone = new_study(["minimize"] * count)
    workers = [
        new_study(
            alone.directions, storage=open_storage(where), study_name="s", load_if_exists=True
        )
        for _ in range(2)
    ]
    # The last of these is hopeless, with either objective.
    for study in (alone, workers[0]):
        for x, waste in [(1, 0), (0.9, 0.1), (0.8, 0.2), (0.7, 0.3), (0, 1)]:
            study.enqueue_trial({"x": x, "y": x, "size": 5.0, "waste": waste})
    alone.optimize(objective, n_trials=12)
    for worker in workers * 6:
        worker.optimize(objective, n_trials=1)
    assert pruned(alone)
    assert story(workers[0]) == story(alone)
