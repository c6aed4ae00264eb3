"""One call of Lightning's `Trainer.fit` that pauses, resumes and keeps its best model."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from optuna.trial import BaseTrial

from optuna_glowworm.integration.divergence import has_diverged
from optuna_glowworm.integration.generators import random_states, set_random_states
from optuna_glowworm.integration.progress import Progress
from optuna_glowworm.scheduling import Run


def fit_lightning(
    trial: BaseTrial,
    run: Run,
    trainer: Any,
    model: Any,
    train_dataloaders: Any = None,
    val_dataloaders: Any = None,
    datamodule: Any = None,
    *,
    monitor: str,
) -> float:
    """Fit `model` from epoch `run.start` up to `run.stop`, and return its best score so far.

    `best.ckpt` in `run.folder` holds the model that scored it. If a callback stops the training,
    the run is finished.

    Args:
        trial: Its study says whether the score is maximised.
        run: What `train` was given, or one made by hand.
        trainer: A new `Trainer` with `max_epochs=run.steps` and `default_root_dir=run.folder`.
        model: As in `Trainer.fit`, and so are the loaders and the data module.
        monitor: The name under which the model logs its score during validation.
    """
    pl = _package_of(trainer)
    watching = (pl.callbacks.EarlyStopping, pl.callbacks.ModelCheckpoint)
    modes = (c.mode for c in trainer.callbacks if isinstance(c, watching) and c.monitor == monitor)
    progress = Progress(trial, run, "pause.ckpt", next((mode == "max" for mode in modes), None))
    _check(trainer, run, progress.folder)
    if progress.is_finished or run.start == run.stop:
        progress.end_call(finished=progress.is_finished)
        return progress.best
    if isinstance(train_dataloaders, pl.LightningDataModule):
        train_dataloaders, datamodule = None, train_dataloaders

    # Each of Lightning's two packages accepts only callbacks of its own classes.
    keeper = type("Keeper", (_Keeper, pl.Callback), {})(pl, run, progress, monitor)
    brake = type("Brake", (_Brake, pl.callbacks.Checkpoint), {})(run)
    trainer.callbacks = [keeper, *trainer.callbacks, brake]
    try:
        trainer.fit(
            model,
            train_dataloaders,
            val_dataloaders,
            datamodule,
            ckpt_path=progress.checkpoint if run.start else None,
            weights_only=False,  # Hyper-parameters may be of any type, and the file is our own.
        )
        finished = _has_stopped_early(trainer)
        if keeper.validated_at != trainer.global_step:
            # The checkpoint is saved by now, so this leaves no trace in the rest of the training.
            trainer.validate(model, val_dataloaders, datamodule=datamodule, verbose=False)
    finally:
        trainer.callbacks = [c for c in trainer.callbacks if c not in (keeper, brake)]
    progress.end_call(finished=finished)
    return progress.best


def _package_of(trainer: Any) -> ModuleType:
    for cls in type(trainer).__mro__:
        if cls.__module__.startswith(("lightning.pytorch.trainer", "pytorch_lightning.trainer")):
            return import_module(cls.__module__.partition(".trainer")[0])
    raise TypeError(f"trainer must be Lightning's Trainer, not {type(trainer).__name__}.")


def _check(trainer: Any, run: Run, folder: Path) -> None:
    if trainer.max_epochs != run.steps or trainer.max_steps != -1:
        raise ValueError(
            "Give the Trainer max_epochs=run.steps, and no max_steps. Schedules read their length "
            "from it, and fit_lightning sees to the pause."
        )
    if not Path(trainer.default_root_dir).resolve().is_relative_to(folder.resolve()):
        raise ValueError(
            "Give the Trainer default_root_dir=run.folder. Otherwise all settings share their "
            "checkpoints, and under SLURM one resumes from another's."
        )
    if trainer.num_devices * trainer.num_nodes > 1:
        raise ValueError(
            "fit_lightning trains in one process. Give the Trainer devices=1, and pass n_jobs to "
            "tune for one run on each device. For one run on several, start torchrun inside "
            "train, as examples/tune_distributed.py does."
        )
    if trainer.global_step:
        raise ValueError("This Trainer has trained before. Make a new one in each call of train.")


def _has_stopped_early(trainer: Any) -> bool:
    """A callback's wish to stop counts only once the trainer's minimums are met."""
    return bool(
        trainer.should_stop
        and trainer.current_epoch >= (trainer.min_epochs or 0)
        and trainer.global_step >= (trainer.min_steps or 0)
    )


class _Keeper:
    """Saves and restores. It is the first callback, so no other has changed the weights yet."""

    def __init__(self, pl: ModuleType, run: Run, progress: Progress, monitor: str) -> None:
        self._pl, self._run, self._progress, self._monitor = pl, run, progress, monitor
        self._saved: dict[str, Any] | None = None
        self.validated_at: int | None = None

    def setup(self, trainer: Any, model: Any, stage: str) -> None:
        # By default the folder follows the logger's version, which is new in each call. A
        # ModelCheckpoint whose folder has changed forgets its best models.
        for callback in trainer.callbacks:
            if isinstance(callback, self._pl.callbacks.ModelCheckpoint) and not callback.dirpath:
                callback.dirpath = str(self._progress.folder / "checkpoints")

    def on_save_checkpoint(self, trainer: Any, model: Any, checkpoint: dict[str, Any]) -> None:
        checkpoint["glowworm"] = {
            "random": random_states(),
            "loaders": [generator.get_state() for generator in self._generators(trainer)],
            "should_stop": bool(trainer.should_stop),
        }

    def on_load_checkpoint(self, trainer: Any, model: Any, checkpoint: dict[str, Any]) -> None:
        self._saved = checkpoint.get("glowworm")

    def on_train_start(self, trainer: Any, model: Any) -> None:
        if not trainer.enable_validation:
            raise ValueError(
                f"Nothing is validated, so there is no {self._monitor}. Give fit_lightning "
                "val_dataloaders or a data module, and give the model a validation_step."
            )
        if self._saved:
            set_random_states(self._saved["random"])
            states = zip(self._generators(trainer), self._saved["loaders"], strict=True)
            for generator, state in states:
                generator.set_state(state)
            trainer.should_stop = self._saved["should_stop"]
            # Lightning opened the loader before the generators were restored, so the batches would
            # come in another order. Without this private flag it opens it again, as in any epoch.
            trainer.fit_loop._resuming_from_checkpoint = False

    def on_validation_end(self, trainer: Any, model: Any) -> None:
        if trainer.sanity_checking:
            return
        if self._monitor not in trainer.callback_metrics:
            raise ValueError(
                f"The model logs no {self._monitor!r} during validation. Log it with self.log, or "
                f"set monitor to one of {sorted(trainer.callback_metrics)}."
            )
        score = float(trainer.callback_metrics[self._monitor])
        path = self._progress.folder / "best.ckpt"
        self.validated_at = step = trainer.global_step
        self._progress.offer([score], step, lambda: _save(trainer, path))
        if has_diverged(score, model):
            trainer.should_stop = True

    def on_train_end(self, trainer: Any, model: Any) -> None:
        trainer.fit_loop.max_epochs = self._run.steps  # The brake may have lowered it.
        # Any earlier hook comes before ReduceLROnPlateau's step for the last epoch.
        _save(trainer, self._progress.checkpoint)

    def _generators(self, trainer: Any) -> list[Any]:
        loaders = self._pl.utilities.CombinedLoader(trainer.train_dataloader).flattened
        return [loader.generator for loader in loaders if getattr(loader, "generator", None)]


class _Brake:
    """Ends the loop at the pause. As a `Checkpoint`, it runs after every other hook of the epoch.

    It does not set `should_stop`, which `min_epochs` overrules, and which means early stopping.
    """

    def __init__(self, run: Run) -> None:
        self._run = run

    def on_train_epoch_end(self, trainer: Any, model: Any) -> None:
        is_pause = self._run.stop < self._run.steps
        if is_pause and trainer.current_epoch + 1 >= self._run.stop:
            trainer.fit_loop.max_epochs = self._run.stop


def _save(trainer: Any, path: Path) -> None:
    # Not the weights alone: Lightning would skip the callbacks, and one may hold their average.
    trainer.save_checkpoint(path, weights_only=False)
