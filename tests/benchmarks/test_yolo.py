import json

import numpy as np
import pytest

from benchmarks.yolo import data
from benchmarks.yolo.__main__ import table


def test_bccd_keeps_its_boxes_and_its_whole_test_split(real_data, tmp_path):
    data.bccd(real_data("bccd"), tmp_path, train=3, val=2)
    counts = {split.name: len(list(split.iterdir())) for split in (tmp_path / "images").iterdir()}
    assert counts == {"train": 3, "val": 2, "test": 72}
    # BloodImage_00001 begins with a white cell from (68, 315) to (286, 480), in 640 by 480.
    first = np.loadtxt(tmp_path / "labels/train/0.txt")[0]
    assert first == pytest.approx([1, 177 / 640, 397.5 / 480, 218 / 640, 165 / 480])


def test_the_table_chooses_by_validation_and_not_by_test_score(tmp_path):
    rows = [(224, 0.3, 1), (256, 0.4, 1.2), (128, 0.1, 0.55), (96, 0.2, 0.5)]
    models = [dict(zip(("imgsz", "mAP", "latency"), row, strict=True)) for row in rows]
    cell = {"contender": "ours", "seed": 0, "trainings": 9, "minutes": 6, "models": models}
    (tmp_path / "ours-0").mkdir()
    (tmp_path / "ours-0/result.json").write_text(json.dumps(cell))
    assert table(tmp_path).endswith("| 0.300 (224 px, 1.00x) | 0.100 (128 px, 0.55x) |")
