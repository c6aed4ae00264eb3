"""Runs Ultralytics in a process of its own, since importing it patches torch and Pillow."""

import contextlib
import io
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

from benchmarks.yolo import offline


def start(folder):
    environment = offline.environment(folder) | {"YOLO_VERBOSE": "false"}
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _isolate, [environment])


def _isolate(environment):
    def forbid_network(event, args):
        if event in ("socket.connect", "socket.getaddrinfo"):
            print("Ultralytics reached for the network:", args, file=sys.stderr, flush=True)
            os._exit(1)  # It would swallow an exception.

    os.environ.update(environment)
    sys.addaudithook(forbid_network)


def tune(argv, faults):
    """The example's output. `faults` says what befalls a trial, by its number."""
    import torch
    from ultralytics.utils.callbacks.base import default_callbacks

    from examples import tune_yolo

    def strike(trainer):
        fault = faults.get(int(trainer.save_dir.name))
        if fault == "killed":
            os._exit(9)
        if fault == "Ctrl-C":
            raise KeyboardInterrupt
        if fault == "out of memory":
            raise torch.OutOfMemoryError("CUDA out of memory")

    class Pruner(tune_yolo.GlowwormPruner):
        def should_prune(self, trial, values, step):
            trial.set_user_attr(f"epoch {step}", values)
            return super().should_prune(trial, values, step) or faults.get(trial.number) == "pruned"

    def latencies(network, sizes, measure=tune_yolo.latencies):
        """Measured times would steer each run of a test to other trials."""
        return {size: int(size) / 32 for size, ms in measure(network, sizes).items() if ms > 0}

    with (
        mock.patch.object(tune_yolo, "latencies", latencies),
        mock.patch.dict(default_callbacks, on_train_batch_end=[strike]),
        mock.patch.object(tune_yolo, "GlowwormPruner", Pruner),
        contextlib.redirect_stdout(io.StringIO()) as output,
    ):
        tune_yolo.main(list(map(str, argv)))
    return output.getvalue()


def command(*words):
    """What the `yolo` command does."""
    from ultralytics.cfg import entrypoint

    with mock.patch("ultralytics.cfg.ARGV", ["yolo", *words]):
        entrypoint()


def checkpoint(path):
    """The weights as bytes, and the arguments and mAP of their training."""
    from ultralytics import YOLO

    model = YOLO(path)
    weights = b"".join(tensor.numpy().tobytes() for tensor in model.model.state_dict().values())
    return weights, model.ckpt["train_args"], model.ckpt["train_metrics"]["metrics/mAP50-95(B)"]
