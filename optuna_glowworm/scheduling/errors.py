"""Telling a setting that fails from a `train` that is broken."""

import logging

from optuna.trial import Trial

from optuna_glowworm.scheduling.memory import release_frames
from optuna_glowworm.scheduling.runs import Runs
from optuna_glowworm.studies.jobs import Stretch

# Under Optuna's logger, so that `optuna.logging.set_verbosity` applies.
logger = logging.getLogger("optuna.glowworm")

# So many errors in a row end the call: few while no call of the kind has worked, and many later.
_FIRST_ERRORS, _LATER_ERRORS = {"start": 5, "resume": 5, "finish": 3}, 30


class ErrorStreaks:
    """Calls that start, resume and finish a run are counted apart, since each runs other code."""

    def __init__(self) -> None:
        self._in_a_row = dict.fromkeys(_FIRST_ERRORS, 0)
        self._latest: dict[str, BaseException] = {}

    def count(
        self, error: BaseException | None, trial: Trial, stretch: Stretch, runs: Runs
    ) -> None:
        """Log a call's error, and raise it if calls of this kind seem never to work."""
        kind = runs.kind_of(stretch)
        count = self._in_a_row[kind] = self._in_a_row[kind] + 1 if error else 0
        if error is None:
            tried = stretch.run + 1
            if not (stretch.values or runs.last_worked) and tried % _LATER_ERRORS == 0:
                raise ValueError(
                    f"None of the {tried} settings so far gave a finite value at step "
                    f"{stretch.stop}. train must return one at every pause, not only at the end."
                )
            return
        self._latest[kind] = error
        if count >= (_LATER_ERRORS if kind in runs.last_worked else _FIRST_ERRORS[kind]):
            error.add_note(
                f"The last {count} calls of train that were to {kind} a run all raised. Mend the "
                "cause and make the same call again to go on."
            )
            raise error
        logger.warning(f"Trial {trial.number} failed with {trial.params}.", exc_info=error)
        release_frames(error)

    def raise_if_nothing_worked(self, runs: Runs) -> None:
        """At the end, raise the error that kept every run from finishing."""
        if not any(run.is_finished for run in runs.runs.values()):
            for kind in self._latest.keys() - runs.last_worked.keys():
                raise self._latest[kind]
