"""Studies of formats 1 to 4, from releases 0.1 to 0.4, converted as they are opened.

The first two kept a model's facts on its trial. In format 2 some trials then trained on as
finalists, with their scores in finals.json. Finished trials and weights files stay as they are.
"""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.detection.data.text import read_text
from optuna_glowworm.detection.errors import DetectionError
from optuna_glowworm.detection.stored import checked
from optuna_glowworm.detection.study.trained import (
    SCHEDULE,
    SECONDS_USED,
    SOLO,
    Trained,
    checkpoint_of,
)
from optuna_glowworm.detection.training.seeds import derived_seed


def upgrade(
    study: optuna.Study, version: int, setup: dict[str, Any], folder: Path, shared: str | None
) -> None:
    """``shared`` is the folder of the study's first worker, if it may have had several."""
    if version < 4:
        _add_up_time(study)
    if version < 3:
        _record_models(study, setup, folder)
    for key, model in study.user_attrs.items():  # format 3 left checkpoints unscored
        if key.startswith("model ") and model["value"] is None:
            study.set_user_attr(key, model | {"value": 0.0})
    if stored := study.user_attrs.get(SCHEDULE):  # it had a length in each unit, one of them None
        old = stored["schedule"]
        lengths = [old.pop(name, None) for name in ("length", "epochs", "seconds")]
        schedule = old | {"length": max(filter(None, lengths))}
        study.set_user_attr(SCHEDULE, stored | {"schedule": schedule})
    # Format 4 named the base's checkpoint after its trial. The stretches of `tune` end themselves.
    for trial in study.get_trials(states=[TrialState.RUNNING]):
        if version == 4 and SOLO not in trial.user_attrs:
            continue
        paths = (Path(f, "weights", f"checkpoint-{trial.number}.pt") for f in (folder, shared) if f)
        if version == 4 and (path := next(filter(Path.exists, paths), None)):
            path.rename(checkpoint_of(trial, path.parents[1]))
        else:
            study.tell(trial.number, state=TrialState.FAIL)


def _add_up_time(study: optuna.Study) -> None:
    """Each start of the program stored the span of its work, and those of workers overlap."""
    spans = (span["work"] for key, span in study.user_attrs.items() if key.startswith("time used"))
    used, reached = 0.0, -math.inf
    for start, end in sorted(spans):
        used, reached = used + max(end - max(start, reached), 0), max(reached, end)
    study.set_user_attr(SECONDS_USED, used)


def _record_models(study: optuna.Study, setup: dict[str, Any], folder: Path) -> None:
    trials = study.get_trials(states=[TrialState.COMPLETE])
    models = [_model_of(trial, setup) for trial in trials]
    if models and setup["epochs"] is None:
        # The best finalist becomes the base. Without one, the known setting has yet to train on.
        finalists = _finalists(models, folder)
        base = max(finalists, key=lambda model: model.value, default=models[0])
        models = finalists or models
        models[models.index(base)] = replace(
            base, is_base=True, is_finished=bool(finalists) and base.is_finished
        )
    for model in models:
        model.store(study)


def _model_of(trial: FrozenTrial, setup: dict[str, Any]) -> Trained:
    attrs = trial.user_attrs
    epochs, seed = attrs.get("epochs", setup["epochs"]), attrs.get("seed", 0)
    return Trained(
        trial=trial.number,
        weights=f"weights/trial-{trial.number}.pt",
        folder=attrs.get("folder", "."),
        training=[{"trial": trial.number, "params": trial.params, "epochs": epochs, "seed": seed}],
        costs={name: attrs[name] for name in ("latency_ms", "n_parameters") if name in attrs},
        value=trial.values[0],
        scoring_seconds=attrs.get("scoring_seconds", 0.0),
    )


def _finalists(models: list[Trained], folder: Path) -> list[Trained]:
    path = folder / "finals.json"
    if not path.exists():
        return []
    try:
        state = checked(json.loads(read_text(path)), path)
    except json.JSONDecodeError as error:
        raise DetectionError(
            f"{path} is damaged ({error}); delete it, and the run goes on from its short trials"
        ) from error
    finalists = []
    for model in models:
        record, [short] = state["trained"].get(str(model.trial), {}), model.training
        weights = f"weights/final-{model.trial}.pt"
        if record.get("params") == model.params and (folder / weights).exists():
            seed = derived_seed(short["seed"], round(100 * model.epochs))
            further = short | {"epochs": record["epochs"] - model.epochs, "seed": seed}
            finalists.append(
                replace(
                    model,
                    weights=weights,
                    training=[short, further],
                    value=record["value"],
                    is_finished=model.trial in state["done"]
                    or model.trial not in state["finalists"],
                )
            )
        elif model.trial in state["finalists"] and state["trained"]:
            finalists.append(replace(model, is_finished=model.trial in state["done"]))
    return finalists
