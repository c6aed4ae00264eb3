import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from optuna_glowworm.detection.training.augment import View, augmented, turned
from optuna_glowworm.detection.training.frames import Frame


def frame(crowd):
    pixels = np.zeros((60, 90, 3), np.uint8)
    pixels[20:35, 30:50] = 255
    return Frame(pixels, np.array([[30.0, 20, 50, 35]]), np.array([1]), np.array([crowd]))


@given(st.integers(0, 2**32))
def test_a_box_stays_on_its_object(seed):
    source = frame(crowd=False)
    view = augmented(source, np.random.default_rng(seed), zoom=0.4, light=0.2, flip=0.5)
    bright = Image.fromarray(view.pixels[..., 0] > view.pixels.max() / 2).getbbox()
    assert view.pixels.shape == source.pixels.shape
    assert np.abs(view.boxes - bright).max() <= 1
    assert source.boxes.tolist() == [[30, 20, 50, 35]]


def test_a_box_turns_with_its_object_in_all_four_ways():
    source, rng, seen = View(*frame(crowd=False)[:3]), np.random.default_rng(0), set()
    for _ in range(20):
        pixels, [box], _ = turned(source, rng, 1.0)
        assert tuple(box) == Image.fromarray(pixels[..., 0]).getbbox()
        seen.add(tuple(box))
    assert len(seen) == 4
    assert np.array_equal(turned(source, rng, 0.0).pixels, source.pixels)


def test_a_crowd_is_neither_a_target_nor_shown_as_background():
    view = augmented(frame(crowd=True), np.random.default_rng(0), zoom=0, light=0, flip=0)
    assert not len(view.boxes)
    assert view.pixels.max() == 128
