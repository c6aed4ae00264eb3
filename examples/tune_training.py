"""Tune a small PyTorch network on handwritten digits by a deadline, and keep the best models.

python examples/tune_training.py                # the validation loss
python examples/tune_training.py --trade-off --out runs/sizes    # against the number of weights

Press Ctrl-C at any time. The same command goes on, and so does one with more --seconds.
"""

import argparse
from functools import partial
from pathlib import Path

import optuna
import torch
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from torch import nn

from optuna_glowworm import GSOMSampler, Run, plots, tune
from optuna_glowworm.integration import Epochs

EPOCHS = 100
DEFAULT = {"rate": 1e-3, "decay": 1e-2, "layers": 1, "width": 128, "dropout": 0.0}
pixels, digits = load_digits(return_X_y=True)
X, X_VALID, Y, Y_VALID = train_test_split(
    torch.tensor(pixels / 8 - 1).float(), torch.tensor(digits), random_state=0
)


def build(trial: optuna.trial.BaseTrial) -> nn.Module:
    width = trial.suggest_int("width", 16, 256, log=True)
    dropout = trial.suggest_float("dropout", 0, 0.5)
    network = nn.Sequential()
    for inputs in [64] + [width] * (trial.suggest_int("layers", 1, 3) - 1):
        network.extend([nn.Linear(inputs, width), nn.ReLU(), nn.Dropout(dropout)])
    return network.append(nn.Linear(width, 10))


def train(trial: optuna.Trial, run: Run, trade_off: bool) -> float | tuple[float, float]:
    network = build(trial)
    rate = trial.suggest_float("rate", 1e-4, 0.1, log=True)
    decay = trial.suggest_float("decay", 1e-4, 1, log=True)
    optimizer = torch.optim.AdamW(network.parameters(), rate, weight_decay=decay)
    # The schedule goes by the whole training, wherever this call pauses.
    scheduler = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, run.steps)
    size = sum(tensor.numel() for tensor in network.parameters())
    epochs = Epochs(trial, run, network=network, optimizer=optimizer, scheduler=scheduler)
    for _ in epochs:
        network.train()
        for batch in torch.randperm(len(X)).split(64):
            optimizer.zero_grad()
            nn.functional.cross_entropy(network(X[batch]), Y[batch]).backward()
            optimizer.step()
        scheduler.step()
        with torch.no_grad():
            loss = nn.functional.cross_entropy(network.eval()(X_VALID), Y_VALID)
        epochs.report((loss, size) if trade_off else loss)
    return epochs.best


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--trade-off", action="store_true", help="also minimise the size")
    parser.add_argument("--out", type=Path, default=Path("runs/digits"))
    args = parser.parse_args(arguments)
    args.out.mkdir(parents=True, exist_ok=True)
    optuna.logging.set_verbosity(optuna.logging.WARNING)

    study = optuna.create_study(
        study_name="digits",
        storage=f"sqlite:///{args.out / 'study.db'}",
        load_if_exists=True,
        directions=["minimize"] * (1 + args.trade_off),
        sampler=GSOMSampler(seed=0),
    )
    if len(study.directions) != 1 + args.trade_off:
        parser.error(f"{args.out} holds a study with other objectives. Give another --out.")
    study.enqueue_trial(DEFAULT, skip_if_exists=True)
    function = partial(train, trade_off=args.trade_off)
    peaks = tune(study, function, steps=EPOCHS, timeout=args.seconds, folder=args.out)
    print(peaks)

    best = build(peaks[0].trial)  # A finished trial answers with its own parameters.
    best.load_state_dict(torch.load(peaks[0].folder / "best.pt")["network"])
    accuracy = (best.eval()(X_VALID).argmax(dim=1) == Y_VALID).float().mean()
    print(f"The model in {peaks[0].folder} has an accuracy of {accuracy:.1%}.")
    if peaks[0].kind != "unfinished":
        plots.plot_curves(study, peaks).figure.savefig(args.out / "curves.png")


if __name__ == "__main__":
    main()
