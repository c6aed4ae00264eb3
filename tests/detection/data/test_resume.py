"""A run of an earlier release goes on with the data and splits that it was made with."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from optuna_glowworm.detection import DetectionError
from optuna_glowworm.detection.data.prepare import describe, prepare_data
from optuna_glowworm.detection.data.read import read_quietly
from tests.detection.data import changed_exports, exports

# What runs of that release stored, by export.
STORED = json.loads(Path(__file__).with_name("setups_v1.json").read_text())


@pytest.mark.parametrize("name", STORED)
def test_the_stored_data_and_splits_come_back(name, tmp_path):
    getattr(changed_exports, name)(tmp_path)
    sources = [tmp_path]
    if name == "code_page_now_refused":
        with pytest.raises(DetectionError, match="UTF-8"):
            prepare_data(tmp_path)
    else:
        sources.append(read_quietly(tmp_path))
        assert describe(*prepare_data(tmp_path)) != STORED[name]
    for source in sources:
        data, splits = prepare_data(source, stored=STORED[name])
        assert describe(data, splits) == STORED[name]
        assert "release 0.1" in splits.notes[-1]


def test_so_do_its_pixels(tmp_path):
    changed_exports.deep_colour(tmp_path)
    for stored, spread in ((STORED["deep_colour"], 0), (None, 255)):
        data, _ = prepare_data(tmp_path, stored=stored)
        assert np.ptp(data.samples[0].open()) == spread


def test_a_change_by_the_user_is_not_undone(tmp_path):
    changed_exports.rotated(tmp_path)
    stored, data = STORED["rotated"], read_quietly(tmp_path)
    assert describe(*prepare_data(data, stored=stored, resplit=True)) != stored
    fewer = replace(data, samples=data.samples[1:])
    assert prepare_data(fewer, stored=stored)[0] is fewer


def test_a_run_that_0_2_filled_from_the_folder_next_door_goes_on(tmp_path):
    changed_exports.duplicates(tmp_path / "theirs")
    (tmp_path / "theirs" / "p0.txt").unlink()
    exports.write(tmp_path / "mine" / "p0.txt", "0 .5 .5 .2 .2")
    with pytest.raises(DetectionError, match=r"p0\.jpg"):
        prepare_data(tmp_path / "mine")
    stored = describe(*prepare_data(tmp_path))
    data, splits = prepare_data(tmp_path / "mine", stored=stored)
    assert describe(data, splits) == stored
    assert "release 0.2" in splits.notes[-1]


@pytest.mark.parametrize(
    ("release", "name", "resplit", "stored"),
    json.loads(Path(__file__).with_name("setups_unlabelled.json").read_text()),
)
def test_a_run_keeps_the_images_that_are_now_left_out(release, name, resplit, stored, tmp_path):
    getattr(changed_exports, name)(tmp_path)
    assert describe(*prepare_data(tmp_path, resplit=resplit)) != stored
    for source in (tmp_path, read_quietly(tmp_path)):
        data, splits = prepare_data(source, resplit=resplit, stored=stored)
        assert describe(data, splits) == stored
        assert "the run keeps the data" in splits.notes[-1]
