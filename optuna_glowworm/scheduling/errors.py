"""Telling a setting that fails from a `train` that is broken."""

import logging
import traceback

from optuna.trial import Trial

from optuna_glowworm.scheduling.runs import Runs

# Under Optuna's logger, so that `optuna.logging.set_verbosity` applies.
_logger = logging.getLogger("optuna.glowworm")

# So many errors in a row end the call: few while nothing of the kind has worked, and many later.
_FIRST_ERRORS, _LATER_ERRORS = 5, 30


class ErrorStreaks:
    """Calls that resume a run are counted apart, since they alone load a checkpoint."""

    def __init__(self) -> None:
        self._in_a_row = {False: 0, True: 0}
        self._latest: Exception | None = None

    def count(self, error: Exception | None, trial: Trial, resumed: bool, runs: Runs) -> None:
        """Log a call's error, and raise it if calls of this kind seem never to work."""
        count = self._in_a_row[resumed] = self._in_a_row[resumed] + 1 if error else 0
        if error is None:
            return
        self._latest = error
        has_worked = ((runs.timings().start > 0) == resumed).any()
        if count >= (_LATER_ERRORS if has_worked else _FIRST_ERRORS):
            error.add_note(
                f"The last {count} calls of train that were to {'resume' if resumed else 'start'} "
                "a run all raised. Mend the cause and make the same call again to go on."
            )
            raise error
        _logger.warning(f"Trial {trial.number} failed with {trial.params}.", exc_info=error)
        # The frames hold the model, whose memory the next run needs.
        traceback.clear_frames(error.__traceback__)

    def raise_if_nothing_worked(self, runs: Runs) -> None:
        if self._latest is not None and not any(run.trained for run in runs.runs.values()):
            raise self._latest
