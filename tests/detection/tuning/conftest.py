from tests.detection.learner import latency_is_the_width, ticking  # noqa: F401
