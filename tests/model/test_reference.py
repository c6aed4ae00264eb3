import numpy as np
import pytest

from optuna_glowworm.model.cube import Axis, Cube
from optuna_glowworm.model.reference import typical
from optuna_glowworm.model.scales import as_targets
from optuna_glowworm.model.surrogates import Surrogate


@pytest.mark.parametrize("n_idle", [0, 5])
def test_a_crowd_at_the_peak_does_not_move_the_typical_loss(n_idle):
    points = np.random.default_rng(0).random((120, 1 + n_idle))
    points[:90, 0] /= 50
    cube, losses = Cube([Axis(0, 1)] * (1 + n_idle)), points[:, 0]
    reference = losses[Surrogate(cube, points, losses, as_targets, 0.2).reference]
    assert typical(reference) == pytest.approx(0.5, abs=0.1)
