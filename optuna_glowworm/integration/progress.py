"""What a run has reached over all its pauses, which is kept in its folder as `progress.json`."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from optuna.trial import BaseTrial

from optuna_glowworm.integration.direction import is_maximised
from optuna_glowworm.scheduling import Run

# It stands for every file that this package writes into a run's folder. So the best model's file
# needs no version of its own, and holds only what its framework expects.
VERSION = 1


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` once it is whole, so that Ctrl-C spoils nothing."""
    draft = path.with_name(f"{path.name}.draft")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class Progress:
    """The best score of a run, and where it paused.

    Args:
        trial: Its study says whether the score is maximised.
        run: If it does not start at 0, its folder must hold the pause that it starts from.
        checkpoint: The name, in that folder, of what the caller resumes from.
        maximised: The direction that the user has given the framework, if any.
    """

    def __init__(
        self, trial: BaseTrial, run: Run, checkpoint: str, maximised: bool | None = None
    ) -> None:
        if not isinstance(trial, BaseTrial) or not isinstance(run, Run):
            raise TypeError(
                "The first two arguments must be the trial and the Run that train was given, not "
                f"{type(trial).__name__} and {type(run).__name__}."
            )
        if not 0 <= run.start <= run.stop <= run.steps:
            raise ValueError(f"A Run needs 0 <= start <= stop <= steps, which {run} breaks.")
        self._maximised = is_maximised(trial, if_unknown=bool(maximised))
        if maximised not in (None, self._maximised):
            verbs = ["minimises", "maximises"]
            raise ValueError(
                f"The study {verbs[self._maximised]} its first objective, but the trainer "
                f"{verbs[not self._maximised]} its metric. Change the study's direction, or the "
                "metric that the trainer monitors."
            )
        self._run = run
        self.folder = Path(run.folder).expanduser().absolute()
        self.checkpoint = self.folder / checkpoint
        self._path = self.folder / "progress.json"
        self.values: list[float] | None = None  # They are NaN until a score is finite.
        self.best_step = 0
        self._paused_at = 0
        self.is_finished = False
        if run.start:
            self._read()
        self.folder.mkdir(parents=True, exist_ok=True)

    @property
    def best(self) -> float:
        """The best value of the first objective."""
        return self.values[0] if self.values else math.nan

    def offer(self, values: Sequence[float], step: int, save: Callable[[], object]) -> None:
        """Take a score, and have its model saved if it is the best so far."""
        sign = -1 if self._maximised else 1
        if not all(map(math.isfinite, values)):
            self.values = self.values or [math.nan] * len(values)
        elif math.isnan(self.best) or sign * values[0] < sign * self.best:
            save()
            self.values, self.best_step = list(values), step
            self._write()

    def end_call(self, *, finished: bool) -> None:
        """Note that the checkpoint is saved, or that the run needs no more steps."""
        self._paused_at, self.is_finished = self._run.stop, finished
        self._write()
        if finished:
            self._run.finish()

    def _write(self) -> None:
        fields = {
            "version": VERSION,
            "values": self.values,
            "best_step": self.best_step,
            "paused_at": self._paused_at,
            "finished": self.is_finished,
        }
        with replacing(self._path) as draft:
            draft.write_text(json.dumps(fields), encoding="utf-8")

    def _read(self) -> None:
        start = self._run.start
        advice = (
            f"The run cannot go on from step {start}. Give it the folder of the call that stopped "
            "there, or start from step 0."
        )
        if not self._path.exists():
            raise FileNotFoundError(f"{self.folder} holds no checkpoint. {advice}")
        fields = json.loads(self._path.read_text(encoding="utf-8"))
        if fields["version"] > VERSION:
            raise ValueError(
                f"{self._path} is of version {fields['version']}, and this release reads up to "
                f"{VERSION}. Upgrade optuna-glowworm."
            )
        self.values, self.best_step = fields["values"], fields["best_step"]
        self._paused_at, self.is_finished = fields["paused_at"], fields["finished"]
        if self._paused_at != start:
            raise ValueError(
                f"The last pause that was saved in {self.folder} is at step {self._paused_at}. "
                f"{advice}"
            )
        if not self.is_finished and not self.checkpoint.exists():
            raise FileNotFoundError(f"The checkpoint {self.checkpoint} is missing. {advice}")
