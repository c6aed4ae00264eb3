from types import SimpleNamespace

import numpy as np
import pytest

from optuna_glowworm.detection.training.plateau import _has_levelled_off

WOBBLE = np.array([1, -1] * 4)


@pytest.mark.parametrize(
    ("before", "gain", "wobble", "is_level"),
    [
        (0.5, 0.0, 0.01, True),
        (0.5, 0.02, 0.0, False),  # it still learns
        (0.5, -0.01, 0.04, False),  # the split cannot tell
        (0.5, -0.1, 0.04, True),  # it overfits
        (0.0, 0.0, 0.0, False),  # it has yet to find anything
    ],
)
def test_only_a_clear_plateau_ends_the_training(before, gain, wobble, is_level):
    score = SimpleNamespace(parts=tuple(before + gain + wobble * WOBBLE))
    training = SimpleNamespace(scores=[before] * 8, usable=lambda: None)
    assert _has_levelled_off(SimpleNamespace(validate=lambda _: score), training) == is_level
