import numpy as np
import pytest
from PIL import ExifTags, Image

from optuna_glowworm.detection.data.images import inspect_image, open_upright, turn_upright
from optuna_glowworm.detection.data.read import read_quietly
from tests.detection.data.exports import label_studio_voc

BOX = [30, 25, 50, 40]


def picture():
    image = Image.new("L", (80, 50))
    image.paste(255, BOX)
    return image


def bright_box(path):
    return list(open_upright(path).convert("L").point(lambda v: 255 * (v > 127)).getbbox())


def save_turned(path, orientation):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    picture().save(path, exif=exif)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "CMYK", "F"])
def test_every_mode_becomes_the_same_rgb(mode, tmp_path):
    picture().convert(mode).save(tmp_path / "a.tif")
    assert np.array_equal(open_upright(tmp_path / "a.tif"), picture().convert("RGB"))


def test_a_narrow_band_of_16_bits_keeps_its_contrast(tmp_path):
    Image.fromarray(np.asarray(picture(), np.uint16) // 4 + 30_000).save(tmp_path / "a.png")
    assert np.array_equal(open_upright(tmp_path / "a.png"), picture().convert("RGB"))


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_boxes_turn_as_the_pixels_do(orientation, suffix, tmp_path):
    path = tmp_path / f"a.{suffix}"
    save_turned(path, orientation)
    facts = inspect_image(path)
    assert facts.size == open_upright(path).size
    assert turn_upright(np.array([BOX]), facts.orientation, facts.size).tolist() == [
        bright_box(path)
    ]


def test_labels_that_were_drawn_before_the_rotation_stay_on_their_object(tmp_path):
    label_studio_voc(tmp_path)
    save_turned(tmp_path / "images" / "b.v2.jpg", 6)
    sample = read_quietly(tmp_path).samples[1]
    assert (sample.width, sample.height) == (50, 80)
    assert sample.boxes.tolist() == [bright_box(sample.path)]
