"""One call of Hugging Face's `Trainer.train` that pauses, resumes and keeps its best model."""

import copy
import shutil
from pathlib import Path
from typing import Any

from optuna.trial import BaseTrial
from transformers import Trainer, TrainerCallback, TrainerState
from transformers.trainer_utils import SaveStrategy

from optuna_glowworm.integration.divergence import has_diverged
from optuna_glowworm.integration.progress import Progress
from optuna_glowworm.scheduling import Run


def fit_transformers(trial: BaseTrial, run: Run, trainer: Trainer) -> float:
    """Train from `run.start` up to `run.stop`, and return the best score so far.

    The trainer's arguments set the full length, and each of `run.steps` is an equal share of it.
    The score is their `metric_for_best_model`, or else the loss. The folder `best` in `run.folder`
    holds the model that scored it. If a callback stops the training, the run is finished.

    Args:
        trial: Its study says whether the score is maximised.
        run: What `train` was given, or one made by hand.
        trainer: A new `Trainer` with an `eval_dataset`, and with `output_dir=run.folder`.
    """
    if not isinstance(trainer, Trainer):
        raise TypeError(f"trainer must be a transformers.Trainer, not {type(trainer).__name__}.")
    progress = Progress(trial, run, "pause", bool(trainer.args.greater_is_better))
    _check(trainer, progress.folder)
    if progress.is_finished or _holds_no_update(run, progress.checkpoint):
        progress.end_call(finished=progress.is_finished)
        return progress.best
    if run.start:
        trainer.args.restore_callback_states_from_checkpoint = True  # Early stopping's count.
        trainer.args.eval_on_start = False  # It would use up patience at every pause.

    keeper = _Keeper(trainer, run, progress)
    trainer.add_callback(keeper)
    try:
        is_paused = _train(trainer, progress.checkpoint, resume=run.start > 0)
        state = trainer.state
        if keeper.evaluated_at != state.global_step:
            # The checkpoint is saved by now, so this leaves no trace in the rest of the training.
            trainer.evaluate()
    finally:
        trainer.remove_callback(keeper)
    has_ended_early = not is_paused and (
        run.stop < run.steps or state.global_step < state.max_steps
    )
    progress.end_call(finished=has_ended_early or keeper.has_diverged)
    return progress.best


def _check(trainer: Trainer, folder: Path) -> None:
    if trainer.eval_dataset is None:
        raise ValueError("Give the Trainer an eval_dataset, so that the run has a score.")
    if not Path(trainer.args.output_dir or "").resolve().is_relative_to(folder.resolve()):
        raise ValueError(
            "Give the TrainingArguments output_dir=run.folder. Otherwise all settings share their "
            "checkpoints, and one loads or deletes another's."
        )
    if trainer.state.global_step:
        raise ValueError("This Trainer has trained before. Make a new one in each call of train.")


def _has_reached_stop(state: TrainerState, run: Run) -> bool:
    return state.global_step * run.steps >= state.max_steps * run.stop


def _holds_no_update(run: Run, checkpoint: Path) -> bool:
    """A short training may have fewer updates than the run has steps."""
    path = str(checkpoint / "trainer_state.json")
    return run.start > 0 and _has_reached_stop(TrainerState.load_from_json(path), run)


class _Pause(Exception):
    """Leaves the trainer's loop just before a step.

    `control.should_training_stop` would not do. The trainer would take it for the end: evaluate a
    part of an epoch, count that against the patience, load the best model and delete checkpoints.
    """


def _train(trainer: Trainer, checkpoint: Path, *, resume: bool) -> bool:
    """Whether the training paused, rather than ended."""
    try:
        trainer.train(resume_from_checkpoint=str(checkpoint) if resume else None)
    except _Pause:
        _save(trainer, checkpoint)
        trainer.is_in_train = False
        # Progress bars and loggers close on this event.
        trainer.callback_handler.on_train_end(trainer.args, trainer.state, trainer.control)
        return True
    return False


def _save(trainer: Trainer, checkpoint: Path) -> None:
    """Save a whole checkpoint, out of the reach of the user's rules for keeping them."""
    args, draft = trainer.args, checkpoint.with_name(f"{checkpoint.name}.draft")
    trainer.args = own = copy.copy(args)
    own.output_dir, own.save_strategy = str(draft), SaveStrategy.NO
    own.save_only_model = own.push_to_hub = False
    try:
        # The public way, `control.should_save`, is overruled by save_strategy="best".
        trainer._save_checkpoint(trainer.model_wrapped, trial=None)
        shutil.rmtree(checkpoint, ignore_errors=True)
        (draft / f"checkpoint-{trainer.state.global_step}").rename(checkpoint)
    finally:
        trainer.args = args
        shutil.rmtree(draft, ignore_errors=True)


class _Keeper(TrainerCallback):
    """Keeps the best model, and pauses once all that belongs to the last step has been done."""

    def __init__(self, trainer: Trainer, run: Run, progress: Progress) -> None:
        self._trainer, self._run, self._progress = trainer, run, progress
        name = trainer.args.metric_for_best_model or "loss"
        self._metric = f"eval_{name.removeprefix('eval_')}"
        self.evaluated_at: int | None = None
        self.has_diverged = False

    def on_step_begin(self, args: Any, state: TrainerState, control: Any, **_: Any) -> None:
        if _has_reached_stop(state, self._run):
            raise _Pause

    # Between epochs, the trainer resumes with the random state from before it opens the loader.
    on_epoch_begin = on_step_begin

    def on_evaluate(self, args: Any, state: TrainerState, control: Any, **given: Any) -> None:
        metrics, trainer = given["metrics"], self._trainer
        if self._metric not in metrics:
            # With several sets, this event comes once for each, under the prefix of its name.
            sets = trainer.eval_dataset if isinstance(trainer.eval_dataset, dict) else {}
            owners = [f"eval_{name}_" for name in sets if self._metric.startswith(f"eval_{name}_")]
            if owners and f"{max(owners, key=len)}runtime" not in metrics:
                return
            raise ValueError(
                f"The evaluation gives no {self._metric}. Set metric_for_best_model to one of "
                f"{sorted(metrics)}, or have compute_metrics return it."
            )
        score, folder = float(metrics[self._metric]), str(self._progress.folder / "best")
        self.evaluated_at = step = state.global_step
        # Without the flag, the trainer would also push each such model to the Hub.
        self._progress.offer([score], step, lambda: trainer.save_model(folder, _internal_call=True))
        if has_diverged(score, trainer.model):
            self.has_diverged = control.should_training_stop = True
