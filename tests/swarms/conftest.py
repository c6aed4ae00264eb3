import numpy as np
import pytest

from optuna_glowworm.swarms import SWARMS


@pytest.fixture(params=SWARMS)
def kind(request):
    return SWARMS[request.param]


@pytest.fixture(scope="session")
def fly():
    """A function that runs a swarm for at least `count` more evaluations, and returns them."""

    def run(swarm, f, count):
        points, values = [], []
        while len(values) < count:
            x = swarm.ask()
            points.extend(x)
            values.extend(f(x))
            swarm.tell(x, values[-len(x) :])
        return np.array(points), np.array(values)

    return run
