import gc
import itertools
import os

import optuna
import pytest

from optuna_glowworm import Run

os.environ["HF_HUB_OFFLINE"] = os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"


@pytest.fixture(autouse=True, scope="module")
def _cheap_collections():
    """Hugging Face's trainer collects garbage in each call, which would take most of the time."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture
def drive(tmp_path):
    """Calls `train` up to each stop in turn, as `tune` does. Gives the values and the last run."""
    folders = (tmp_path / f"run-{number}" for number in itertools.count())

    def drive(train, stops, directions=("minimize",)):
        folder, values = next(folders), []
        for start, stop in itertools.pairwise([0, *stops]):
            run = Run(start, stop, stops[-1], folder)
            values.append(train(optuna.create_study(directions=directions).ask(), run))
            if run.is_finished:
                break
        return values, run

    return drive
