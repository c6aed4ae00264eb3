import random

import numpy as np
import optuna
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from optuna_glowworm import GlowwormSampler, GSOMSampler
from tests.samplers.problems import bowl, run, settings


def done():
    return run(optuna.samplers.RandomSampler(0), bowl, 10)


def test_maximising_mirrors_minimising(sampler_class):
    mirrored = run(sampler_class(seed=0), lambda trial: -bowl(trial), 14, direction="maximize")
    assert settings(mirrored) == settings(run(sampler_class(seed=0), bowl, 14))


@pytest.mark.parametrize("options", [{"surrogate": False}, {"as_published": True}])
def test_a_bare_swarm_refuses_several_objectives_before_any_work(swarm_class, options):
    study = optuna.create_study(sampler=swarm_class(**options), directions=["minimize"] * 2)
    with pytest.raises(ValueError, match=r"single objective.*Leave that out"):
        study.optimize(lambda trial: (bowl(trial), pytest.fail("it trained")), n_trials=1)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: GlowwormSampler(n_peaks=0), ValueError, "n_peaks must be at least 1"),
        (lambda: GlowwormSampler(n_peaks=2.5), TypeError, "n_peaks must be an integer"),
        (lambda: GlowwormSampler(min_distance=20), ValueError, "min_distance must be from 0 to 1"),
        (lambda: GlowwormSampler(seed=-1), ValueError, "seed must be at least 0"),
        (lambda: GSOMSampler(n_trials=0), ValueError, "n_trials must be at least 1"),
        (lambda: GSOMSampler(max_evals=9), TypeError, "n_trials, not max_evals"),
        (lambda: GSOMSampler(populaton=9), TypeError, "populaton"),
        (lambda: GSOMSampler(surrogate="gp"), TypeError, "surrogate must be True, False or None"),
        (lambda: GSOMSampler(surrogate=True, as_published=True), ValueError, "needs the model"),
        (lambda: GSOMSampler(surrogate=False, earlier=[done()]), ValueError, "earlier needs"),
    ],
)
def test_bad_arguments_fail_at_once(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize("as_published", [False, True])
def test_a_swarm_goes_on_past_its_budget(swarm_class, as_published):
    sampler = swarm_class(seed=0, n_trials=20, surrogate=False, as_published=as_published)
    assert len(set(settings(run(sampler, bowl, 90)))) == 90


def test_global_state_is_left_alone(sampler_class):
    def state():
        legacy = np.random.get_state()  # noqa: NPY002
        threads = [pool["num_threads"] for pool in threadpool_info()]
        return random.getstate(), legacy[1].tolist(), legacy[2], threads

    def objective(trial):
        assert state() == before
        return bowl(trial)

    with threadpool_limits(2, user_api="blas"):
        before = state()
        assert len(run(sampler_class(), objective, 15).trials) == 15
