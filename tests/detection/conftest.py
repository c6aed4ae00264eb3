import json
import os
from unittest import mock

import numpy as np
import pytest
from PIL import Image

from optuna_glowworm.detection import read_data
from optuna_glowworm.detection.study import timing
from tests.detection.learner import latency_is_the_width, ticking  # noqa: F401

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # before a test imports onnxruntime


@pytest.fixture(scope="session", autouse=True)
def brief_timing():
    """Hundreds of tiny runs would each spend seconds on the latencies' scale."""
    with mock.patch.object(timing, "_TIMING_SECONDS", 0):
        yield


@pytest.fixture(scope="session")
def squares_folder(tmp_path_factory):
    """Fifteen dark frames, from five videos, with one bright square each."""
    folder = tmp_path_factory.mktemp("squares")
    images, annotations = [], []
    for number in range(15):
        x, y = 4 + 5 * number, 40 - 2 * number
        pixels = np.full((96, 128), 30, np.uint8)
        pixels[y : y + 32, x : x + 32] = 240
        Image.fromarray(pixels).save(folder / f"{number}.bmp")
        images.append({"id": number, "file_name": f"{number}.bmp", "video": number // 3})
        annotations.append({"image_id": number, "category_id": 1, "bbox": [x, y, 32, 32]})
    categories = [{"id": 1, "name": "square"}]
    content = {"images": images, "annotations": annotations, "categories": categories}
    (folder / "coco.json").write_text(json.dumps(content))
    return folder


@pytest.fixture(scope="session")
def squares(squares_folder):
    return read_data(squares_folder)
