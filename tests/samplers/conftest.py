from functools import partial

import pytest

from optuna_glowworm import samplers

SWARMS = [name for name in samplers.__all__ if name != "GlowwormSampler"]


@pytest.fixture(params=samplers.__all__)
def sampler_class(request):
    """Every test that takes this runs for every sampler."""
    return getattr(samplers, request.param)


@pytest.fixture(params=SWARMS)
def swarm_class(request):
    return getattr(samplers, request.param)


@pytest.fixture(params=["GSOMSampler", "bare GSOMSampler", "bare BASSampler"])
def typical_class(request):
    """The model, a population and a lone agent: enough for what all samplers do by one code."""
    *bare, name = request.param.split()
    return partial(getattr(samplers, name), surrogate=False) if bare else getattr(samplers, name)
