"""Spaces that are discrete, conditional, changing or drawn at random."""

import math
from itertools import product

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from optuna_glowworm import GlowwormSampler, find_peaks, samplers
from optuna_glowworm.studies.space import to_param
from optuna_glowworm.studies.tags import read_tag
from tests.samplers.problems import SOME_NAMES, bowl, grid, run, settings


@pytest.mark.parametrize("seed", range(3))
def test_a_grid_is_used_up_before_any_repeat(typical_class, seed):
    tried = settings(run(typical_class(seed=seed), grid, 32))
    assert len(set(tried[:24])) == 24
    assert len(tried) == 32


def test_a_conditional_grid_is_used_up_before_any_repeat(typical_class):
    def objective(trial):
        layers = trial.suggest_int("layers", 1, 3)
        return sum(trial.suggest_int(f"width{i}", 1, 2) for i in range(layers))

    assert len(set(settings(run(typical_class(seed=0), objective, 2 + 4 + 8)))) == 14


def test_a_range_that_depends_on_another_is_used_up_too(typical_class):
    def objective(trial):
        return trial.suggest_int("b", 0, trial.suggest_int("a", 0, 4))

    assert len(set(settings(run(typical_class(seed=0), objective, 15)))) == 15


def optimisers(trial):
    if trial.suggest_categorical("optimiser", ["sgd", "adam"]) == "sgd":
        return abs(trial.suggest_float("momentum", 0, 1) - 0.8)
    return abs(trial.suggest_float("beta", 0, 1) - 0.2) + 0.01


def test_a_branch_s_own_parameters_are_searched(typical_class):
    studies = [run(typical_class(seed=seed), optimisers, 80) for seed in range(3)]
    late = [trial.value for study in studies for trial in study.trials[40:]]
    assert np.median(late) < 0.22  # Random search has 0.3.


def test_peaks_come_from_both_good_branches():
    peaks = find_peaks(run(GlowwormSampler(seed=0), optimisers, 60), n_peaks=2)
    assert {peak.params["optimiser"] for peak in peaks} == {"sgd", "adam"}
    assert all(peak.value < 0.03 and peak.is_summit for peak in peaks)


def test_the_guide_tunes_a_width_for_each_layer():
    def objective(trial):
        layers = trial.suggest_int("layers", 1, 4)
        widths = [trial.suggest_int(f"width{i}", 4, 512, log=True) for i in range(layers)]
        misfit = [math.log2(width / (128 >> i)) ** 2 for i, width in enumerate(widths)]
        return np.mean(misfit) + 2 * abs(layers - 3)

    assert run(GlowwormSampler(seed=0), objective, 80).best_value < 0.1


def test_ranges_may_change_in_mid_study(typical_class):
    study = run(typical_class(seed=0), lambda t: abs(t.suggest_float("x", 0, 1) - 14), 20)
    study.optimize(lambda t: abs(t.suggest_float("x", 10, 20) - 14), n_trials=50)
    assert all(10 <= trial.params["x"] <= 20 for trial in study.trials[20:])
    assert find_peaks(study)[0].value < 0.3


def test_parameters_may_come_and_go_in_mid_study(typical_class):
    study = run(typical_class(seed=0), bowl, 15)
    study.optimize(lambda t: bowl(t) + t.suggest_int("z", 0, 9), n_trials=15)
    study.optimize(lambda t: t.suggest_float("x", -5, 5) ** 2, n_trials=15)
    assert len(set(settings(study))) == 45


@pytest.mark.parametrize("fixed", [{"depth": 3}, {"kind": "a"}], ids=["first", "last"])
def test_a_partly_fixed_sampler_uses_up_what_is_left(typical_class, fixed):
    def matching(study):
        return sum(fixed.items() <= trial.params.items() for trial in study.trials)

    study = run(typical_class(seed=0), grid, 12)
    cells = 6 if "depth" in fixed else 8
    with pytest.warns(optuna.exceptions.ExperimentalWarning):
        study.sampler = optuna.samplers.PartialFixedSampler(fixed, study.sampler)
    study.optimize(grid, n_trials=cells - matching(study))
    assert matching(study) == cells
    assert len(set(settings(study))) == len(study.trials)


