"""The samplers, and one run of one of them on one problem."""

from collections import deque
from collections.abc import Callable

import optuna
from optuna.samplers import BaseSampler, GPSampler, NSGAIISampler, RandomSampler, TPESampler
from optuna.trial import FrozenTrial, TrialState

import optuna_glowworm
from benchmarks.tuning.ablations import ABLATIONS
from benchmarks.tuning.problem import Problem
from benchmarks.tuning.suites import Suite

PEERS: dict[str, Callable[..., BaseSampler]] = {
    "gp": GPSampler,
    "tpe": TPESampler,
    "five-tpe": TPESampler,
    "nsga2": NSGAIISampler,
    "random": RandomSampler,
}
OURS: dict[str, Callable[..., BaseSampler]] = {
    name.removesuffix("Sampler").lower(): getattr(optuna_glowworm, name)
    for name in optuna_glowworm.__all__
    if name.endswith("Sampler")
}
SAMPLERS = PEERS | OURS | ABLATIONS


def _begin(problem: Problem, sampler: str, seed: int) -> optuna.Study:
    """A sampler that cannot read earlier studies starts from their best settings."""
    make, options = SAMPLERS[sampler], {}
    first = [problem.default] if problem.default else []
    if problem.earlier and sampler in OURS:
        options["earlier"] = list(problem.earlier)
    else:
        first += [study.best_params for study in problem.earlier]
    study = optuna.create_study(
        directions=["minimize"] * problem.n_objectives,
        sampler=make(seed=seed, **options),
        pruner=problem.pruner,
    )
    for setting in first:
        study.enqueue_trial(setting, skip_if_exists=True)
    return study


def _study(problem: Problem, study: optuna.Study, trials: int, in_flight: int) -> list[FrozenTrial]:
    running: deque[tuple[optuna.Trial, float | list[float] | None, TrialState | None]] = deque()
    for _ in range(trials):
        trial = study.ask()
        try:
            running.append((trial, problem.objective(trial), None))
        except optuna.TrialPruned:
            running.append((trial, None, TrialState.PRUNED))
        if len(running) == in_flight:
            study.tell(*running.popleft())
    while running:
        study.tell(*running.popleft())
    return study.get_trials(deepcopy=False)


def run(suite: Suite, task: str, sampler: str, seed: int) -> dict[str, float]:
    """The problem's figures. `five-tpe` pools five studies on a fifth of the budget each."""
    problem = suite.problem(task, seed)
    seeds = range(5 * seed, 5 * seed + 5) if sampler == "five-tpe" else [seed]
    trials = []
    for own in seeds:
        budget = suite.trials // len(seeds)
        trials += _study(problem, _begin(problem, sampler, own), budget, suite.in_flight)
    return problem.score(trials)
