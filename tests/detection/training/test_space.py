from optuna_glowworm.detection import HEATMAP, SMALL_FCOS
from optuna_glowworm.detection.training.space import cheaper_part

SIZES = ("image_size", "width", "depth", "head")


def ranges(part):
    return [(part[name].low, part[name].high) for name in SIZES if name in part]


def test_the_cheaper_turns_cut_the_images_and_at_most_one_other_size():
    base = HEATMAP.start | {"image_size": 256}
    parts = [cheaper_part(base, HEATMAP.space, turn) for turn in range(4)]
    assert list(map(ranges, parts)) == [
        [(128, 224), (24, 24), (1, 1), (2, 2)],
        [(128, 256), (16, 16), (1, 1), (2, 2)],
        [(128, 224), (24, 24), (1, 1), (2, 2)],
        [(128, 256), (24, 24), (0, 0), (2, 2)],
    ]
    assert all(part["batch_size"] == HEATMAP.space["batch_size"] for part in parts)


def test_without_an_image_size_all_sizes_may_fall_and_the_smallest_model_has_no_cheaper():
    space = SMALL_FCOS.space
    part = cheaper_part({"width": 24, "depth": 1, "head": 1}, space, 1)
    assert ranges(part) == [(16, 24), (0, 0), (1, 1)]
    assert cheaper_part({"width": 8, "depth": 0, "head": 1}, space, 0) == space
