"""A hand-written PyTorch loop that pauses, resumes and keeps its best epoch."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import torch
from optuna.trial import BaseTrial

from optuna_glowworm.checks import check_integer, check_values
from optuna_glowworm.integration.divergence import has_diverged
from optuna_glowworm.integration.generators import random_states, set_random_states
from optuna_glowworm.integration.progress import Progress, replacing
from optuna_glowworm.integration.states import States
from optuna_glowworm.scheduling import Run


class Epochs:
    """The epochs from `run.start` up to `run.stop`, with all state carried over the pauses.

    The objects are restored at once, and the global random generators when the loop starts. All
    are saved when it ends. `best.pt` in `run.folder` holds the states of the best epoch by name.
    Leaving the loop by `break` and then reading `best` finishes the run.

    Args:
        trial: Its study says whether the first objective is maximised. With none, it is minimised.
        run: What `train` was given, or one made by hand.
        patience: Finish the run at a report that comes this many epochs or more after the best.
        **stateful: The model, the optimizer, the scheduler, and whatever else changes in training.
            Each has `state_dict` and `load_state_dict`, or is a `torch.Generator`.
    """

    def __init__(
        self, trial: BaseTrial, run: Run, *, patience: int | None = None, **stateful: Any
    ) -> None:
        self._patience = None if patience is None else check_integer("patience", patience, 1)
        self._states = States(stateful)
        self._progress = Progress(trial, run, "pause.pt")
        self._run = run
        self._done = run.start  # It counts the epoch that is under way.
        self._is_over = self._progress.is_finished
        self._has_started = self._was_left = self._has_paused = False
        self._random_states = None
        if run.start:
            # A state may hold any type, and the file is the one that `_pause` wrote.
            saved = torch.load(self._progress.checkpoint, map_location="cpu", weights_only=False)
            self._states.restore(saved["states"])
            self._random_states = saved["random"]

    def __len__(self) -> int:
        return self._run.stop - self._run.start

    def __iter__(self) -> Iterator[int]:
        if self._has_started:
            raise RuntimeError("These epochs have been run. Loop over an Epochs only once.")
        self._has_started = True
        if self._random_states:
            set_random_states(self._random_states)
        while self._done < self._run.stop and not (self._is_over or self._run.is_finished):
            self._done += 1
            try:
                yield self._done - 1
            except GeneratorExit:
                # A `break` and an error look alike from here, and after an error nothing must be
                # saved. Only after a `break` does the caller go on to read `best`.
                self._was_left = True
                raise
        self._pause()

    def report(self, value: Any) -> None:
        """Give the score of the model as it is now: one value, or the quality and its costs."""
        parts = value.tolist() if hasattr(value, "tolist") else value
        parts = parts if isinstance(parts, list | tuple) and parts else [parts]
        parts = [part.detach() if isinstance(part, torch.Tensor) else part for part in parts]
        values = check_values("A report", parts, len(parts))
        progress = self._progress
        progress.offer(values, self._done, self._save_best)
        waited = self._done - progress.best_step
        is_stale = self._patience is not None and waited >= self._patience
        self._is_over = is_stale or has_diverged(values[0], *self._states.objects.values())
        if self._is_over and self._has_paused:  # The report came after the loop.
            progress.end_call(finished=True)

    @property
    def best(self) -> Any:
        """The best report over all pauses, as a float or a tuple. It is NaN if none was finite."""
        if self._was_left:
            self._was_left, self._is_over = False, True
            self._pause()
        if not (self._has_started or self._is_over) and len(self):
            raise RuntimeError("No epoch has been run. Write the loop as `for epoch in epochs`.")
        values = self._progress.values
        if values is None:
            raise RuntimeError(
                "Nothing has been reported yet. Call epochs.report(score) in the loop. If you "
                "validate only now and then, also do so when epoch + 1 == run.stop."
            )
        return values[0] if len(values) == 1 else tuple(values)

    def _save_best(self) -> None:
        _save(self._states.portable(), self._progress.folder / "best.pt")

    def _pause(self) -> None:
        progress = self._progress
        _save({"states": self._states.exact(), "random": random_states()}, progress.checkpoint)
        progress.end_call(finished=self._is_over or self._run.is_finished)
        self._has_paused = True


def _save(contents: dict[str, Any], path: Path) -> None:
    with replacing(path) as draft:
        torch.save(contents, draft)
