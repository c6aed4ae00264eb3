import pytest

from optuna_glowworm import samplers


@pytest.fixture(params=samplers.__all__)
def sampler_class(request):
    """Every test that takes this runs for every sampler."""
    return getattr(samplers, request.param)
