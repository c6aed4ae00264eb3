import json
from dataclasses import replace

import numpy as np
import pytest
from optuna.distributions import FloatDistribution
from PIL import Image, ImageDraw

from optuna_glowworm.detection import HEATMAP, main, tune_detector
from tests.detection.toy import TOY, Toy, trials_in

MARK = 200  # the grey level of a line down each image's left edge


def write_arrows(folder, directions, n_classes):
    rng, images, annotations = np.random.default_rng(0), [], []
    for number in range(40):
        pixels = rng.integers(20, 90, (64, 64), np.uint8)
        pixels[:, :2] = MARK
        image, (x, y) = Image.fromarray(pixels), rng.integers(6, 36, 2).tolist()
        tip, back = (x + 24, x)[:: directions[number % len(directions)]]
        ImageDraw.Draw(image).polygon([(tip, y + 12), (back, y), (back, y + 24)], 255)
        image.save(folder / (name := f"{rng.integers(1 << 40):x}x.png"))
        images.append({"id": number, "file_name": name})
        annotations.append(
            {"image_id": number, "category_id": number % n_classes, "bbox": [x, y, 25, 25]}
        )
    categories = [{"id": n, "name": f"class {n}"} for n in range(n_classes)]
    content = {"images": images, "annotations": annotations, "categories": categories}
    (folder / "coco.json").write_text(json.dumps(content))


@pytest.mark.parametrize(
    ("directions", "n_classes", "flags", "is_mirrored"),
    [
        ((1, -1), 2, [], False),
        ((1,), 1, [], False),
        ((1, -1), 1, [], True),
        ((1, -1), 2, ["--mirror"], True),
        ((1, -1), 1, ["--no-mirror"], False),
    ],
)
def test_mirror_images_are_trained_on_only_where_they_cannot_mislead(
    tmp_path, directions, n_classes, flags, is_mirrored
):
    write_arrows(tmp_path, directions, n_classes)
    mirrored = []

    class Watcher(Toy):
        def forward(self, images, targets=None):
            if self.training:
                mirrored.extend(bool(image[0, :, -1].min() > 0.5) for image in images)
            return super().forward(images, targets)

    space = dict.fromkeys(["zoom", "light"], FloatDistribution(0, 0))
    recipe = replace(TOY, space=space, build=lambda *_: Watcher(0))
    flags = [*flags, f"--data={tmp_path}", f"--out={tmp_path / 'run'}", "--image-size=64"]
    assert main(recipe, [*flags, "--trials=1", "--epochs=1"]) == 0
    assert len(mirrored) >= 20
    assert any(mirrored) == is_mirrored


def write_turned_arrows(folder, turns, n_classes):
    """Arrows that point right, each turned by one of these numbers of right angles."""
    rng, images, annotations = np.random.default_rng(0), [], []
    for number in range(60):
        image = Image.fromarray(rng.integers(20, 90, (64, 64), np.uint8))
        ImageDraw.Draw(image).polygon([(44, 32), (19, 19), (19, 44)], 255)
        images.append({"id": number, "file_name": (name := f"{rng.integers(1 << 40):x}x.png")})
        image.rotate(90 * turns[number % len(turns)]).save(folder / name)
        box = {"category_id": number % n_classes, "bbox": [19, 19, 26, 26]}
        annotations.append({"image_id": number, **box})
    categories = [{"id": n, "name": f"class {n}"} for n in range(n_classes)]
    content = {"images": images, "annotations": annotations, "categories": categories}
    (folder / "coco.json").write_text(json.dumps(content))


@pytest.mark.parametrize(
    ("turns", "n_classes", "options", "may_turn"),
    [
        ((0, 1, 2, 3), 1, {}, True),
        ((0, 1, 2, 3), 3, {}, True),  # each class faces all ways
        ((0, 1, 2, 3), 4, {}, False),  # each way is a class
        ((0, 2), 1, {}, False),
        ((0, 1, 2, 3), 1, {"mirror": False}, False),
        ((0, 1, 2, 3), 1, {"turn": False}, False),
        ((0,), 1, {"turn": True}, True),
    ],
)
def test_turns_are_searched_only_where_they_cannot_mislead(
    tmp_path, turns, n_classes, options, may_turn
):
    write_turned_arrows(tmp_path, turns, n_classes)
    recipe = replace(HEATMAP, build=lambda *_: Toy(0))
    options = options | {"n_trials": 1, "epochs": 1, "image_size": 64, "progress": False}
    tune_detector(tmp_path, tmp_path / "run", recipe=recipe, **options)
    assert ("turn" in trials_in(tmp_path / "run")[0].params) == may_turn
