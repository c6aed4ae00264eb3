"""Whether a higher score is a better one."""

from optuna.study import StudyDirection
from optuna.trial import BaseTrial, FrozenTrial

from optuna_glowworm.studies.jobs import read_stretch


def is_maximised(trial: BaseTrial, if_unknown: bool = False) -> bool:
    """Whether the first objective is maximised. A `FixedTrial` cannot tell, but a peak's can."""
    if study := getattr(trial, "study", None):
        return study.directions[0] == StudyDirection.MAXIMIZE
    stretch = read_stretch(trial) if isinstance(trial, FrozenTrial) else None
    return if_unknown if stretch is None or stretch.is_maximised is None else stretch.is_maximised
