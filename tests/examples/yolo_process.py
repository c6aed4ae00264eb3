"""Runs Ultralytics in a process of its own, since importing it patches torch and Pillow."""

import atexit
import contextlib
import io
import itertools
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
    atexit.register(os._exit, 0)  # Unloading torch is slow.


def tune(argv, faults):
    """The example's output. `faults` says what befalls a training, by its folder and epoch."""
    import torch
    from ultralytics import YOLO
    from ultralytics.models.yolo.detect import DetectionTrainer

    from examples import tune_yolo

    def preprocess(trainer, batch, real=DetectionTrainer.preprocess_batch):
        fault = faults.get((trainer.save_dir.name, trainer.epoch))
        if fault == "killed":
            os._exit(9)
        if fault == "Ctrl-C":
            raise KeyboardInterrupt
        if fault == "error":
            raise ValueError("The training went wrong.")
        if fault == "out of memory" and len(batch["img"]) > 2:
            raise torch.OutOfMemoryError("CUDA out of memory")
        return real(trainer, batch)

    def latencies(network, sizes, measure=tune_yolo.latencies):
        """Measured times would steer each run of a test to other trials."""
        return {size: int(size) / 32 for size, ms in measure(network, sizes).items() if ms > 0}

    def download(url, file, **options):
        YOLO("small.yaml").save(file)

    with (
        mock.patch.object(tune_yolo, "latencies", latencies),
        mock.patch.object(DetectionTrainer, "preprocess_batch", preprocess),
        mock.patch("ultralytics.utils.downloads.safe_download", download),
        mock.patch("gc.unfreeze"),  # Each later collection would walk all of torch.
        contextlib.redirect_stdout(io.StringIO()) as output,
    ):
        tune_yolo.main(list(map(str, argv)))
    return output.getvalue()


def convert_and_die(folder, job, moment):
    """Open a folder in a process that dies at that commit or that file operation, counted from 1.

    Returns whether it died.
    """
    import sqlalchemy

    from examples import tune_yolo

    kind, count = moment
    events = itertools.count(1)

    def count_down(event):
        if event == kind and next(events) == count:
            os._exit(9)

    def convert():
        sqlalchemy.event.listen(sqlalchemy.Engine, "commit", lambda _: count_down("commit"))
        sys.addaudithook(lambda event, args: str(folder) in str(args[:1]) and count_down(event))
        sys.modules["yolo_folder"].load_study(job, folder, tune_yolo.SPACE, None)

    child = multiprocessing.get_context("fork").Process(target=convert)
    child.start()
    child.join()
    return {9: True, 0: False}[child.exitcode]


def earlier_trials(folder):
    from examples import tune_yolo

    _, args = tune_yolo.parse(["--data=unread.yaml", f"--earlier={folder}"])
    return args.earlier[0].trials


def stretches(config, stops, folder):
    """Train with a pause at each of `stops`. Returns the scores, and what each batch was like."""
    from ultralytics.models.yolo.detect import DetectionTrainer
    from ultralytics.utils.callbacks.base import default_callbacks

    from examples.yolo_trainer import train_stretch
    from optuna_glowworm import Run

    seen = {"schedule": [], "files": [], "validations": [], "saves": []}

    def after_batch(trainer):
        groups = [
            (g["lr"], g["momentum"], g["weight_decay"]) for g in trainer.optimizer.param_groups
        ]
        mosaic = trainer.train_loader.dataset.transforms[0][0].p
        seen["schedule"].append((trainer.epoch, groups, mosaic, trainer.ema.updates))

    def preprocess(trainer, batch, real=DetectionTrainer.preprocess_batch):
        seen["files"].append(batch["im_file"])
        return real(trainer, batch)

    hooks = {"on_train_batch_end": [after_batch], "on_val_end": [seen["validations"].append]}
    hooks["on_model_save"] = [lambda trainer: seen["saves"].append(trainer.epoch)]
    with (
        mock.patch.dict(default_callbacks, hooks),
        mock.patch.object(DetectionTrainer, "preprocess_batch", preprocess),
    ):
        runs = [Run(*ends, config["epochs"], folder) for ends in itertools.pairwise([0, *stops])]
        scores = [train_stretch(config, run) for run in runs]
    seen |= {"scores": scores, "finished": [run.is_finished for run in runs]}
    return seen | {"validations": len(seen["validations"])}


def command(*words):
    """What the `yolo` command does."""
    from ultralytics.cfg import entrypoint

    with mock.patch("ultralytics.cfg.ARGV", ["yolo", *words]):
        entrypoint()


def checkpoint(path):
    """The weights as bytes, and the arguments and metrics of their training."""
    from ultralytics import YOLO

    model = YOLO(path)
    weights = b"".join(tensor.numpy().tobytes() for tensor in model.model.state_dict().values())
    return weights, model.ckpt["train_args"], model.ckpt["train_metrics"]
