import numpy as np
import pytest
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

from optuna_glowworm.detection.models.inference import Found
from optuna_glowworm.detection.training.frames import Frame
from optuna_glowworm.detection.training.scoring import average_precision, score
from tests.detection.toy import Toy


def random_pair(rng):
    n = rng.integers(0, 6)
    start = rng.uniform(0, 80, (n, 2))
    boxes = np.hstack([start, start + rng.uniform(12, 40, (n, 2))])
    labels = rng.integers(1, 3, n)
    guesses = np.tile(boxes, (2, 1)) + rng.uniform(-5, 5, (2 * n, 4))
    guessed = np.where(rng.random(2 * n) < 0.2, 3, np.tile(labels, 2))
    return Frame(None, boxes, labels, rng.random(n) < 0.15), Found(
        guesses, rng.random(2 * n), guessed
    )


def by_pycocotools(pairs):
    def row(image, box, label):
        size = box[2:] - box[:2]
        return {
            "image_id": image,
            "category_id": label,
            "bbox": [*box[:2], *size],
            "area": size.prod(),
        }

    truths, guesses = [], []
    for image, (frame, found) in enumerate(pairs):
        for box, label, crowd in zip(*frame[1:], strict=True):
            truths.append(row(image, box, label) | {"id": len(truths) + 1, "iscrowd": int(crowd)})
        guesses += [row(image, b, label) | {"score": s} for b, s, label in zip(*found, strict=True)]
    truth = COCO()
    truth.dataset = {
        "images": [{"id": n} for n in range(len(pairs))],
        "categories": [{"id": n} for n in (1, 2, 3)],
        "annotations": truths,
    }
    truth.createIndex()
    evaluator = COCOeval(truth, truth.loadRes(guesses), "bbox")
    evaluator.evaluate()
    evaluator.accumulate()
    evaluator.summarize()
    return evaluator.stats[:3]


@pytest.mark.parametrize("seed", range(3))
def test_scores_are_those_of_pycocotools(seed):
    rng = np.random.default_rng(seed)
    pairs = [random_pair(rng) for _ in range(20)]
    result = average_precision(pairs)
    assert 0 < result.mAP < 1
    assert result[:3] == pytest.approx(by_pycocotools(pairs))


def test_finding_nothing_scores_zero():
    frame = Frame(None, np.array([[0.0, 0, 5, 5]]), np.array([1]), np.array([False]))
    assert average_precision([(frame, Found(np.empty((0, 4)), np.empty(0), np.empty(0)))]).mAP == 0


def test_the_least_score_counts_an_object_with_two_classes_once():
    boxes = np.array([[0.0, 0, 10, 10], [20, 20, 30, 30]])
    frame = Frame(np.empty(0), boxes, np.array([1, 2]), np.zeros(2, bool))
    found = Found(boxes[[0, 0, 1]], np.array([0.9, 0.8, 0.5]), np.array([1, 2, 2]))
    result = average_precision([(frame, found)])
    assert result.min_score == 0.25
    assert dict(result.by_label) == pytest.approx({1: 1.0, 2: 0.5})


def grid(count):
    corners = 20.0 * np.column_stack(np.divmod(np.arange(count), 50))
    return np.hstack([corners, corners + 10])


def scored(true, false=(), missed=0, crowded=()):
    """One image, with detections of these scores on its boxes, on nothing and in a crowd."""
    n_boxes = len(true) + missed
    boxes = np.vstack([grid(n_boxes), [[5000, 0, 7000, 2000]]])
    frame = Frame(None, boxes, np.ones(n_boxes + 1, int), np.arange(n_boxes + 1) == n_boxes)
    guesses = [grid(len(true)), grid(len(false)) + 3000, grid(len(crowded)) + np.tile([5000, 0], 2)]
    scores = np.concatenate([true, false, crowded])
    order = np.argsort(-scores)
    found = Found(np.vstack(guesses)[order], scores[order], np.ones(len(scores), int))
    return average_precision([(frame, found)])


@pytest.mark.parametrize(("count", "recall"), [(101, 1), (196, 1), (2500, 0.8)])
def test_every_object_of_a_full_image_is_scored_up_to_the_bound(count, recall):
    assert scored(np.linspace(0.9, 0.5, count)).mAP == pytest.approx(recall, abs=0.01)


TRUE, FALSE = np.linspace(0.9, 0.8, 40).tolist(), np.linspace(0.2, 0.1, 40).tolist()


@pytest.mark.parametrize(
    ("image", "middle"),
    [
        ({"true": TRUE, "false": FALSE}, 0.5),
        ({"true": TRUE}, 0.4),
        ({"true": [0.8] * 9, "false": [0.2] * 9}, 0.5),
        ({"true": TRUE, "false": FALSE, "missed": 5}, 0.5),
        ({"true": TRUE, "false": [0.95] * 5 + FALSE}, 0.5),  # objects that nobody labelled
        ({"true": [*TRUE, 0.21], "false": FALSE}, 0.5),  # one faint object
        ({"true": TRUE, "false": [0.79, *FALSE]}, 0.5),
        ({"true": TRUE, "false": FALSE, "crowded": [0.7] * 30}, 0.5),
        ({"true": [0.12] * 9, "false": [0.08] * 9}, 0.1),
    ],
)
def test_the_least_score_is_in_the_middle_of_the_gap(image, middle):
    assert scored(**image).min_score == pytest.approx(middle, rel=0.03)


@pytest.mark.parametrize(("n_parts", "parts"), [(0, ()), (2, (1, 0)), (9, (1, 1, 0, 0))])
def test_parts_share_out_the_frames_that_have_boxes(n_parts, parts):
    def frame(n_boxes, left=0):
        pixels = np.zeros((40, 40, 3), np.uint8)
        pixels[:10, left : left + 10] = 255
        return Frame(pixels, grid(n_boxes), np.ones(n_boxes, int), np.zeros(n_boxes, bool))

    frames = [frame(1), frame(1), frame(1, left=20), frame(1, left=20), *[frame(0)] * 6]
    assert score(Toy(0), frames, n_parts=n_parts).parts == pytest.approx(parts)


def test_where_scores_overlap_the_count_comes_out_right():
    true, false = np.linspace(0.9, 0.3, 200), np.linspace(0.6, 0.1, 150)
    least = scored(true, false).min_score
    assert (true >= least).sum() + (false >= least).sum() == pytest.approx(200, rel=0.05)
