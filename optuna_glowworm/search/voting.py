"""Puts fitted members together as one of scikit-learn's own ensembles, without fitting again."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import StackingClassifier, VotingClassifier, VotingRegressor
from sklearn.preprocessing import LabelEncoder
from sklearn.svm import LinearSVC
from sklearn.utils import Bunch, column_or_1d

from optuna_glowworm.search._sklearn import set_stacking_labels
from optuna_glowworm.search.predictions import Margins, Numbers, Probabilities, Replay, Votes


def member_target(kind: type[Replay], y: Any) -> Any:
    """The `y` that the members must be fitted on. It is `y` itself wherever that will do."""
    flat = y if np.ndim(y) == 1 else np.asarray(y).ravel()
    if kind is not Votes:
        return flat
    # VotingClassifier counts votes by number, so its members must predict 0, 1, 2 and so on.
    # scikit-learn reads pandas' nullable integers as floats, so those will not do.
    codes = LabelEncoder().fit_transform(flat)
    return flat if column_or_1d(flat).dtype.kind == "i" and np.array_equal(codes, flat) else codes


def with_numbered_classes(member: Any, y: Any) -> Any:
    """The unfitted member, with each `class_weight` keyed by its class's number."""
    numbers = {label: number for number, label in enumerate(np.unique(y).tolist())}
    for name, value in member.get_params().items():
        if name.split("__")[-1] == "class_weight" and isinstance(value, Mapping):
            weights = {numbers[label]: value[label] for label in value if label in numbers}
            member.set_params(**{name: weights})
    return member


def assemble(kind: type[Replay], members: dict[str, Any], weights: list[float], y: Any) -> Any:
    """A fitted ensemble of these named members. A clone of it can be fitted afresh."""
    unfitted = [(name, clone(member)) for name, member in members.items()]
    if kind is Numbers:
        ensemble = VotingRegressor(unfitted, weights=weights)
    else:
        encoder = LabelEncoder().fit(np.asarray(y).ravel())
        if kind is Margins:
            ensemble = _mean_of_margins(unfitted, weights, encoder)
        else:
            voting = "soft" if kind is Probabilities else "hard"
            ensemble = VotingClassifier(unfitted, weights=weights, voting=voting)
            ensemble.le_ = encoder
        ensemble.classes_ = encoder.classes_
    ensemble.estimators_, ensemble.named_estimators_ = list(members.values()), Bunch(**members)
    if hasattr(ensemble.estimators_[0], "feature_names_in_"):
        ensemble.feature_names_in_ = ensemble.estimators_[0].feature_names_in_
    return ensemble


def _mean_of_margins(unfitted: list, weights: list[float], encoder: LabelEncoder) -> Any:
    """VotingClassifier has no `decision_function`, but a linear model can take the same mean."""
    n_classes = len(encoder.classes_)
    n_margins = 1 if n_classes == 2 else n_classes
    mean = LinearSVC()
    mean.coef_, mean.intercept_ = np.kron(weights, np.eye(n_margins)), np.zeros(n_margins)
    mean.classes_, mean.n_features_in_ = np.arange(n_classes), mean.coef_.shape[1]
    stack = StackingClassifier(unfitted, LinearSVC(), stack_method="decision_function")
    stack.final_estimator_, stack.stack_method_ = mean, ["decision_function"] * len(weights)
    stack.weights = weights
    set_stacking_labels(stack, encoder)
    return stack
