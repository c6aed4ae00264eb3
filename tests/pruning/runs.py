"""Toy training runs."""

import optuna
from optuna.trial import TrialState

from optuna_glowworm import GlowwormPruner, GlowwormSampler

STEPS = range(1, 21)


def new_study(directions=("minimize",), seed=0, **arguments):
    defaults = {"sampler": GlowwormSampler(seed=seed), "pruner": GlowwormPruner()}
    return optuna.create_study(directions=directions, **(defaults | arguments))


def follow(trial, curve, steps=STEPS):
    """Report `curve(step)`, which is one value or several, until the run ends or is stopped."""
    for step in steps:
        if trial.study.pruner.should_prune(trial, curve(step), step):
            raise optuna.TrialPruned
    return curve(step)


def wells(trial):
    x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
    return (x**2 - 1) ** 2 + (y**2 - 1) ** 2


def falling(trial):
    end = wells(trial)
    return follow(trial, lambda step: end + 3 / step)


def priced(trial):
    """A larger size lowers the loss and costs more time. `waste` only does harm."""
    size, waste = trial.suggest_float("size", 1, 10), trial.suggest_float("waste", 0, 1)
    return follow(trial, lambda step: (1 / size + waste + 1 / step, size * step))


def pruned(study):
    return study.get_trials(deepcopy=False, states=[TrialState.PRUNED])


def story(study):
    return [(t.params, t.state, t.last_step, t.values) for t in study.trials]


def stop_of(study, params, curve, steps=STEPS):
    """The step at which a run with these parameters, each from 0 to 1, is stopped, or None."""
    study.enqueue_trial(params)
    trial = study.ask()
    for name in params:
        trial.suggest_float(name, 0, 1)
    for step in steps:
        if study.pruner.should_prune(trial, curve(step), step):
            study.tell(trial, state=TrialState.PRUNED)
            return step
    study.tell(trial, curve(step))
    return None


def add_run(study, params, curve, steps=STEPS, **arguments):
    """Add a complete trial with one objective."""
    trial = optuna.trial.create_trial(
        params=params,
        distributions=dict.fromkeys(params, optuna.distributions.FloatDistribution(0, 1)),
        intermediate_values={step: curve(step) for step in steps},
        value=curve(steps[-1]),
        **arguments,
    )
    study.add_trial(trial)
