import math
from functools import partial
from importlib import import_module

import optuna
import pytest

from optuna_glowworm import Run, integration

pytest.importorskip("accelerate")
transformers = pytest.importorskip("transformers")
torch, fit_transformers = import_module("torch"), integration.fit_transformers

TOKENS = torch.randint(1, 9, (10, 4), generator=torch.Generator().manual_seed(0))
ROWS = [{"input_ids": row, "labels": 1} for row in TOKENS]
OPPOSITE = [row | {"labels": 0} for row in ROWS]  # The loss on these rises, as in overfitting.
SIZES = {"hidden_size": 4, "intermediate_size": 4, "num_hidden_layers": 1, "num_attention_heads": 1}
CONFIG = transformers.BertConfig(vocab_size=9, max_position_embeddings=4, **SIZES)
Bert, TRIAL = transformers.BertForSequenceClassification, optuna.trial.FixedTrial({})
BY_STEP = {"eval_strategy": "steps", "eval_steps": 2, "save_steps": 2}
BY_EPOCH = {"eval_strategy": "epoch", "save_strategy": "epoch"}
BEST = {"load_best_model_at_end": True, "save_total_limit": 1}


class Watcher(transformers.TrainerCallback):
    def __init__(self):
        self.steps, self.losses = [], []

    def on_step_end(self, args, state, control, model, optimizer, **_):
        weights = sum(weight.sum().item() for weight in model.parameters())
        self.steps.append((state.global_step, weights, optimizer.param_groups[0]["lr"]))

    def on_evaluate(self, args, state, control, metrics, **_):
        self.losses.append(metrics.get("eval_loss"))


def trainer_for(run, watcher, valid=ROWS, patience=None, one_cycle=False, **options):
    """Three steps make an epoch, the last of them with half the batches."""
    torch.manual_seed(run.start)
    model, extras = Bert(CONFIG), {}
    if one_cycle:
        optimizer = torch.optim.AdamW(model.parameters())
        extras["optimizers"] = optimizer, torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.05, 12)
    usual = {"output_dir": run.folder, "num_train_epochs": 4, "learning_rate": 0.05}
    batches = {"per_device_train_batch_size": 2, "gradient_accumulation_steps": 2}
    quiet = {"use_cpu": True, "disable_tqdm": True, "report_to": "none"}
    arguments = transformers.TrainingArguments(**usual | batches | quiet | options)
    stopping = [transformers.EarlyStoppingCallback(patience)] if patience else []
    extras |= {"train_dataset": ROWS, "eval_dataset": valid, "callbacks": [watcher, *stopping]}
    return transformers.Trainer(model, arguments, **extras)


def train(trial, run, **options):
    return fit_transformers(trial, run, trainer_for(run, **options))


def loss_of_best(run, rows):
    labels = torch.tensor([row["labels"] for row in rows])
    return Bert.from_pretrained(run.folder / "best")(TOKENS, labels=labels).loss.item()


@pytest.mark.parametrize(
    "options",
    [
        {"one_cycle": True, "save_strategy": "no", "save_only_model": True},
        BY_EPOCH
        | BEST
        | {"valid": OPPOSITE, "lr_scheduler_type": "reduce_lr_on_plateau"}
        | {"lr_scheduler_kwargs": {"patience": 0}},
        BY_STEP | BEST | {"valid": OPPOSITE, "save_strategy": "best", "warmup_steps": 3},
    ],
    ids=["one cycle", "plateau", "best only"],
)
def test_a_paused_training_ends_as_the_trainers_own(options, drive, tmp_path):
    whole, parts = Watcher(), Watcher()
    trainer_for(Run(0, 12, 12, tmp_path / "own"), whole, **options).train()
    values, run = drive(partial(train, watcher=parts, **options), [2, 3, 7, 12])
    assert parts.steps == whole.steps
    assert (len(whole.steps), len(values), run.is_finished) == (12, 4, False)
    assert set(whole.losses) <= set(parts.losses)
    assert values[-1] == min(parts.losses)
    assert loss_of_best(run, options.get("valid", ROWS)) == pytest.approx(values[-1])


@pytest.mark.parametrize(
    ("options", "stops", "last_step", "last_stop"),
    [
        (BY_STEP | {"eval_on_start": True}, [1, 3, 5, 9, 12], 6, 9),
        (BY_STEP, [6, 12], 6, 6),
        (BY_EPOCH, [4, 7, 10, 12], 9, 10),
    ],
)
def test_early_stopping_counts_across_pauses(options, stops, last_step, last_stop, drive):
    watcher = Watcher()
    options = options | BEST | {"watcher": watcher, "valid": OPPOSITE, "patience": 2}
    values, run = drive(partial(train, **options), stops)
    assert (watcher.steps[-1][0], run.stop, run.is_finished) == (last_step, last_stop, True)
    assert values[-1] == min(watcher.losses) == pytest.approx(loss_of_best(run, OPPOSITE))
    again = Run(run.stop, 12, 12, run.folder)
    assert (train(TRIAL, again, **options), again.is_finished) == (values[-1], True)
    assert len(watcher.steps) == last_step


def test_a_step_is_a_share_of_the_training_and_may_hold_no_update(drive):
    watcher, done = Watcher(), []

    def counting(trial, run):
        metric = {"metric_for_best_model": "b_loss", "greater_is_better": True, "max_steps": 3}
        value = train(trial, run, watcher=watcher, valid={"a": ROWS, "b": OPPOSITE}, **metric)
        done.append(len(watcher.steps))
        return value

    values, run = drive(counting, [2, 6, 70, 100], ["maximize"])
    assert done[:3] == [1, 1, 3]
    assert values[0] == values[1] < values[2] == pytest.approx(loss_of_best(run, OPPOSITE))
    assert (len(watcher.steps), values[-1]) == (3, values[2])


def test_a_divergence_finishes_the_run_with_its_best_model(drive):
    class Diverging(Watcher):
        def on_step_end(self, args, state, control, model, **_):
            if state.global_step > 1:
                torch.nn.init.constant_(model.classifier.bias, math.nan)

    values, run = drive(partial(train, watcher=Diverging()), [1, 2, 12])
    assert (values, run.is_finished) == ([pytest.approx(loss_of_best(run, ROWS))] * 2, True)


def test_a_forgotten_piece_is_named(tmp_path):
    run, watcher = Run(0, 1, 12, tmp_path / "run"), Watcher()
    for message, direction, options in [
        ("eval_dataset", "minimize", {"valid": None}),
        ("output_dir=run.folder", "minimize", {"output_dir": tmp_path}),
        ("study maximises", "maximize", {}),
        ("study minimises", "minimize", {"metric_for_best_model": "f1"}),
    ]:
        with pytest.raises(ValueError, match=message):
            train(optuna.create_study(direction=direction).ask(), run, watcher=watcher, **options)
    assert watcher.steps == []
    trainer = trainer_for(run, watcher, metric_for_best_model="f1")
    for message in ("gives no eval_f1", "trained before"):
        with pytest.raises(ValueError, match=message):
            fit_transformers(TRIAL, run, trainer)
    with pytest.raises(TypeError, match=r"transformers\.Trainer, not Watcher"):
        fit_transformers(TRIAL, run, watcher)
