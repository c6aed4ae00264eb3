import logging
import math
from functools import partial
from importlib import import_module
from pathlib import Path

import optuna
import pytest

from optuna_glowworm import Run, integration

pl = pytest.importorskip("lightning.pytorch")
torch, fit_lightning = import_module("torch"), integration.fit_lightning
pytestmark = pytest.mark.filterwarnings("ignore")
logging.getLogger("lightning.pytorch").setLevel(logging.ERROR)

X = torch.linspace(-1, 1, 30).reshape(10, 3)
TRIAL, QUIET = optuna.trial.FixedTrial({}), {"enable_progress_bar": False, "accelerator": "cpu"}
Loader = torch.utils.data.DataLoader


class Steps:
    """Notes what each training step sees. It logs the given scores, or else its real loss."""

    def __init__(self, seen, scores=None, plateau=False):
        super().__init__()
        self.net = torch.nn.Sequential(torch.nn.Dropout(0.2), torch.nn.Linear(3, 1))
        self.seen, self.scores, self.plateau = seen, scores, plateau

    def loss(self, batch):
        return (self.net(batch) - batch[:, :1]).square().mean()

    def training_step(self, batch):
        loss, rate = self.loss(batch), self.optimizers().param_groups[0]["lr"]
        self.seen.append((self.current_epoch, loss.item(), rate))
        return loss

    def validation_step(self, batch):
        epoch = (self.global_step - 1) // 3  # Also in a validation that follows the fit.
        self.log("score", self.scores[epoch] if self.scores else self.loss(batch))

    def on_train_epoch_end(self):
        self.seen.append((self.current_epoch, self.trainer.max_epochs))

    def configure_optimizers(self):
        optimizer, schedules = torch.optim.Adam(self.parameters(), 0.1), torch.optim.lr_scheduler
        if self.plateau:
            schedule = schedules.ReduceLROnPlateau(optimizer, patience=0)
            return [optimizer], [{"scheduler": schedule, "monitor": "score"}]
        schedule = schedules.OneCycleLR(optimizer, 0.1, self.trainer.estimated_stepping_batches)
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]


class Model(Steps, pl.LightningModule):
    pass


class Data(pl.LightningDataModule):
    def train_dataloader(self):
        return Loader(X, 4, shuffle=True, generator=torch.Generator().manual_seed(0))

    def val_dataloader(self):
        return Loader(X, 10)


def trainer_for(run, package=pl, **options):
    needed = {"max_epochs": run.steps, "default_root_dir": run.folder, "logger": False}
    return package.Trainer(**QUIET | needed | options, enable_model_summary=False)


def train(trial, run, seen, model=Model, callbacks=list, data=None, **options):
    torch.manual_seed(run.start)
    trainer = trainer_for(run, callbacks=callbacks(), **options)
    loaders = [data()] if data else [Loader(X, 4, shuffle=True), Loader(X, 10)]
    return fit_lightning(trial, run, trainer, model(seen), *loaders, monitor="score")


@pytest.mark.parametrize(
    "options",
    [
        {"accumulate_grad_batches": 2, "min_epochs": 5},
        {
            "data": Data,
            "check_val_every_n_epoch": 2,
            "model": partial(Model, scores=[5, 2, 4, 1, 3]),
        },
        {"val_check_interval": 2, "callbacks": lambda: [pl.callbacks.WeightAveraging()]},
        {"model": partial(Model, scores=[3.0, 4.0, 4.0, 2.0, 4.0], plateau=True)},
    ],
    ids=["accumulation", "rare validation", "averaging", "plateau"],
)
def test_a_paused_training_ends_as_an_unbroken_one(options, drive):
    whole, parts = [], []
    [value], unbroken = drive(partial(train, seen=whole, **options), [5])
    values, paused = drive(partial(train, seen=parts, **options), [1, 3, 5])
    assert parts == whole
    assert len(whole) == 20
    assert (len(values), paused.is_finished) == (3, False)
    assert all(map(math.isfinite, values))
    assert values[-1] == value
    ours, theirs = (torch.load(run.folder / "best.ckpt") for run in (paused, unbroken))
    torch.testing.assert_close(ours["state_dict"], theirs["state_dict"], rtol=0, atol=0)


