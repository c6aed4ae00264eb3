import pytest
import torch

from optuna_glowworm.detection.models.inference import device_of
from optuna_glowworm.detection.training.assembly import trainer_for
from optuna_glowworm.detection.training.loop import Length, State
from optuna_glowworm.detection.training.pausable import Training, load_training
from optuna_glowworm.detection.training.space import middle
from tests.detection.devices import DEVICE, stand_in
from tests.detection.toy import TINY_HEATMAP

LENGTH = Length(epochs=8)


@pytest.fixture
def trainer(squares, tmp_path):
    samples = dict.fromkeys(("train", "val"), squares.samples[:9])
    options = {"image_size": 64, "turn": None, "mirror": True, "weights": None, "device": "cpu"}
    trainer, _ = trainer_for(squares, samples, TINY_HEATMAP, tmp_path, **options)
    yield trainer
    trainer.close()


def trained(trainer, until, training=None):
    training = training or Training(trainer.build(middle(trainer.recipe), 0), State(), 0)
    with trainer.steps(training, LENGTH) as steps:
        next(state for state in steps if state.share >= until)
    return training


def test_a_paused_training_ends_with_the_weights_of_an_unbroken_one(trainer, tmp_path):
    training = None
    for until in (0.3, 0.55, 1):
        training = trained(trainer, until, training)
        trainer.validate(training.usable())
        training.save(tmp_path / "checkpoint.pt")
        training = load_training(tmp_path / "checkpoint.pt", trainer.recipe, trainer.device)
    whole = trained(trainer, 1)
    assert training.state.epochs == whole.state.epochs == 8
    paused, unbroken = (one.usable().model.state_dict() for one in (training, whole))
    torch.testing.assert_close(paused, unbroken, atol=1e-5, rtol=1e-4)


def test_an_unfinished_training_is_scored_by_its_averaged_weights(trainer):
    training = trained(trainer, 0.5)
    last = training.detector.model.output.bias.clone()
    training.state.average["output.bias"].fill_(7)
    assert (training.usable().model.output.bias == 7).all()
    assert torch.equal(training.detector.model.output.bias, last)


def test_a_training_that_was_paused_on_one_device_goes_on_on_another(trainer, tmp_path):
    trained(trainer, 0.3).save(path := tmp_path / "checkpoint.pt")
    with stand_in():
        training = trained(trainer, 0.6, load_training(path, trainer.recipe, DEVICE))
        assert device_of(training.usable().model) == DEVICE
        trainer.validate(training.usable())
        training.save(path)
    assert (
        trained(trainer, 1, load_training(path, trainer.recipe, trainer.device)).state.epochs == 8
    )


def test_a_damaged_checkpoint_is_no_checkpoint(trainer, tmp_path):
    (tmp_path / "checkpoint.pt").write_bytes(b"cut short")
    assert load_training(tmp_path / "checkpoint.pt", trainer.recipe, trainer.device) is None
