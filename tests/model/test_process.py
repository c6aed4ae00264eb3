import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from optuna_glowworm.guide.choice import log_improvement
from optuna_glowworm.model.cube import Axis, Cube
from optuna_glowworm.model.process import (
    Features,
    Kernel,
    Process,
    fit_kernel,
    negative_log_posterior,
)

NUMBERS = Features(Cube([Axis(0, 1)] * 3), np.zeros((1, 3)))


def test_predictions_match_scikit_learn():
    rng = np.random.default_rng(0)
    points, new = rng.random((40, 3)), rng.random((25, 3))
    targets, lengths = np.sin(5 * points[:, 0]) + points[:, 1], np.array([0.3, 0.8, 2.0])
    process = Process(Kernel(NUMBERS, lengths, 0.01), points, targets)
    theirs = GaussianProcessRegressor(
        ConstantKernel(process.variance) * Matern(lengths, nu=2.5),
        alpha=process.noise_sd**2,
        optimizer=None,
    ).fit(points, targets)
    ours = process.predict(new)
    np.testing.assert_allclose(ours, theirs.predict(new, return_std=True), atol=1e-6)


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(1)
    cube = Cube([Axis(0, 1), Axis(0, 2, 1, categorical=True), Axis(0, 1)])
    points = cube.random(rng, 30)
    points[::3, 2] = np.nan
    features = Features(cube, points)
    data = features(points), features.owner, rng.normal(size=30)
    logs = np.log([0.4, 1.5, 0.7, 0.05])
    expected = approx_fprime(logs, lambda x: negative_log_posterior(x, *data)[0], 1e-6)
    np.testing.assert_allclose(negative_log_posterior(logs, *data)[1], expected, atol=1e-3)


def test_a_fit_finds_the_idle_axes_and_the_noise():
    rng = np.random.default_rng(2)
    points = rng.random((120, 3))
    targets = np.sin(8 * points[:, 0]) + 0.1 * rng.normal(size=120)
    kernel = fit_kernel(Cube([Axis(0, 1)] * 3), points, targets)
    assert kernel.lengths[1:].min() > 5 * kernel.lengths[0]
    assert Process(kernel, points, targets).noise_sd == pytest.approx(0.1, rel=0.3)


def test_repeated_points_do_not_break_the_factorisation():
    process = Process(Kernel(NUMBERS, np.ones(3), 1e-18), np.zeros((5, 3)), np.ones(5))
    assert process.predict(np.zeros((1, 3)))[0] == pytest.approx(1)


def test_log_improvement_matches_the_textbook_and_ranks_past_underflow():
    z = np.linspace(-5, 5, 21)
    expected = 2 * (z * norm.cdf(z) + norm.pdf(z))
    np.testing.assert_allclose(np.exp(log_improvement(2 * z, np.full(21, 2.0))), expected)
    assert (np.diff(log_improvement(np.array([-300.0, -200, -100]), np.ones(3))) > 0).all()
