import pytest
from optuna.testing import pytest_samplers as suites


class TestEverySampler(
    suites.BasicSamplerTestCase, suites.RelativeSamplerTestCase, suites.SingleOnlySamplerTestCase
):
    @pytest.fixture
    def sampler(self, sampler_class):
        return sampler_class
