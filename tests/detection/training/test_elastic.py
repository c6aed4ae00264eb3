import numpy as np
import pytest
import torch

from optuna_glowworm.detection.training.elastic import shrunk


@pytest.mark.parametrize(("share", "chance"), [(0, 0.9), (0.5, 0.5), (1, 0.1)])
def test_fewer_batches_are_smaller_as_the_training_goes_on(share, chance):
    rng, scales = np.random.default_rng(0), []
    for _ in range(400):
        with shrunk(torch.nn.Identity(), rng, share) as scale:
            scales.append(scale)
    assert np.mean(np.less(scales, 1)) == pytest.approx(chance, abs=0.06)
    assert min(scales) >= 0.5


def test_only_batches_of_the_full_size_count_in_the_statistics():
    norm, rng, n_full = torch.nn.BatchNorm2d(1, momentum=None), np.random.default_rng(0), 0
    for _ in range(20):
        with shrunk(norm, rng, 0.5) as scale:
            norm(torch.full((2, 1, 2, 2), scale))
            n_full += scale == 1
    assert 0 < n_full == norm.num_batches_tracked < 20
    assert norm.running_mean.item() == pytest.approx(1)
    assert norm.track_running_stats
