"""Real trainings in equal processor seconds: python -m benchmarks.deadline.tabular --data DIR

A network and LightGBM, both stopped early, are tuned on abalone.csv and phoneme.csv from
github.com/jbrownlee/Datasets. Each tuner starts from the default, and its first peak is tested.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import lightgbm as lgb
import numpy as np
import optuna
import pandas as pd
import torch
from torch import nn

from benchmarks.tuning.results import Results
from optuna_glowworm import GSOMSampler, Run, tune
from optuna_glowworm.integration import Epochs

TABLES, CONTENDERS = ("abalone", "phoneme"), ("default", "tpe+median", "gsom+tune")
# It is told each step's validation loss, and may raise to end the training.
Watcher = Callable[[int, float], None]


@dataclass
class Table:
    """Inputs and targets for training, validation and testing."""

    parts: list[tuple[np.ndarray, np.ndarray]]
    is_binary: bool

    def loss(self, outputs: torch.Tensor | np.ndarray, targets: np.ndarray) -> torch.Tensor:
        losses = nn.functional
        function = losses.binary_cross_entropy_with_logits if self.is_binary else losses.mse_loss
        return function(torch.as_tensor(outputs).float().ravel(), torch.as_tensor(targets))


def load(path: Path, seed: int) -> Table:
    frame = pd.read_csv(path, header=None).sample(frac=1, random_state=seed)
    X, y = pd.get_dummies(frame.iloc[:, :-1]).to_numpy("f"), frame.iloc[:, -1].to_numpy("f")
    is_binary, cuts = len(set(y)) == 2, [len(y) // 2, len(y) * 3 // 4]
    X, y = (X - X.mean(axis=0)) / X.std(axis=0), y if is_binary else (y - y.mean()) / y.std()
    return Table(list(zip(np.split(X, cuts), np.split(y, cuts), strict=True)), is_binary)


def network(trial: optuna.Trial, run: Run, table: Table, watch: Watcher) -> float:
    (X, y), (X_valid, y_valid), (X_test, y_test) = ((torch.tensor(X), y) for X, y in table.parts)
    width, dropout = (
        trial.suggest_int("width", 16, 256, log=True),
        trial.suggest_float("drop", 0, 0.5),
    )
    model = nn.Sequential()
    for inputs in [X.shape[1]] + [width] * (trial.suggest_int("layers", 1, 3) - 1):
        model.extend([nn.Linear(inputs, width), nn.ReLU(), nn.Dropout(dropout)])
    model.append(nn.Linear(width, 1))
    rate = trial.suggest_float("rate", 1e-4, 0.1, log=True)
    decay = trial.suggest_float("decay", 1e-4, 1, log=True)
    optimizer = torch.optim.AdamW(model.parameters(), rate, weight_decay=decay)
    epochs = Epochs(trial, run, patience=15, model=model, optimizer=optimizer)
    for epoch in epochs:
        model.train()
        for batch in torch.randperm(len(X)).split(128):
            optimizer.zero_grad()
            table.loss(model(X[batch]), y[batch.numpy()]).backward()
            optimizer.step()
        epochs.report(loss := table.loss(model.eval()(X_valid), y_valid).item())
        watch(epoch, loss)
    model.load_state_dict(torch.load(run.folder / "best.pt")["model"])
    trial.set_user_attr("test", table.loss(model(X_test), y_test).item())
    return epochs.best


def boosting(trial: optuna.Trial, run: Run, table: Table, watch: Watcher) -> float:
    params = {
        "learning_rate": trial.suggest_float("rate", 0.005, 0.3, log=True),
        "num_leaves": trial.suggest_int("leaves", 4, 128, log=True),
        "feature_fraction": trial.suggest_float("columns", 0.3, 1),
        "bagging_fraction": trial.suggest_float("rows", 0.4, 1),
        "min_data_in_leaf": trial.suggest_int("least", 1, 100, log=True),
        "objective": "binary" if table.is_binary else "regression",
    }

    def report(state: lgb.callback.CallbackEnv) -> None:
        if state.iteration % 20 == 19:
            watch(state.iteration, state.evaluation_result_list[0][2])

    booster = lgb.train(
        {**params, "bagging_freq": 1, "verbosity": -1, "num_threads": 1},
        lgb.Dataset(*table.parts[0]),
        num_boost_round=run.stop,
        valid_sets=[lgb.Dataset(*table.parts[1])],
        callbacks=[lgb.early_stopping(50, verbose=False), report],
        keep_training_booster=True,
    )
    if booster.current_iteration() < run.stop:
        run.finish()
    booster.save_model(run.folder / "model.txt")
    X_test, y_test = table.parts[2]
    trial.set_user_attr("test", table.loss(booster.predict(X_test, raw_score=True), y_test).item())
    return next(iter(booster.best_score["valid_0"].values()))


MODELS = {
    "network": (network, 150, {"width": 100, "layers": 2, "drop": 0, "rate": 1e-3, "decay": 0.01}),
    "lightgbm": (boosting, 2000, {"rate": 0.1, "leaves": 31, "columns": 1, "rows": 1, "least": 20}),
}


def tested_loss(contender: str, model: str, table: Table, seed: int, seconds: float) -> float:
    (train, steps, default), is_ours = MODELS[model], contender == "gsom+tune"
    sampler = (GSOMSampler if is_ours else optuna.samplers.TPESampler)(seed=seed)
    study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.MedianPruner())
    study.enqueue_trial(default)
    torch.manual_seed(seed)
    deadline = time.process_time() + seconds

    def objective(trial: optuna.Trial) -> float:
        def watch(step: int, loss: float) -> None:
            trial.report(loss, step)
            if trial.number and (trial.should_prune() or time.process_time() > deadline):
                raise optuna.TrialPruned

        with tempfile.TemporaryDirectory() as folder:
            return train(trial, Run(0, steps, steps, Path(folder)), table, watch)

    def unwatched(trial: optuna.Trial, run: Run) -> float:
        return train(trial, run, table, lambda *_: None)

    if is_ours:
        with tempfile.TemporaryDirectory() as folder:
            options = {"folder": folder, "clock": time.process_time, "progress": False}
            peaks = tune(study, unwatched, steps=steps, timeout=seconds, **options)
        return peaks[0].trial.user_attrs["test"]
    while not study.trials[0].values or (contender != "default" and time.process_time() < deadline):
        study.optimize(objective, n_trials=1)
    return study.best_trial.user_attrs["test"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(os.environ.get("GLOWWORM_TEST_DATA", ".")) / "tabular"
    parser.add_argument("--data", type=Path, default=default)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=10)
    args = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    torch.set_num_threads(1)
    torch.optim.AdamW([torch.zeros(1)]).step()  # Its lazy imports are nobody's cost.
    results = Results(Path("runs/deadline/tabular.jsonl"), lists_peaks=False)
    for model in MODELS:
        for name in TABLES:
            print(f"{model} on {name}: the mean test loss, and each seed's")
            for contender in CONTENDERS:
                keys = [
                    (f"{args.seconds} s", model + name, contender, n) for n in range(args.seeds)
                ]
                for key in (key for key in keys if key not in results.figures):
                    table = load(args.data / f"{name}.csv", key[3])
                    results.add(
                        key, {"test": tested_loss(contender, model, table, key[3], args.seconds)}
                    )
                losses = [results.figures[key]["test"] for key in keys]
                each = (f"{loss:.4f}" for loss in losses)
                print(f"  {contender:11}{np.mean(losses):.4f} |", *each, flush=True)


if __name__ == "__main__":
    main()
