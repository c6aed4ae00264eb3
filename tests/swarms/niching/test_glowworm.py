import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen
from scipy.spatial.distance import cdist

from optuna_glowworm import minimize

OPTIMA = np.array([(3, 2), (-2.805118, 3.131313), (-3.779310, -3.283186), (3.584428, -1.848127)])


def himmelblau(x):
    return (x[:, 0] ** 2 + x[:, 1] - 11) ** 2 + (x[:, 0] + x[:, 1] ** 2 - 7) ** 2


def sphere(x):
    return ((x - 1.3) ** 2).sum(axis=1)


def run(f, dim, max_evals, seed=0, **settings):
    return minimize(f, [(-5, 5)] * dim, max_evals=max_evals, seed=seed, vectorized=True, **settings)


HAZARDS = {
    "smooth": sphere,
    "constant": lambda x: np.zeros(len(x)),
    "steps": lambda x: sphere(x.round()),
    "holes": lambda x: np.where(np.sin(3 * x[:, 0]) > 0, np.nan, sphere(x)),
    "minus infinity": lambda x: np.where(x[:, 0] > 0, -np.inf, sphere(x)),
    "extremes": lambda x: 1.7e308 * np.sin(x.sum(axis=1)),
    "nothing": lambda x: np.full(len(x), np.nan),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hazard", HAZARDS)
@given(dim=st.integers(1, 12), budget=st.integers(1, 40) | st.integers(41, 500))
def test_spends_the_budget_in_the_box_and_reports_what_it_saw(hazard, dim, budget):
    seen = []

    def f(x):
        seen.append(x)
        return HAZARDS[hazard](x)

    result = run(f, dim, budget, seed=budget)
    x = np.concatenate(seen)
    values = HAZARDS[hazard](x)
    assert len(x) == result.nfev == budget
    assert min(map(len, seen)) > 0
    assert (np.abs(x) <= 5).all()
    assert result.fun == values[np.isfinite(values)].min(initial=np.inf)
    assert result.success == np.isfinite(values).any()
    assert result.peaks_fun.tolist() == sorted(HAZARDS[hazard](result.peaks_x))


@pytest.mark.parametrize(
    ("change", "budget", "distance"),
    [
        pytest.param(lambda v: v, 600, 1e-5, id="plain"),
        pytest.param(lambda v: v * 1e300, 1_000, 1e-5, id="huge"),
        pytest.param(lambda v: v * 1e-300, 1_000, 1e-5, id="tiny"),
        pytest.param(lambda v: v + 1e9, 3_000, 1e-2, id="offset"),
        pytest.param(lambda v: (v + 1).astype(np.float32), 1_000, 1e-3, id="single precision"),
        pytest.param(lambda v: np.where(v > 30, np.nan, v), 2_000, 1e-5, id="islands"),
        pytest.param(lambda v: np.where(v > 30, 1e30, v), 2_000, 1e-5, id="penalty"),
        pytest.param(lambda v: v**0.25, 8_000, 1e-2, id="cusps"),
        pytest.param(np.floor, 4_000, 0.3, id="terraces"),
    ],
)
def test_finds_each_optimum_once(change, budget, distance):
    result = run(lambda x: change(himmelblau(x)), 2, budget)
    assert len(result.peaks_x) == 4
    assert cdist(OPTIMA, result.peaks_x).min(axis=1).max() < distance


def test_noise_makes_no_peaks():
    rng = np.random.default_rng(0)
    result = run(lambda x: himmelblau(x) + rng.normal(0, 0.3, len(x)), 2, 8_000)
    assert len(result.peaks_x) == 4
    assert cdist(OPTIMA, result.peaks_x).min(axis=1).max() < 0.3


def test_returns_the_local_optima_too():
    result = run(lambda x: np.cos(2 * np.pi * x[:, 0]) + 0.1 * x[:, 0], 1, 3_000)
    assert result.peaks_x[:, 0] == pytest.approx(np.arange(-4.5, 5), abs=0.01)


def test_a_valley_floor_along_idle_axes_is_one_peak():
    result = run(lambda x: (x[:, 0] ** 2 - 1) ** 2, 4, 4_000)
    assert sorted(result.peaks_x[:, 0]) == pytest.approx([-1, 1], abs=1e-5)


def test_finds_optima_in_corners():
    result = run(lambda x: -(x**2).sum(axis=1), 3, 2_000)
    assert result.peaks_fun.tolist() == [-75] * 8


def test_follows_a_curved_valley():
    assert run(lambda x: rosen(x.T), 8, 8_000).fun < 1e-7


def test_reaches_the_bottom_of_a_rugged_funnel():
    def ackley(x):
        ripple = np.cos(2 * np.pi * (x - 1.3)).mean(axis=1)
        return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(sphere(x) / 6)) - np.exp(ripple)

    assert run(ackley, 6, 8_000).fun < 1e-4


def test_many_axes_need_no_square_matrix():
    tracemalloc.start()
    try:
        result = run(sphere, 4_000, 14_000, options={"population": 4})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.fun < 1e-6
    assert peak < 8 * 4_000**2


def test_a_seed_fixes_the_result_with_or_without_vectorizing():
    together = run(himmelblau, 2, 700, method="glowworm")
    each = minimize(lambda x: himmelblau(x[None])[0], [(-5, 5)] * 2, max_evals=700, seed=0)
    assert np.array_equal(together.peaks_x, each.peaks_x)
    assert not np.array_equal(together.peaks_x, run(himmelblau, 2, 700, seed=1).peaks_x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"as_published": True}, "no published form"),
        ({"population": 5_000}, "at most 2000"),
        ({"step": 0.1}, "no option 'step'"),
    ],
)
def test_refuses_options_that_it_does_not_have(options, message):
    with pytest.raises(ValueError, match=message):
        run(sphere, 2, 100, options=options)
