import pytest
import torch
from torch.nn import functional as F
from torch.utils.flop_counter import FlopCounterMode

from optuna_glowworm.detection import HEATMAP, Detector, Task, load_detector
from optuna_glowworm.detection.models.detector import save_detector
from tests.detection.toy import tune

TASK = Task(classes=("a", "b"), image_size=64, small_box=6, large_box=90)
LARGE = Task(
    classes=("a",), image_size=160, small_box=40, large_box=140
)  # its coarsest stride is 64


def test_it_learns_the_squares(squares, tmp_path):
    [peak] = tune(squares, tmp_path, recipe=HEATMAP, n_trials=1, epochs=40, pruner="none").peaks
    assert peak.metrics["AP50"] > 0.9
    sample = squares.samples[4]
    assert peak.load().predict(sample.path, min_score=0.1)[0].box == pytest.approx(
        sample.boxes[0], abs=6
    )


def test_folding_changes_nothing_and_follows_new_weights():
    model, other = (HEATMAP.build(HEATMAP.start, TASK) for _ in range(2))
    images = list(torch.rand(2, 3, 50, 37))
    empty = {"boxes": torch.zeros(0, 4), "labels": torch.zeros(0, dtype=int)}
    assert all(loss.isfinite() for loss in other(images, [empty] * 2).values())
    other.output.bias.data.fill_(0)
    model.eval().load_state_dict(other.state_dict())
    with torch.no_grad():
        [plain], [folded] = model(images[:1]), other.eval()(images[:1])
    assert len(plain["scores"])
    assert folded["scores"][0].item() == pytest.approx(plain["scores"][0].item(), abs=1e-5)


def test_smaller_images_cost_less_though_the_coarsest_stride_does_not_divide_them():
    model, operations = HEATMAP.build(HEATMAP.start, LARGE).eval(), []
    for side in (160, 192):
        with torch.no_grad(), FlopCounterMode(display=False) as counter:
            model([torch.rand(3, side, side)])
        operations.append(counter.get_total_flops())
    assert operations[0] < 0.75 * operations[1]


def test_older_weights_keep_the_padding_that_they_were_trained_with(tmp_path):
    new, path = (
        Detector(HEATMAP.build(HEATMAP.start, LARGE), HEATMAP.start, LARGE, 0.5),
        tmp_path / "a.pt",
    )
    new.model.output.bias.data.fill_(0)
    save_detector(new, HEATMAP, path)
    content = torch.load(path)
    del content["state_dict"]["_extra_state"]
    torch.save(content | {"format_version": 2}, path)
    save_detector(load_detector(path, device="cpu"), HEATMAP, path)
    old, image = load_detector(path, device="cpu").model, torch.rand(3, 160, 160)
    with torch.no_grad():
        [found], [plain] = old([image]), new.model.eval()([image])
        [padded] = new.model([F.pad(image, (0, 32, 0, 32), mode="replicate")])
    assert torch.equal(found["scores"], padded["scores"])
    assert not torch.equal(found["scores"], plain["scores"])
