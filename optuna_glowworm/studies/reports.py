"""What a trial reported on its way. Optuna stores that for one objective, and we do for several."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial

from optuna_glowworm.studies._optuna import set_system_attr
from optuna_glowworm.studies.tags import read_attr

KEY = "optuna_glowworm:reports"
VERSION = 1
# Optuna's own samplers keep each attribute this short, for the sake of older MySQL tables.
_LONGEST = 2045
# With more, the first and the last two reports might not fit.
MOST_OBJECTIVES = 20
# A journal keeps every write, so a long run is stored only this often in each doubling of steps.
_PER_DOUBLING = 8


def reports_of(trial: FrozenTrial, n_objectives: int) -> tuple[np.ndarray, np.ndarray]:
    """The steps in order, and for each a row of the objectives' values."""
    if n_objectives > 1:
        table = np.array(_stored(trial), dtype=float).reshape(-1, n_objectives + 1)
        return table[:, 0], table[:, 1:]
    reports = trial.intermediate_values
    steps = np.fromiter(reports, float, len(reports))
    order = steps.argsort(kind="stable")
    return steps[order], np.fromiter(reports.values(), float, len(reports))[order, None]


def _stored(trial: FrozenTrial) -> list[list[Any]]:
    if (stored := read_attr(trial, KEY, VERSION)) is None:
        return []
    # A retried trial inherits another's reports, but one that was copied keeps its own.
    retried = stored["trial"] in trial.system_attrs.get("retry_history", ())
    own = not retried if trial.state.is_finished() else stored["trial"] == trial.number
    return list(stored["rows"]) if own else []


def record(study: Study, trial: FrozenTrial, step: int, values: Sequence[float]) -> None:
    """Store a report, unless it is too close behind the last one to add to the curve."""
    rows = _stored(trial)
    row = [step, *(value if math.isfinite(value) else None for value in values)]
    if rows and (step <= rows[-1][0] or _is_alike(row, rows[-1])):
        return
    rows.append(row)
    stored = {"version": VERSION, "trial": trial.number, "rows": rows}
    while len(json.dumps(stored)) > _LONGEST:
        times = np.log1p([float(row[0]) for row in rows])
        del rows[1 + int((times[2:] - times[:-2]).argmin())]
    set_system_attr(study, trial, KEY, stored)


def _is_alike(row: list[Any], other: list[Any]) -> bool:
    a, b = (math.floor(_PER_DOUBLING * math.log2(each[0] + 1)) for each in (row, other))
    return a == b and (None in row) == (None in other)