def test_a_pause_between_validations_is_scored_and_costs_no_patience(drive):
    options = {
        "model": partial(Model, scores=[5, 4, 1, 3, 6, 2]),
        "callbacks": lambda: [pl.callbacks.EarlyStopping("score", patience=1)],
    }
    values, run = drive(partial(train, seen=[], check_val_every_n_epoch=2, **options), [1, 3, 5, 6])
    assert (values, run.is_finished) == ([5, 1, 1, 1], False)
    assert torch.load(run.folder / "best.ckpt")["global_step"] == 9


def test_the_folder_holds_the_model_that_was_scored_with_either_package(drive):
    old = pytest.importorskip("pytorch_lightning")
    model = type("Model", (Steps, old.LightningModule), {})
    values, run = drive(partial(train, seen=[], model=model, package=old), [1, 3], ["maximize"])
    best = model.load_from_checkpoint(run.folder / "best.ckpt", seen=[]).eval()
    assert best.loss(X).item() == values[0] == values[1]


@pytest.mark.parametrize(
    ("stops", "min_epochs", "last_epoch", "last_stop"),
    [([9], 0, 3, 9), ([3, 6, 9], 0, 3, 6), ([2, 4, 9], 0, 3, 4), ([4, 7, 9], 5, 4, 7)],
)
def test_the_users_callbacks_work_across_pauses(stops, min_epochs, last_epoch, last_stop, drive):
    def callbacks():
        saver = pl.callbacks.ModelCheckpoint(filename="{epoch}", monitor="score", save_top_k=2)
        return [pl.callbacks.EarlyStopping("score", patience=2), saver]

    seen, model = [], partial(Model, scores=[2.0, 1.0, 3.0, 4.0, 5.0])
    options = {"callbacks": callbacks, "min_epochs": min_epochs, "logger": True}
    values, run = drive(partial(train, seen=seen, model=model, **options), stops)
    assert (values[-1], seen[-1][0], run.stop, run.is_finished) == (1, last_epoch, last_stop, True)
    assert torch.load(run.folder / "best.ckpt")["epoch"] == 1
    kept = sorted(path.name for path in run.folder.rglob("epoch*"))
    assert kept == ["epoch=0.ckpt", "epoch=1.ckpt"]
    again = Run(run.stop, 9, 9, run.folder)
    assert (train(TRIAL, again, None), again.is_finished) == (1, True)


def test_a_divergence_finishes_the_run_with_its_best_model(drive):
    class Diverging(Model):
        def on_train_epoch_start(self):
            if self.current_epoch:
                torch.nn.init.constant_(self.net[1].bias, math.nan)

    values, run = drive(partial(train, seen=(seen := []), model=Diverging), [1, 5, 9])
    assert (values[1], seen[-1][0], run.is_finished) == (values[0], 1, True)


def test_a_new_setting_ignores_what_slurm_saved_for_another(drive, tmp_path, monkeypatch):
    class Requeued(Model):
        def on_train_end(self):  # Lightning's handler of SIGUSR1 saves this.
            self.trainer.save_checkpoint(Path(self.trainer.default_root_dir, "hpc_ckpt_1.ckpt"))

    monkeypatch.chdir(tmp_path)
    slurm = {"NTASKS": "1", "JOB_NAME": "job", "NODELIST": "127.0.0.1"}
    for name, value in (slurm | dict.fromkeys(["PROCID", "LOCALID", "NODEID"], "0")).items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    first, second = [], []
    for seen in (first, second):
        drive(partial(train, seen=seen, model=Requeued), [2])
    assert first == second != []


def test_a_forgotten_piece_is_named(tmp_path):
    run, seen = Run(0, 1, 3, tmp_path / "run"), []
    for message, options in [
        ("max_epochs=run.steps", {"max_epochs": 1}),
        ("no max_steps", {"max_steps": 9}),
        ("default_root_dir=run.folder", {"default_root_dir": None}),
        ("Nothing is validated", {"limit_val_batches": 0}),
        ("devices=1", {"devices": 2, "accelerator": "cpu"}),
        (
            "study minimises",
            {"callbacks": lambda: [pl.callbacks.EarlyStopping("score", mode="max")]},
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            train(optuna.create_study().ask(), run, seen, **options)
    assert seen == []
    fit = partial(fit_lightning, TRIAL, run, trainer_for(run), Model(seen), Data())
    with pytest.raises(ValueError, match=r"logs no 'loss'.*\['score'\]"):
        fit(monitor="loss")
    with pytest.raises(ValueError, match="trained before"):
        fit(monitor="score")
    with pytest.raises(TypeError, match="Lightning's Trainer, not Model"):
        fit_lightning(TRIAL, run, Model(seen), None, monitor="score")
