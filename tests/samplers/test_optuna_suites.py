from functools import partial

import pytest

from optuna_glowworm import GSOMSampler

suites = pytest.importorskip("optuna.testing.pytest_samplers", reason="Optuna 4.5 ships none")


class TestEverySampler(suites.BasicSamplerTestCase, suites.RelativeSamplerTestCase):
    @pytest.fixture
    def sampler(self, typical_class):
        return typical_class


class TestOneObjective(suites.SingleOnlySamplerTestCase):
    @pytest.fixture
    def sampler(self):
        return partial(GSOMSampler, surrogate=False)


class TestSeveralObjectives(suites.MultiObjectiveSamplerTestCase):
    @pytest.fixture
    def sampler(self):
        return GSOMSampler
