import os
from pathlib import Path

import optuna
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
optuna.logging.set_verbosity(optuna.logging.ERROR)

# Tests run side by side, and so do the scripts that they start.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def real_data():
    """A function from a data set's name to its folder. It skips the test if there is none."""

    def find(name):
        root = os.environ.get("GLOWWORM_TEST_DATA")
        if not root or not (Path(root) / name).exists():
            pytest.skip(f"set GLOWWORM_TEST_DATA to a folder that holds {name}")
        return Path(root) / name

    return find
