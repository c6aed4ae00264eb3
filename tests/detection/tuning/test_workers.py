import multiprocessing
import sys

import pytest
import torch

from optuna_glowworm.detection import DetectionError
from optuna_glowworm.detection.training.loop import _optimizers
from optuna_glowworm.detection.tuning.workers import count_workers, helpers

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked")


def test_workers_need_the_cpu_and_not_a_machine_without_a_gpu(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert count_workers(2, torch.device("cpu"), small_models=True) == 2
    with pytest.raises(DetectionError, match="--device cpu"):
        count_workers(2, torch.device("cuda"), small_models=True)


def test_a_step_on_the_cpu_never_asks_about_the_gpu(monkeypatch):
    """In a fork of a process that has asked before, the question is an error."""
    model = torch.nn.Linear(2, 2)
    model(torch.ones(2)).sum().backward()
    [optimizer], before = _optimizers(model, list(model.parameters()), 0.0), model.bias.clone()
    monkeypatch.setattr(torch.accelerator, "current_accelerator", None)
    monkeypatch.setattr(torch.cuda, "is_available", None)
    optimizer.step()
    assert not torch.equal(model.bias, before)


@pytest.mark.filterwarnings("ignore:a worker cannot train")
@pytest.mark.parametrize("can_train", [True, False])
def test_a_fork_that_cannot_train_takes_no_work(monkeypatch, can_train):
    def refuse(_):
        raise RuntimeError("Unable to handle autograd's threading in combination with fork")

    if not can_train:
        monkeypatch.setattr(torch.Tensor, "backward", refuse)
    worked = multiprocessing.get_context("fork").Event()
    with helpers(1, worked.set):
        pass
    assert worked.is_set() == can_train
