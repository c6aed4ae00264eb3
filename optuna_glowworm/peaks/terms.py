"""What the notes must know of their reader, who may never have seen the study."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Terms:
    """The words for what the reader has and can do. The defaults are for an Optuna study.

    Attributes:
        limits: For each axis that holds positions in place of values, whether nothing lies beyond
            its lower end, and beyond its upper end.
    """

    study: str = "study"
    result: str = "complete, feasible result"
    single_run: str = "a single run"
    run_again: str = "Run both again, as confirm_peaks does"
    run_more: str = "Run at least {count} more {trials}"
    source_of_values: str = "what the objective returns"
    limits: Mapping[str, tuple[bool, bool]] = field(default_factory=dict)
