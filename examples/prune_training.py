"""Tune a small PyTorch network on handwritten digits, and stop the runs that lead nowhere.

python examples/prune_training.py                # the validation loss
python examples/prune_training.py --trade-off    # the loss against the number of weights
"""

import argparse
from collections.abc import Iterator

import optuna
import torch
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from torch import nn

from optuna_glowworm import GlowwormPruner, GSOMSampler, find_peaks

EPOCHS = 30
pixels, digits = load_digits(return_X_y=True)
X, X_VALID, Y, Y_VALID = train_test_split(
    torch.tensor(pixels / 8 - 1).float(), torch.tensor(digits), train_size=640, random_state=0
)


def suggest(trial: optuna.Trial) -> dict:
    return {
        "rate": 10 ** trial.suggest_float("log10_rate", -3, 0, step=0.5),
        "momentum": trial.suggest_float("momentum", 0, 0.9, step=0.45),
        "layers": trial.suggest_int("layers", 1, 3),
        "width": 2 ** trial.suggest_int("log2_width", 4, 7),
        "dropout": trial.suggest_float("dropout", 0, 0.4, step=0.2),
    }


def train(rate: float, momentum: float, layers: int, width: int, dropout: float) -> Iterator[tuple]:
    """After each epoch, yield the validation loss and accuracy, and the number of weights."""
    torch.manual_seed(0)
    network = nn.Sequential()
    for inputs in [64] + [width] * (layers - 1):
        network.extend([nn.Linear(inputs, width), nn.ReLU(), nn.Dropout(dropout)])
    network.append(nn.Linear(width, 10))
    weights = sum(tensor.numel() for tensor in network.parameters())
    optimizer = torch.optim.SGD(network.parameters(), lr=rate, momentum=momentum)
    for _ in range(EPOCHS):
        network.train()
        for batch in torch.randperm(len(X)).split(128):
            optimizer.zero_grad()
            nn.functional.cross_entropy(network(X[batch]), Y[batch]).backward()
            optimizer.step()
        scores = network.eval()(X_VALID).detach()
        accuracy = (scores.argmax(dim=1) == Y_VALID).float().mean().item()
        yield nn.functional.cross_entropy(scores, Y_VALID).item(), accuracy, weights


def loss_alone(trial: optuna.Trial) -> float:
    for epoch, (loss, _, _) in enumerate(train(**suggest(trial)), start=1):
        trial.report(loss, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


def loss_and_size(trial: optuna.Trial) -> tuple[float, int]:
    for epoch, (loss, _, weights) in enumerate(train(**suggest(trial)), start=1):
        # With several objectives Optuna refuses trial.report and trial.should_prune.
        if trial.study.pruner.should_prune(trial, (loss, weights), step=epoch):
            raise optuna.TrialPruned
    return loss, weights


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--trade-off", action="store_true", help="also minimise the size")
    args = parser.parse_args(arguments)
    optuna.logging.set_verbosity(optuna.logging.WARNING)

    study = optuna.create_study(
        directions=["minimize"] * (2 if args.trade_off else 1),
        sampler=GSOMSampler(seed=0),
        pruner=GlowwormPruner(),
    )
    study.optimize(loss_and_size if args.trade_off else loss_alone, n_trials=args.trials)
    pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
    print(f"{len(pruned)} of {args.trials} trials were stopped early.")
    print(find_peaks(study))


if __name__ == "__main__":
    main()
