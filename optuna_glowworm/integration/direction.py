"""Whether a higher score is a better one."""

from optuna.study import StudyDirection
from optuna.trial import BaseTrial


def is_maximised(trial: BaseTrial, if_unknown: bool = False) -> bool:
    """Whether the first objective is maximised. A `FixedTrial` or `FrozenTrial` cannot tell."""
    study = getattr(trial, "study", None)
    return if_unknown if study is None else study.directions[0] == StudyDirection.MAXIMIZE
