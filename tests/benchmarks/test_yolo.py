import contextlib
import json
import types

import numpy as np
import pytest

from benchmarks.yolo import data, figures, stopwatch


def test_bccd_keeps_its_boxes_and_its_whole_test_split(real_data, tmp_path):
    data.bccd(real_data("bccd"), tmp_path, train=3, val=2)
    counts = {split.name: len(list(split.iterdir())) for split in (tmp_path / "images").iterdir()}
    assert counts == {"train": 3, "val": 2, "test": 72}
    # BloodImage_00001 begins with a white cell from (68, 315) to (286, 480), in 640 by 480.
    first = np.loadtxt(tmp_path / "labels/train/0.txt")[0]
    assert first == pytest.approx([1, 177 / 640, 397.5 / 480, 218 / 640, 165 / 480])


def write(folder, contender, seed, *rows):
    models = [dict(zip(("imgsz", "mAP", "latency"), row, strict=True)) for row in rows]
    cell = {"contender": contender, "seed": seed, "settings": 9, "minutes": 6, "models": models}
    (folder / f"{contender}-{seed}").mkdir()
    (folder / f"{contender}-{seed}/result.json").write_text(json.dumps(cell))


def test_the_table_chooses_by_validation_and_not_by_test_score(tmp_path):
    write(tmp_path, "ours", 0, (224, 0.3, 1), (256, 0.4, 1.2), (128, 0.1, 0.55), (96, 0.2, 0.5))
    assert "| 0.300 (224 px, 1.00x) | 0.100 (128 px, 0.55x) |" in figures.report(tmp_path)


def test_the_minutes_of_an_interrupted_cell_still_count(tmp_path, monkeypatch):
    now = types.SimpleNamespace(seconds=0)
    monkeypatch.setattr(stopwatch, "time", types.SimpleNamespace(monotonic=lambda: now.seconds))
    with contextlib.suppress(KeyboardInterrupt), stopwatch.Stopwatch(tmp_path / "minutes.txt"):
        now.seconds += 120
        raise KeyboardInterrupt
    now.seconds += 3600
    with stopwatch.Stopwatch(tmp_path / "minutes.txt") as watch:
        now.seconds += 60
        assert watch.minutes() == 3
