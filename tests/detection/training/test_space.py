from dataclasses import replace

from optuna.distributions import FloatDistribution

from optuna_glowworm.detection import HEATMAP, SMALL_FCOS
from optuna_glowworm.detection.training.space import relatives, resized, with_turns

BASE = HEATMAP.start | {"image_size": 256}


def test_relatives_have_smaller_images_first_and_then_a_smaller_network():
    path = list(relatives(BASE, HEATMAP.space))
    assert path[:4] == [BASE | {"image_size": size} for size in (224, 192, 160, 128)]
    assert path[4] == path[3] | {"depth": 0}
    assert path[-1] == BASE | {"image_size": 64, "width": 8, "depth": 0, "head": 1}


def test_the_depth_falls_before_the_images_are_under_half_their_size():
    path = list(relatives(BASE | {"image_size": 160}, HEATMAP.space))
    assert [(one["image_size"], one["depth"]) for one in path[:3]] == [(128, 1), (96, 1), (96, 0)]


def test_without_an_image_size_the_network_shrinks_and_the_smallest_has_no_relative():
    setting, smallest = {"width": 24, "depth": 1, "head": 1}, {"width": 8, "depth": 0, "head": 1}
    assert list(relatives(setting, SMALL_FCOS.space))[-1] == smallest
    assert resized(setting, SMALL_FCOS.space, 2) == setting
    assert not list(relatives(smallest, SMALL_FCOS.space))


def test_the_known_setting_has_no_turns_and_a_range_of_one_s_own_is_kept():
    turning = with_turns(HEATMAP, True)
    assert (turning.space["turn"].high, turning.start["turn"]) == (1, 0)
    assert with_turns(turning, False).space == HEATMAP.space
    own = replace(HEATMAP, space=HEATMAP.space | {"turn": FloatDistribution(0, 0.5)})
    assert with_turns(own, True).space == own.space
