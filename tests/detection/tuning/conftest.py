from tests.detection.learner import ticking  # noqa: F401