@pytest.mark.parametrize("wider", ["a", "b"])
def test_a_used_up_grid_that_is_widened_goes_on_without_repeats(typical_class, wider):
    def objective(extra):
        return lambda t: sum(t.suggest_int(n, 0, 3 + extra * (n == wider)) for n in "ab")

    study = run(typical_class(seed=0), objective(0), 16)
    study.optimize(objective(2), n_trials=8)
    assert len(set(settings(study))) == 24


@pytest.mark.parametrize("before", [20, 24], ids=["in part", "used up"])
def test_a_grid_s_cells_are_open_again_once_it_gains_a_parameter(before):
    study = run(GlowwormSampler(seed=0), grid, before)
    best = study.best_params
    study.optimize(lambda t: grid(t) + t.suggest_float("rate", 0, 0.01), n_trials=20)
    assert any(best.items() <= trial.params.items() for trial in study.trials[before:])
    assert len(set(settings(study))) == before + 20


def test_a_dependent_range_is_searched_however_long_the_names():
    def objective(trial):
        top = trial.suggest_float("top", 1, 100)
        idle = sum(trial.suggest_float(f"{'block.' * 80}{i}", 0, 1e-3) for i in range(5))
        return abs(trial.suggest_float("x", 0, top) / top - 0.8) + idle

    values = [trial.value for trial in run(GlowwormSampler(seed=0), objective, 40).trials]
    assert np.median(values[20:]) < 0.1  # Random search has 0.3.


@st.composite
def distributions(draw):
    kind = draw(st.sampled_from(["float", "log", "step", "int", "log int", "categorical"]))
    count = draw(st.sampled_from([0, 1, 2, 7, 1000, 10**12]))
    if kind == "categorical":
        choices = st.sampled_from([None, "a", "", 0, 1.5, math.inf, True])
        return CategoricalDistribution(draw(st.lists(choices, min_size=1, unique=True)))
    if kind == "int":
        low, step = draw(st.integers(-(10**9), 10**9)), draw(st.integers(1, 7))
        return IntDistribution(low, low + count * step, step=step)
    if kind == "log int":
        return IntDistribution(low := draw(st.integers(1, 100)), low + count, log=True)
    if kind == "step":
        step = draw(st.sampled_from([0.125, 0.5, 3.0]))
        return FloatDistribution(-1, -1 + min(count, 1000) * step, step=step)
    ends = st.floats(1e-300, 1e300) if kind == "log" else st.floats(-1e300, 1e300)
    return FloatDistribution(*sorted([draw(ends), draw(ends)]), log=kind == "log")


@pytest.mark.parametrize(("name", "surrogate"), [*product(SOME_NAMES, [True, False])])
@given(space=st.lists(distributions(), min_size=1, max_size=5), seed=st.integers(0, 2**32))
def test_every_suggestion_is_valid(name, surrogate, space, seed):
    study = optuna.create_study(sampler=getattr(samplers, name)(seed=seed, surrogate=surrogate))
    for value in np.random.default_rng(seed).normal(size=14):
        trial = study.ask({f"p{i}": distribution for i, distribution in enumerate(space)})
        for key, distribution in trial.distributions.items():
            assert distribution._contains(distribution.to_internal_repr(trial.params[key]))
        study.tell(trial, value)
    for trial in study.trials[1:]:
        # An invalid plan would silently have been replaced with a fresh draw.
        if (tag := read_tag(trial)) is not None:
            for key, distribution in trial.distributions.items():
                assert to_param(distribution, tag.plan[key]) == trial.params[key]
    # A small space is used up, and a setting that ran again is listed with its mean.
    runs = ([t.value for t in study.trials if t.params == each.params] for each in study.trials)
    assert find_peaks(study)[0].value == pytest.approx(min(map(np.mean, runs)))
