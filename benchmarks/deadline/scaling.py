"""How much more training workers get done: python -m benchmarks.deadline.scaling

With --storage, sixteen workers whose calls only sleep show how long they wait for one another.
"""

import argparse
import tempfile
import time

import optuna
import torch

from examples import tune_training
from optuna_glowworm import GSOMSampler, Run, tune
from optuna_glowworm.scheduling.tuner import Train

SLEEPERS, SECONDS_TO_START, SECONDS_PER_STEP = 16, 2.0, 0.4


def timed(train: Train) -> Train:
    def noting(trial: optuna.Trial, run: Run) -> object:
        torch.set_num_threads(1)
        began = time.process_time()
        value = train(trial, run)
        trial.set_user_attr("seconds", time.process_time() - began)
        return value

    return noting


def seconds_trained(train: Train, storage: str | None, **options: float | None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        url = storage or f"sqlite:///{folder}/study.db"
        study = optuna.create_study(storage=url, sampler=GSOMSampler(seed=0))
        tune(study, train, folder=folder, progress=False, **options)
        return sum(trial.user_attrs.get("seconds", 0) for trial in study.trials)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--storage", help="the URL of a database")
    args = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def sleep(trial: optuna.Trial, run: Run) -> float:
        loss = sum((trial.suggest_float(f"x{axis}", 0, 1) - 0.3) ** 2 for axis in range(6))
        time.sleep(seconds := SECONDS_TO_START + SECONDS_PER_STEP * (run.stop - run.start))
        trial.set_user_attr("seconds", seconds)
        return loss + 1 / run.stop

    if args.storage:
        busy = seconds_trained(sleep, args.storage, steps=50, timeout=args.seconds, n_jobs=SLEEPERS)
        print(f"{SLEEPERS} workers were {busy / SLEEPERS / args.seconds:.0%} busy.")
        return
    train = timed(lambda trial, run: tune_training.train(trial, run, trade_off=False))
    options = {"steps": 3 * tune_training.EPOCHS, "timeout": args.seconds}
    one, two = (seconds_trained(train, None, n_jobs=n_jobs, **options) for n_jobs in (None, 2))
    print(f"Processor seconds in train: {one:.0f} without workers, and {two:.0f} with two.")


if __name__ == "__main__":
    main()
