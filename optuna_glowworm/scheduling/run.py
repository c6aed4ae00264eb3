"""What `tune` tells the training function, and what that may answer."""

from dataclasses import dataclass, field
from pathlib import Path

from optuna_glowworm.pickles import Versioned


@dataclass(frozen=True)
class Run(Versioned):
    """What `train` is to do: go on from step `start`, and pause once `stop` steps are done.

    Attributes:
        start: The steps that are done already. If it is not 0, load the checkpoint from `folder`.
        stop: The steps that must be done when `train` returns.
        steps: The length of a full training. Base any schedule of the learning rate on this.
        folder: A folder of this setting's own, which holds what the last call left there.
        is_finished: Whether `finish` has been called.
    """

    start: int
    stop: int
    steps: int
    folder: Path
    is_finished: bool = field(default=False, init=False, repr=False, compare=False)

    def finish(self) -> None:
        """Say that the run needs no more steps. What `train` then returns is its final value."""
        object.__setattr__(self, "is_finished", True)
