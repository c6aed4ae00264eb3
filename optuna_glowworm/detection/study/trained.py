"""What a study keeps of each trained model."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from optuna_glowworm.detection.models.recipe import TRAINING_DEFAULTS
from optuna_glowworm.detection.results.detector_peak import credited
from optuna_glowworm.detection.training.noise import noise

# The study's attributes, and that of a trial outside `tune`, which names its checkpoint.
_PREFIX, SCHEDULE, SECONDS_USED, EPOCHS_USED = "model ", "schedule", "seconds used", "epochs used"
SOLO = "first step"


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
    value: float = 0.0  # validation mAP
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

    def noise_beside(self, base: "Trained | None") -> float:
        return noise(self.parts, base.parts) if base and base != self else 0.0

    def files(self, folder: Path) -> list[Path]:
        """Its weights in this folder, which may have been moved, and in that of its worker."""
        paths = (each / self.weights for each in (folder, Path(self.folder)))
        return [path for path in paths if path.exists()]

    def store(self, study: optuna.Study) -> None:
        study.set_user_attr(f"{_PREFIX}{self.trial}", asdict(self))


def checkpoint_of(trial: FrozenTrial, folder: Path) -> Path:
    return folder / "weights" / f"checkpoint-{trial.user_attrs[SOLO]}.pt"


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
    bases = [model for model in reversed(models) if model.is_base]
    return max(bases, key=lambda model: model.value, default=None)


def leader_of(models: Sequence[Trained], base: Trained | None = None) -> Trained | None:
    """The most accurate model that the validation split can vouch for."""
    base = base or base_of(models)
    return max(
        models, key=lambda m: (credited(m.value, m.noise_beside(base)), m == base), default=None
    )
