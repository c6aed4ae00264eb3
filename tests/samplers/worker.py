"""A worker process: STORAGE OBJECTIVE TRIALS MODE runs trials in each study, named for its sampler.

In mode "together" it prints a line before each study and waits for one, so that workers overlap.
In mode "hang" it starts one trial in each study, prints a line and waits to be killed.
"""

import sys

import optuna

from optuna_glowworm import samplers
from tests.samplers import problems


def main(where, objective, n_trials, mode):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage, objective = problems.open_storage(where), getattr(problems, objective)
    for name in sorted(optuna.get_all_study_names(storage)):
        study = optuna.load_study(
            study_name=name, storage=storage, sampler=getattr(samplers, name)(seed=0)
        )
        if mode == "together":
            print("ready", flush=True)
            sys.stdin.readline()
        study.optimize(objective, n_trials=int(n_trials))
        if mode == "hang":
            objective(study.ask())
    if mode == "hang":
        print("in mid-trial", flush=True)
        sys.stdin.readline()


if __name__ == "__main__":
    main(*sys.argv[1:])
