"""Image files that are slightly damaged are used, and those that lack much are refused."""

import struct

import numpy as np
import pytest
from PIL import Image, ImageFile

from optuna_glowworm.detection import DetectionError
from optuna_glowworm.detection.commands import run_command
from optuna_glowworm.detection.data.read import read_quietly
from tests.detection.toy import RUN_V3

KINDS = [
    ("a.jpg", "RGB", {}),
    ("a.jpg", "L", {}),
    ("a.jpg", "CMYK", {}),
    ("a.png", "RGB", {}),
    ("a.png", "P", {}),
    ("a.png", "I;16", {}),
    ("a.bmp", "RGB", {}),
    ("a.gif", "P", {}),
    ("a.tif", "RGB", {}),
]


def save(path, mode="RGB", **options):
    """Write a labelled picture, and return its pixels as they are read."""
    pixels = np.random.default_rng(0).integers(256, size=(12, 16, 3), dtype=np.uint8)
    image = Image.fromarray(pixels).resize((128, 96))
    image.convert("L" if mode == "I;16" else mode).convert(mode).save(path, **options)
    path.with_suffix(".txt").write_text("0 .5 .5 .5 .2")
    return np.asarray(read_quietly(path.parent).samples[0].open())


def cut(path, n_bytes):
    path.write_bytes(path.read_bytes()[:-n_bytes])


def read_damaged(path):
    data = read_quietly(path.parent)
    assert "1 images are slightly damaged" in str(data.notes)
    pixels = np.asarray(data.samples[0].open())
    assert not ImageFile.LOAD_TRUNCATED_IMAGES
    return pixels


@pytest.mark.parametrize(
    ("name", "mode", "options"), [*KINDS, ("a.jpg", "RGB", {"progressive": True})]
)
def test_a_file_short_of_its_last_bytes_keeps_its_picture(name, mode, options, tmp_path):
    whole = save(tmp_path / name, mode, **options)
    cut(tmp_path / name, 30)
    assert (read_damaged(tmp_path / name) == whole).mean() > 0.9


@pytest.mark.parametrize(("name", "mode", "options"), KINDS)
def test_half_a_file_is_refused(name, mode, options, tmp_path):
    save(path := tmp_path / name, mode, **options)
    cut(path, path.stat().st_size // 2)
    with pytest.raises(DetectionError, match=rf"{name}.*\d\d% of the picture is missing"):
        read_quietly(tmp_path)
    assert not ImageFile.LOAD_TRUNCATED_IMAGES


@pytest.mark.parametrize("level", [0, 128])
@pytest.mark.parametrize("name", ["a.jpg", "a.bmp"])
def test_a_plain_background_is_not_taken_for_a_loss(name, level, tmp_path):
    save(tmp_path / name)
    Image.new("RGB", (320, 240), (level,) * 3).save(tmp_path / name)
    cut(tmp_path / name, 12)
    assert np.median(read_damaged(tmp_path / name)) == level


def test_a_wrong_checksum_outside_the_pixels(tmp_path):
    whole = save(path := tmp_path / "a.png", dpi=(72, 72))
    path.write_bytes(path.read_bytes().replace(b"pHYs\0", b"pHYs\1"))
    assert np.array_equal(read_damaged(path), whole)


@pytest.mark.parametrize("name", ["a.png", "a.webp"])
@pytest.mark.parametrize("exif", [b"no tags at all", b"II*\0"])
def test_unreadable_exif(name, exif, tmp_path):
    whole = save(tmp_path / name)
    save(tmp_path / name, exif=b"Exif\0\0" + exif)
    assert np.array_equal(read_damaged(tmp_path / name), whole)


@pytest.mark.parametrize("tag", [(282, 2, 3, b"ab"), (296, 9, 1, b"\xff" * 4)])
def test_a_faulty_tag_does_not_stop_an_image_from_being_turned(tag, tmp_path):
    tags = b"".join(struct.pack("<HHI4s", *one) for one in [(274, 3, 1, b"\6"), tag])
    exif = b"Exif\0\0II*\0" + struct.pack("<IH", 8, 2) + tags + bytes(4)
    whole = save(tmp_path / "a.jpg")
    assert np.array_equal(save(tmp_path / "a.jpg", exif=exif), np.rot90(whole, -1))


def test_predict_uses_a_damaged_image_and_says_so(tmp_path, capsys):
    save(tmp_path / "a.jpg")
    cut(tmp_path / "a.jpg", 12)
    assert run_command(None, ["predict", str(RUN_V3), str(tmp_path), "--device", "cpu"]) == 0
    printed = capsys.readouterr()
    assert '"image": "a.jpg"' in printed.out
    assert "a.jpg is slightly damaged" in printed.err
