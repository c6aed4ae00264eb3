"""Several processes share one study. Run it again, here or on other machines, to add trials."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import optuna
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from optuna_glowworm import GSOMSampler, find_peaks


def objective(trial: optuna.Trial) -> float:
    x, y = trial.suggest_float("x", -6, 6), trial.suggest_float("y", -6, 6)
    return (x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2


def open_study(where: str) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage: str | JournalStorage = where
    if "://" not in where:
        Path(where).parent.mkdir(parents=True, exist_ok=True)
        storage = JournalStorage(JournalFileBackend(where))
    sampler = GSOMSampler(n_peaks=4, seed=0)
    return optuna.create_study(
        study_name="many-workers", storage=storage, sampler=sampler, load_if_exists=True
    )


def work(where: str, n_trials: int) -> None:
    open_study(where).optimize(objective, n_trials=n_trials)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--storage", default="runs/many-workers.log", help="a journal file or a database URL"
    )
    parser.add_argument("--workers", type=int, default=4)
    parser.add_argument("--trials", type=int, default=25, help="for each worker")
    args = parser.parse_args()
    if min(args.workers, args.trials) < 1:
        parser.error("--workers and --trials must be at least 1")
    with ProcessPoolExecutor(args.workers) as pool:
        # One worker creates the tables first: on a new database, several at once would clash.
        pool.submit(work, args.storage, 0).result()
        for job in [pool.submit(work, args.storage, args.trials) for _ in range(args.workers)]:
            job.result()
    study = open_study(args.storage)
    print(f"{len(study.trials)} trials\n{find_peaks(study, n_peaks=4)}")


if __name__ == "__main__":
    main()
