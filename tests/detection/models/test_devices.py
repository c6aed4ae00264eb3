"""The models on a stand-in for a GPU."""

import copy
import json

import numpy as np
import pytest
import torch
from torch import nn

from optuna_glowworm.detection import DetectionError, Task, load_detector
from optuna_glowworm.detection.commands import run_command
from optuna_glowworm.detection.models.builtin import HEATMAP, MODELS
from optuna_glowworm.detection.models.inference import device_of, to_input
from optuna_glowworm.detection.models.inheritance import inherit
from optuna_glowworm.detection.training.muon import Muon
from tests.detection.devices import DEVICE, stand_in
from tests.detection.toy import RUN_V3, TINY_HEATMAP, tune, untrained

TASK = Task(classes=("cat", "dog"), image_size=64, small_box=8, large_box=40)
WEIGHTS = RUN_V3 / "weights" / "trial-0.pt"
PIXELS = np.random.default_rng(0).integers(256, size=(48, 64, 3), dtype=np.uint8)


def backward(model, boxes):
    device = device_of(model)
    target = {
        "boxes": torch.tensor(boxes, device=device).reshape(-1, 4),
        "labels": torch.ones(len(boxes), dtype=torch.int64, device=device),
    }
    loss = sum(model.train()([to_input(PIXELS, device)] * 2, [target] * 2).values())
    loss.backward()
    return loss.item()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda x: x + torch.ones(2), "same device"),
        (lambda x: torch.cat([x[:1], x.cpu()]), "same device"),
        (lambda x: torch.ones(2)[x > 0], "same device"),
        (lambda x: nn.Linear(2, 2)(x), "same device"),
        (lambda x: x.detach().numpy(), "numpy"),
        (lambda x: x.double(), "float64"),
        (lambda x: torch.as_tensor(np.ones(2), device=x.device), "float64"),
        (lambda x: nn.utils.clip_grad_norm_([x], 1, foreach=True), "foreach"),
    ],
)
def test_the_stand_in_refuses_what_a_gpu_would(mistake, message):
    with stand_in() as device:
        x = torch.ones(2, device=device, requires_grad=True)
        x.sum().backward()
        with pytest.raises((RuntimeError, TypeError), match=message):
            mistake(x)


@pytest.mark.filterwarnings("ignore:an image may hold more")
@pytest.mark.parametrize("name", MODELS)
def test_every_model_trains_predicts_and_exports(name, tmp_path):
    detector = untrained(MODELS[name], TASK)
    with stand_in() as device:
        model = detector.model.to(device)
        assert detector.predict(PIXELS, min_score=0)
        assert detector.export(tmp_path / "model.onnx").stat().st_size
        assert device_of(model) == DEVICE
        for boxes in ([[8.0, 8, 40, 30]], []):
            assert np.isfinite(backward(model, boxes))
        assert nn.utils.clip_grad_norm_(model.parameters(), 5).item() > 0


def test_muon_takes_the_step_that_it_takes_on_the_cpu():
    def step(device):
        weight = nn.Parameter(start.clone().to(device))
        optimizer = Muon([weight], 0.1)
        optimizer.param_groups[0]["lr"] = 0.01
        optimizer.load_state_dict(copy.deepcopy(optimizer.state_dict()))
        weight.square().sum().backward()
        optimizer.step()
        return weight.detach().cpu()

    start = torch.rand(8, 4, 3, 3).to(memory_format=torch.channels_last)
    with stand_in() as device:
        assert torch.equal(step(device), step("cpu"))
        assert not torch.equal(step(device), start)


def test_a_new_model_inherits_from_one_on_the_device():
    parent = untrained(HEATMAP, TASK)
    wanted, child = (HEATMAP.build(parent.params, TASK) for _ in range(2))
    inherit(wanted, parent.model)
    with stand_in() as device:
        inherit(child, parent.model.to(device))
    torch.testing.assert_close(child.state_dict(), wanted.state_dict())


def test_the_device_and_its_rounding_leave_no_trace_in_the_export(tmp_path):
    on_cpu = load_detector(WEIGHTS, device="cpu")
    wanted = on_cpu.export(tmp_path / "cpu.onnx").read_bytes()
    with stand_in() as device:
        detector = load_detector(WEIGHTS, device=device)
        assert detector.predict(PIXELS, min_score=0) != on_cpu.predict(PIXELS, min_score=0)
        assert detector.export(tmp_path / "gpu.onnx").read_bytes() == wanted


def test_the_predict_command_finds_the_same_objects(squares, capsys):
    def objects(device):
        argv = ["predict", str(WEIGHTS), str(squares.samples[7].path), "--device", device]
        assert run_command(None, [*argv, "--min-score", "0.1"]) == 0
        return [one["box"] for one in json.loads(capsys.readouterr().out)["objects"]]

    with stand_in() as device:
        np.testing.assert_allclose(objects(device)[0], objects("cpu")[0], atol=0.5)


def test_a_device_that_holds_no_values_is_refused():
    with pytest.raises(DetectionError, match="cannot use the device 'meta'"):
        load_detector(WEIGHTS, device="meta")


def test_a_whole_run(squares, tmp_path):
    with stand_in() as device:
        results = tune(squares, tmp_path, recipe=TINY_HEATMAP, n_trials=1, device=device)
    assert results.peaks[0].load(device="cpu").task.classes == ("square",)
