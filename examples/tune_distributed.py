"""Tune a training that is a separate command, and that runs on two ranks of DDP.

python examples/tune_distributed.py

Each call of `train` starts this file again under torchrun. The ranks know nothing of the study:
they get the setting and the steps as an argument, and leave their score in the run's folder.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import optuna
import torch
import torch.distributed as dist
import torch.distributed.nn  # Imported later, as torch would, it keeps the process group alive.
from torch import nn

from optuna_glowworm import GSOMSampler, Run, tune

RANKS, EPOCHS = 2, 3


def fit(rate: float, start: int, stop: int, folder: str) -> None:
    """One rank's part. With GPUs, take "nccl" and move the model to cuda:LOCAL_RANK."""
    dist.init_process_group("gloo")
    X = torch.randn(768, 8, generator=torch.Generator().manual_seed(0))
    y = X.sum(dim=1, keepdim=True)
    torch.manual_seed(0)
    model, checkpoint = nn.Linear(8, 1), Path(folder, "last.pt")
    optimizer = torch.optim.SGD(model.parameters(), rate, momentum=0.5)
    if start:  # Every rank loads what the first one saved.
        saved = torch.load(checkpoint)
        model.load_state_dict(saved["model"])
        optimizer.load_state_dict(saved["optimizer"])
    parallel = nn.parallel.DistributedDataParallel(model)
    for epoch in range(start, stop):
        order = torch.randperm(512, generator=torch.Generator().manual_seed(epoch))
        for batch in order[dist.get_rank() :: dist.get_world_size()].split(32):
            optimizer.zero_grad()
            nn.functional.mse_loss(parallel(X[batch]), y[batch]).backward()
            optimizer.step()
    if dist.get_rank() == 0:
        torch.save({"model": model.state_dict(), "optimizer": optimizer.state_dict()}, checkpoint)
        loss = nn.functional.mse_loss(model(X[512:]), y[512:])
        Path(folder, "score").write_text(str(loss.item()))
    del parallel  # If the group's threads outlive this function, they may abort the exit.
    dist.destroy_process_group()


def train(trial: optuna.Trial, run: Run) -> float:
    rate = trial.suggest_float("rate", 1e-3, 0.1, log=True)
    task = {"rate": rate, "start": run.start, "stop": run.stop, "folder": str(run.folder)}
    # With port 0, each call finds a free one, so several workers can run side by side.
    torchrun = [sys.executable, "-m", "torch.distributed.run", "--rdzv-backend=c10d"]
    torchrun += ["--rdzv-endpoint=localhost:0", "--local-addr=localhost"]
    subprocess.run([*torchrun, f"--nproc-per-node={RANKS}", __file__, json.dumps(task)], check=True)
    return float((run.folder / "score").read_text())


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--out", type=Path, default=Path("runs/distributed"))
    args = parser.parse_args(arguments)
    args.out.mkdir(parents=True, exist_ok=True)
    study = optuna.create_study(
        study_name="distributed",
        storage=f"sqlite:///{args.out / 'study.db'}",
        load_if_exists=True,
        sampler=GSOMSampler(),
    )
    print(tune(study, train, steps=EPOCHS, timeout=args.seconds, folder=args.out))


if __name__ == "__main__":
    if "LOCAL_RANK" in os.environ:
        fit(**json.loads(sys.argv[1]))
    else:
        main()
