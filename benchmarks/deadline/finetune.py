"""Fine-tune a pretrained ResNet-18 for equal seconds: python -m benchmarks.deadline.finetune

The task is to name the circuit board in each box of IoTKITs (Nguyen, Nguyen Do and Vu 2025,
doi:10.1016/j.dib.2025.111650). It needs `pip install timm`, and downloads the network.
"""

import argparse
import json
import math
import os
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import optuna
import torch
from PIL import Image
from torch.nn import functional

from optuna_glowworm import GlowwormSampler, Run, find_peaks, tune
from optuna_glowworm.studies.settings import setting_of

EPOCHS, SIDE, N_IMAGES = 10, 64, 320
DEFAULT = {"rate": 1e-3, "decay": 0.01, "batch": 32, "side": 32, "frozen": 2, "smoothing": 0.0}
Split = tuple[torch.Tensor, torch.Tensor]


def crops(folder: Path) -> Split:
    """A fixed sample of the split's boxes."""
    coco = json.loads(next(folder.glob("*.json")).read_text())
    files = {image["id"]: folder / image["file_name"] for image in coco["images"]}
    pictures, labels = [], []
    for box in np.random.default_rng(0).permutation(coco["annotations"])[:N_IMAGES]:
        x, y, width, height = box["bbox"]
        with Image.open(files[box["image_id"]]) as image:
            crop = image.convert("RGB").crop((x, y, x + width, y + height))
        pictures.append(np.asarray(crop.resize((SIDE, SIDE))))
        labels.append(box["category_id"])
    return torch.tensor(np.array(pictures)).permute(0, 3, 1, 2) / 64 - 2, torch.tensor(labels)


@cache
def pretrained() -> dict[str, torch.Tensor]:
    import timm

    return timm.create_model("resnet18.a1_in1k", pretrained=True, num_classes=0).state_dict()


class Training:
    def __init__(self, trial: optuna.trial.BaseTrial, splits: dict[str, Split]) -> None:
        from torchvision.models import resnet18

        self._splits = splits
        self._rate = trial.suggest_float("rate", 1e-5, 3e-2, log=True)
        decay = trial.suggest_float("decay", 1e-4, 1, log=True)
        self._batch = trial.suggest_int("batch", 16, 128, log=True)
        self._side = trial.suggest_int("side", 32, SIDE, step=16)
        self._smoothing = trial.suggest_float("smoothing", 0, 0.3)
        self.model = model = resnet18(num_classes=int(splits["train"][1].max()) + 1)
        model.load_state_dict(pretrained(), strict=False)
        stages = [[model.conv1, model.bn1], [model.layer1], [model.layer2], [model.layer3]]
        for stage in stages[: trial.suggest_int("frozen", 0, 4)]:
            torch.nn.ModuleList(stage).requires_grad_(False)
        self.optimizer = torch.optim.AdamW(model.parameters(), weight_decay=decay, fused=True)

    def epoch(self, epoch: int) -> None:
        images, labels = self._splits["train"]
        batches = torch.randperm(len(labels)).split(self._batch)
        self.model.train()
        for place, rows in enumerate(batches):
            done = (epoch + place / len(batches)) / EPOCHS
            self.optimizer.param_groups[0]["lr"] = self._rate * (1 + math.cos(math.pi * done)) / 2
            if len(rows) > 1:  # Batch normalisation needs two.
                scores = self._scores(images[rows].rot90(place % 4, (2, 3)))
                loss = functional.cross_entropy(
                    scores, labels[rows], label_smoothing=self._smoothing
                )
                self.optimizer.zero_grad()
                loss.backward()
                self.optimizer.step()

    @torch.no_grad()
    def accuracy(self, split: str) -> float:
        images, labels = self._splits[split]
        self.model.eval()
        return (self._scores(images).argmax(dim=1) == labels).float().mean().item()

    def _scores(self, images: torch.Tensor) -> torch.Tensor:
        return self.model(functional.interpolate(images, self._side, mode="bilinear"))


def compete(contender: str, seed: int, seconds: float, splits: dict[str, Split]) -> dict:
    """The test accuracies of the default and the peaks. Testing is not on the clock."""
    torch.manual_seed(seed)
    sampler = GlowwormSampler if contender == "tune" else optuna.samplers.TPESampler
    study = optuna.create_study(direction="maximize", sampler=sampler(seed=seed))
    study.enqueue_trial(DEFAULT)
    tests, origin = {}, time.process_time()

    def clock() -> float:
        return time.process_time() - origin

    def test(trial: optuna.Trial, training: Training) -> None:
        nonlocal origin
        began = clock()
        tests[trial.number] = training.accuracy("test")
        origin += clock() - began

    def train(trial: optuna.Trial, run: Run) -> float:
        training = Training(trial, splits)
        parts = training.model, training.optimizer
        if run.start:
            for part, state in zip(parts, torch.load(run.folder / "last.pt"), strict=True):
                part.load_state_dict(state)
        for epoch in range(run.start, run.stop):
            training.epoch(epoch)
        torch.save([part.state_dict() for part in parts], run.folder / "last.pt")
        if run.stop == EPOCHS:
            test(trial, training)
        return training.accuracy("val")

    def objective(trial: optuna.Trial) -> float:
        training = Training(trial, splits)
        for epoch in range(EPOCHS):
            training.epoch(epoch)
            trial.report(accuracy := training.accuracy("val"), epoch)
            if (epoch < EPOCHS - 1 and trial.should_prune()) or clock() > 1.03 * seconds:
                raise optuna.TrialPruned
        test(trial, training)
        return accuracy

    if contender == "tune":
        with tempfile.TemporaryDirectory() as folder:
            tune(study, train, steps=EPOCHS, timeout=seconds, folder=folder, clock=clock)
    else:
        while clock() < seconds:
            study.optimize(objective, n_trials=1)
    used, peaks = clock(), find_peaks(study)
    return {
        "seconds": round(used),
        "settings": len({setting_of(trial) for trial in study.trials}),
        "default": round(tests[min(tests)], 3),
        "val": [round(peak.value, 3) for peak in peaks],
        "test": [round(tests[peak.trial.number], 3) for peak in peaks],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    data = Path(os.environ.get("GLOWWORM_TEST_DATA", "."), "iot_kits")
    parser.add_argument("--data", type=Path, default=data, help="with train, val and test, as COCO")
    parser.add_argument("--seconds", type=float, default=100, help="of processor time, on one core")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    args = parser.parse_args()
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    torch.set_num_threads(1)
    splits = {name: crops(args.data / name) for name in ("train", "val", "test")}
    pretrained()
    for seed in args.seeds:
        for contender in ("tune", "tpe+median"):
            print(seed, contender, compete(contender, seed, args.seconds, splits), flush=True)


if __name__ == "__main__":
    main()
