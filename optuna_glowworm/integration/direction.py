"""Whether a higher score is a better one."""

from optuna.study import StudyDirection
from optuna.trial import BaseTrial

from optuna_glowworm.studies.jobs import DIRECTION_ATTR


def is_maximised(trial: BaseTrial, if_unknown: bool = False) -> bool:
    """Whether the first objective is maximised. A `FixedTrial` cannot tell, but a peak's can."""
    if study := getattr(trial, "study", None):
        return study.directions[0] == StudyDirection.MAXIMIZE
    direction = trial.user_attrs.get(DIRECTION_ATTR)
    return if_unknown if direction is None else direction == "maximize"
