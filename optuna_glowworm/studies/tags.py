"""What the samplers store with a trial: a small, versioned JSON object."""

import json
from dataclasses import dataclass
from typing import Any

from optuna import Study
from optuna.trial import FrozenTrial

from optuna_glowworm.studies._optuna import set_system_attr

KEY = "optuna_glowworm"
# Version 2 splits a long plan into pieces. Version 3 has a field "guided", which is ignored.
VERSION = 3
# Optuna's own samplers keep each attribute this short, for the sake of older MySQL tables.
_LONGEST = 2045

Seat = tuple[str, str, int]


@dataclass(frozen=True)
class Tag:
    """A trial's plan and its place in a swarm.

    Attributes:
        plan: The values that the trial is about to take, in Optuna's internal form, so that other
            workers see them before the objective has asked for them.
        seat: For a named swarm: its name, a key for the generation, and the agent's row.
    """

    plan: dict[str, float]
    seat: Seat | None = None


def _pieces(plan: dict[str, float]) -> list[dict[str, float]]:
    """The plan as JSON objects that each fit an attribute."""
    pieces: list[dict[str, float]] = []
    left = 0
    for name, value in plan.items():
        if (size := len(json.dumps({name: value}))) > left:
            pieces.append({})
            left = _LONGEST
        pieces[-1][name] = value
        left -= size
    return pieces


def write_tag(study: Study, trial: FrozenTrial, tag: Tag) -> None:
    """The lowest version that holds the tag is written, for the sake of older workers."""
    stored: dict[str, Any] = {
        "version": 1,
        "trial": trial.number,
        "plan": tag.plan,
        "seat": tag.seat,
    }
    if len(json.dumps(stored)) > _LONGEST:
        # The pieces go first, so that whoever sees their number finds them all.
        pieces = _pieces(tag.plan)
        for index, piece in enumerate(pieces):
            set_system_attr(study, trial, f"{KEY}:{index}", piece)
        stored.update(version=2, plan={}, pieces=len(pieces))
    set_system_attr(study, trial, KEY, stored)


def read_attr(trial: FrozenTrial, key: str, latest: int) -> dict[str, Any] | None:
    """One of our system attributes, if the trial has it. A later format than ours is refused."""
    if (stored := trial.system_attrs.get(key)) is None:
        return None
    version = stored.get("version") if isinstance(stored, dict) else None
    if version not in range(1, latest + 1):
        raise ValueError(
            f"Trial {trial.number} has {key!r} in format version {version!r}, and this release "
            f"reads up to version {latest}. Upgrade optuna-glowworm to resume the study."
        )
    return dict(stored)


def read_tag(trial: FrozenTrial) -> Tag | None:
    stored = read_attr(trial, KEY, VERSION)
    # A retried or copied trial inherits another's tag.
    if stored is None or stored["trial"] != trial.number:
        return None
    plan = dict(stored["plan"])
    for index in range(stored.get("pieces", 0)):
        plan.update(trial.system_attrs.get(f"{KEY}:{index}", {}))
    return Tag(plan, stored["seat"] and tuple(stored["seat"]))
