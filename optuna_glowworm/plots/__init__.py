"""Pictures of any study and its peaks. Each function returns matplotlib axes."""

from optuna_glowworm.plots.curves import plot_curves
from optuna_glowworm.plots.flight import plot_flight
from optuna_glowworm.plots.parallel import plot_parallel_coordinate
from optuna_glowworm.plots.tradeoff import plot_front, plot_tradeoff
from optuna_glowworm.plots.trial_map import plot_trial_map

__all__ = [
    "plot_curves",
    "plot_flight",
    "plot_front",
    "plot_parallel_coordinate",
    "plot_tradeoff",
    "plot_trial_map",
]
