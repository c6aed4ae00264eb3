"""Drives Ultralytics' trainer for tune_yolo.py: asks what it would do, and pauses it."""

import gc
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ultralytics import RTDETR, YOLO
from ultralytics.utils import YAML, callbacks, torch_utils

from optuna_glowworm import Run

Config = dict[str, Any]  # Arguments of `yolo train`.
AUTO = ["lr0", "momentum", "warmup_bias_lr"]  # optimizer=auto would ignore these.

# This turns off the analytics, and trackers such as MLflow, which would log each pause as a run.
callbacks.add_integration_callbacks = lambda trainer: None
gc.freeze()  # Each collection would otherwise walk all that torch has imported.


class Pause(Exception):
    """Leaves the trainer before its final validation, which would also strip last.pt."""


def pause(trainer: Any) -> None:
    raise Pause


def fit(config: Config, **hooks: Callable[[Any], None]) -> Any:
    """Do what `yolo train` does, unless a hook pauses it, and return the trainer."""
    gc.collect()  # Only this frees the last trainer's workers and GPU memory.
    name = config["model"]
    model = RTDETR(name) if "rtdetr" in Path(name).stem.lower() else YOLO(name, config.get("task"))
    for event, hook in hooks.items():
        model.add_callback(event, hook)
    with suppress(Pause):
        model.train(**config | {"task": model.task})
    return model.trainer


def first_batch(config: Config) -> Any:
    """The trainer after its first batch with labels. By then it has checked and chosen all."""

    def after_batch(trainer: Any) -> None:
        if next(iter(trainer.loss_items.values())):  # The box loss is 0 without labels.
            raise Pause

    with tempfile.TemporaryDirectory() as folder:
        cheap = {"save_dir": folder, "plots": False, "cache": False, "workers": 0}
        return fit(config | cheap, on_train_batch_end=after_batch, on_train_epoch_end=pause)


def starting_point(given: Config, trainer: Any, names: list[str]) -> Config:
    """The given arguments, with the trainer's choices for its optimizer and for `names`."""
    names = [*names, *AUTO, "optimizer", "imgsz", "batch", "epochs"]
    chosen = {name: getattr(trainer.args, name) for name in names}
    group = trainer.optimizer.param_groups[0]
    if "betas" in group:
        chosen["momentum"] = group["betas"][0]
    elif not (trainer.args.warmup_epochs and trainer.epochs > 1):  # A warm-up would replace it.
        chosen["momentum"] = group["momentum"]
    return given | chosen | {name: given[name] for name in AUTO if name in given}


def effects(config: Config) -> list[Any]:
    """The first loss, the last rate and the weight decay. A setting that matters changes one."""
    trainer = first_batch(config)
    decays = [group["weight_decay"] for group in trainer.optimizer.param_groups]
    return [trainer.loss.item(), trainer.lf(trainer.epochs - 1), decays]


def train_stretch(config: Config, run: Run) -> float:
    """Train from epoch `run.start` to `run.stop`. Returns the fitness of the best epoch so far.

    The run is finished if Ultralytics ends it, as it does when its `patience` runs out.
    """

    def before_training(trainer: Any) -> None:
        if run.start:  # Otherwise each resume would replay the batches of the first epochs.
            torch_utils.init_seeds(trainer.args.seed + run.start, trainer.args.deterministic)
            trainer.train_loader.generator.manual_seed(trainer.args.seed + run.start)
        # The saved arguments should name the training's own model, and not last.pt.
        trainer.args.model, trainer.args.resume = config["model"], False

    def before_validation(trainer: Any) -> None:
        """Whatever val and save say, validate and save where the training may pause or end."""
        trainer.stopper.possible_stop |= trainer.epoch + 1 == run.stop or bool(trainer.args.time)
        is_validated = trainer.args.val or trainer.stopper.possible_stop
        trainer.args.save = config.get("save", True) or is_validated
        # With the last validation's fitness, an epoch that has none would replace best.pt.
        trainer.fitness = None

    def after_epoch(trainer: Any) -> None:
        if trainer.epoch + 1 == run.stop < run.steps and not trainer.stop:
            raise Pause

    last = run.folder / "weights/last.pt"
    if run.start and not last.exists():  # It has ended, in a release that left it paused.
        run.finish()
        return YOLO(last.with_name("best.pt")).ckpt["train_metrics"]["fitness"]
    resumed = {"model": str(last), "resume": str(last), "data": config["data"]}
    trainer = fit(
        (resumed if run.start else config)
        | {"save_dir": str(run.folder), "plots": config.get("plots", False)},
        on_train_start=before_training,
        on_train_epoch_end=before_validation,
        on_fit_epoch_end=after_epoch,
    )
    YAML.save(run.folder / "args.yaml", vars(trainer.args))  # The batch may have been halved.
    if trainer.stop:
        last.unlink()
        run.finish()
    return float(trainer.best_fitness)
