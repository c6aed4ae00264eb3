"""What a study keeps of each trained model."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import TrialState

from optuna_glowworm.detection.models.recipe import TRAINING_DEFAULTS

_PREFIX = "model "


@dataclass(frozen=True, kw_only=True)
class Trained:
    """A trial's model. It is kept apart from the trial, which cannot change once it has ended."""

    trial: int
    weights: str  # the file, within a run's folder
    folder: str  # that of the worker which trained it
    training: list[dict[str, Any]]  # as in ``DetectorPeak``
    costs: dict[str, float]
    is_base: bool = False  # it has the known setting, and the others are measured against it
    is_finished: bool = True
    is_level: bool = False  # more of the same training would gain nothing
    value: float | None = None  # validation mAP, which a checkpoint of release 0.3 lacks
    AP50: float = 0.0
    parts: Sequence[float] = ()  # the mAP of each part of the validation split
    scoring_seconds: float = 0.0

    @property
    def params(self) -> dict[str, Any]:
        return self.training[-1]["params"]

    @property
    def epochs(self) -> float:
        return sum(step["epochs"] for step in self.training)

    @property
    def network(self) -> str:
        return network_of(self.params, self.costs.get("n_parameters"))

    def files(self, folder: Path) -> list[Path]:
        """Its weights in this folder, which may have been moved, and in that of its worker."""
        paths = (each / self.weights for each in (folder, Path(self.folder)))
        return [path for path in paths if path.exists()]

    def store(self, study: optuna.Study) -> None:
        study.set_user_attr(f"{_PREFIX}{self.trial}", asdict(self))


def network_of(params: Mapping[str, Any], n_parameters: float | None) -> str:
    """Equal for models that differ only in how they were trained, and so take equally long."""
    return repr([n_parameters, sorted(i for i in params.items() if i[0] not in TRAINING_DEFAULTS)])


def models_of(study: optuna.Study) -> list[Trained]:
    """By trial. All models of one network have the costs of the first, since timings vary."""
    stored = (value for key, value in study.user_attrs.items() if key.startswith(_PREFIX))
    models = sorted((Trained(**value) for value in stored), key=lambda model: model.trial)
    costs = {model.network: model.costs for model in reversed(models)}
    return [replace(model, costs=costs[model.network]) for model in models]


def latency_at_a_pause(study: optuna.Study, network: str) -> float | None:
    """The first timing of this network in a paused training, so that noise does not rank them."""
    for trial in study.get_trials(deepcopy=False, states=[TrialState.PRUNED]):
        attrs = trial.user_attrs
        if (
            "stopped" not in attrs
            and network_of(trial.params, attrs.get("n_parameters")) == network
        ):
            return attrs.get("latency_ms")
    return None


def base_of(models: Sequence[Trained]) -> Trained | None:
    """The known setting's best model, and of equals the latest."""
    bases = [model for model in reversed(models) if model.is_base and model.value is not None]
    return max(bases, key=lambda model: model.value or 0, default=None)
