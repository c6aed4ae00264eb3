import json
import math
import random
import subprocess
import sys
from collections import deque
from functools import partial
from pathlib import Path

import numpy as np
import optuna
import pytest

from optuna_glowworm import Run, confirm_peaks, find_peaks, integration, tune

torch = pytest.importorskip("torch")
nn, Epochs = torch.nn, integration.Epochs
TRIAL, NAN = optuna.trial.FixedTrial({}), math.nan


class Holder:
    """Keeps whatever it is given, as a hand-written EMA does."""

    def __init__(self, **state):
        self.state = state

    def state_dict(self):
        return self.state

    def load_state_dict(self, state):
        self.state = state


def scripted(trial, run, scores, patience=None):
    """Reports the given score in each epoch, or nothing for None."""
    holder = Holder(epochs=[])
    epochs = Epochs(trial, run, patience=patience, holder=holder)
    for epoch in epochs:
        holder.state["epochs"].append(epoch)
        if scores[epoch] == "break":
            break
        if scores[epoch] is not None:
            epochs.report(scores[epoch])
    return epochs.best


def best_epoch(run):
    epochs = torch.load(Path(run.folder, "best.pt"))["holder"]["epochs"]
    assert epochs == list(range(len(epochs)))
    return epochs[-1]


def test_a_paused_training_ends_as_an_unbroken_one(drive):
    X, seen = torch.linspace(-1, 1, 48).reshape(16, 3), []

    def train(trial, run):
        for seed in (torch.manual_seed, random.seed, np.random.seed):
            seed(run.start)
        model = nn.Sequential(nn.Linear(3, 8), nn.BatchNorm1d(8), nn.Dropout(), nn.Linear(8, 1))
        optimizer = torch.optim.AdamW(model.parameters())
        scheduler = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.1, 2 * run.steps)
        scaler = torch.amp.GradScaler("cpu", growth_interval=3)
        ema, order = torch.optim.swa_utils.AveragedModel(model), torch.Generator().manual_seed(1)
        pieces = {"scheduler": scheduler, "scaler": scaler, "ema": ema, "order": order}
        epochs = Epochs(trial, run, model=model, optimizer=optimizer, **pieces)
        assert len(epochs) == run.stop - run.start
        for _ in epochs:
            for number, batch in enumerate(X[torch.randperm(16, generator=order)].split(4)):
                noise = random.gauss() + np.random.normal()  # noqa: NPY002
                scaler.scale((model(batch) - noise / 9 - batch[:, :1]).square().mean()).backward()
                if number % 2:
                    scaler.step(optimizer)
                    scaler.update()
                    scheduler.step()
                    optimizer.zero_grad()
                    ema.update_parameters(model)
            epochs.report(loss := (ema(X) - X[:, :1]).square().mean())
            seen.append((loss.item(), scaler.get_scale()))
        return epochs.best

    (whole, unbroken), (parts, paused) = drive(train, [6]), drive(train, [1, 2, 5, 6])
    assert seen[:6] == seen[6:]
    assert parts[-1] == whole[0] == min(seen)[0]
    ours, theirs = (torch.load(run.folder / "best.pt") for run in (paused, unbroken))
    assert list(ours) == ["model", "optimizer", "scheduler", "scaler", "ema", "order"]
    torch.testing.assert_close(ours["model"], theirs["model"], rtol=0, atol=0)
    assert not paused.is_finished


@pytest.mark.parametrize(
    ("scores", "directions", "expected", "epoch"),
    [
        ([3, 1, 2, 1], ["minimize"], [3, 1, 1], 1),
        ([1, 2, 4, 3], ["maximize"], [1, 4, 4], 2),
        ([(1, 9), [2, 8], (0, 1), (2, 0)], ["maximize", "minimize"], [(1, 9), (2, 8), (2, 8)], 1),
        ([np.float32(3), torch.ones(1), np.array(2), torch.tensor(5)], ["minimize"], [3, 1, 1], 1),
        (
            [(torch.ones(()), 2), torch.zeros(2), None, None],
            ["minimize"] * 2,
            [(1, 2), (0, 0), (0, 0)],
            1,
        ),
        ([2, NAN, -math.inf, NAN], ["minimize"], [2, 2, 2], 0),
        ([NAN, 2, NAN, 1], ["minimize"], [NAN, 2, 1], 3),
        ([3, None, None, 2], ["minimize"], [3, 3, 2], 3),
    ],
)
def test_the_best_report_outlives_the_pauses(scores, directions, expected, epoch, drive):
    values, run = drive(partial(scripted, scores=scores), [1, 3, 4], directions)
    np.testing.assert_equal(values, expected)
    assert {type(value) for value in values} == {tuple if directions[1:] else float}
    assert best_epoch(run) == epoch


def test_with_no_finite_report_there_is_no_best_model(drive):
    values, run = drive(partial(scripted, scores=[(NAN, 1), (math.inf, 1)]), [1, 2])
    assert np.isnan(values).all()
    assert np.shape(values) == (2, 2)
    assert not (run.folder / "best.pt").exists()


def test_weights_of_nan_finish_the_run_with_its_best_epoch(tmp_path):
    run, model, seen = Run(0, 5, 9, tmp_path), nn.Linear(1, 1), []
    epochs = Epochs(TRIAL, run, model=model)
    for epoch in epochs:
        seen.append(epoch)
        nn.init.constant_(model.bias, [2, 1, NAN][epoch])
        epochs.report(model.bias)
    assert (seen, epochs.best, run.is_finished) == ([0, 1, 2], 1, True)
    assert torch.load(tmp_path / "best.pt")["model"]["bias"] == 1


@pytest.mark.parametrize(
    ("scores", "stops", "last_stop"),
    [
        ([3, 1, 2, 2, 2], [9], 9),
        ([3, 1, 2, 2, 2], [3, 4, 7, 9], 7),
        ([3, 1, 2, 2, 2], [2, 5, 9], 5),
        ([None, 1, None, 2, None, 2], [2, 5, 7, 9], 7),
        ([3, 1, "break"], [1, 5, 9], 5),
        ([3, 1, "break"], [3, 9], 3),
    ],
)
def test_patience_or_a_break_finishes_the_run(scores, stops, last_stop, drive):
    values, run = drive(partial(scripted, scores=scores, patience=3), stops)
    assert (values[-1], run.stop, run.is_finished, best_epoch(run)) == (1, last_stop, True, 1)
    assert torch.load(run.folder / "pause.pt")["states"]["holder"]["epochs"][-1] == len(scores) - 1
    again = Run(run.stop, 9, 9, run.folder)
    assert (scripted(TRIAL, again, []), again.is_finished) == (1, True)


def test_reports_may_be_repeated_or_follow_the_loop(tmp_path):
    first, second = Run(0, 1, 9, tmp_path), Run(1, 3, 9, tmp_path)
    epochs = Epochs(TRIAL, first, patience=2)
    for _ in epochs:
        for score in (3, 1, 2, 2, 2):
            epochs.report(score)
    assert (epochs.best, first.is_finished) == (1, False)
    epochs = Epochs(TRIAL, second, patience=2)
    assert list(epochs) == [1, 2]
    epochs.report(2)
    assert (epochs.best, second.is_finished) == (1, True)
    with pytest.raises(RuntimeError, match="only once"):
        list(epochs)


def test_the_user_may_finish_the_run(tmp_path):
    run = Run(0, 5, 9, tmp_path)
    assert [run.finish() or epoch for epoch in Epochs(TRIAL, run)] == [0]


def test_a_call_that_raised_can_be_made_again(tmp_path):
    folder = str(tmp_path / "not" / "yet")
    trial = optuna.trial.create_trial(value=0)
    scripted(trial, Run(0, 1, 4, folder), [3])
    run = Run(1, 4, 4, folder)
    with pytest.raises(IndexError):
        scripted(trial, run, [3, 1])
    assert (scripted(trial, run, [3, 1, 2, 0]), best_epoch(run), run.is_finished) == (0, 3, False)


def test_only_a_better_epoch_and_the_pause_are_saved(drive, monkeypatch):
    names, save = [], torch.save
    monkeypatch.setattr(torch, "save", lambda *given: (names.append(given[1].stem), save(*given)))
    drive(partial(scripted, scores=[2, 1, 1, 3, 3, 3]), [6])
    assert names == ["best.pt", "best.pt", "pause.pt"]


def test_odd_states_resume_as_they_were_and_leave_the_best_file_safe_to_load(tmp_path):
    state = {"rate": np.float64(2), "mean": np.ones(1), "recent": deque([1], 3), "path": Path("a")}
    epochs = Epochs(TRIAL, Run(0, 1, 2, tmp_path), odd=Holder(**state))
    for _ in epochs:
        epochs.report(1)
    best = torch.load(tmp_path / "best.pt", weights_only=True)["odd"]
    assert (best["rate"], best["mean"], best["recent"]) == (2, torch.ones(1), [1])
    Epochs(TRIAL, Run(1, 2, 2, tmp_path), odd=(odd := Holder()))
    assert repr(odd.state) == repr(state)


def test_a_run_resumes_on_another_device(tmp_path, monkeypatch):
    def pieces(device, scaling):
        ema = Holder(shadow=[torch.ones(1, device=device)])
        return {"ema": ema, "scaler": torch.amp.GradScaler("cpu", enabled=scaling)}

    with monkeypatch.context() as patch:  # The file then says that its tensors were on a GPU.
        patch.setattr(torch.serialization, "location_tag", lambda storage: "cuda:7")
        patch.setattr(torch.cuda, "is_initialized", lambda: True)
        patch.setattr(torch.cuda, "get_rng_state_all", lambda: [torch.zeros(16).byte()] * 8)
        list(Epochs(TRIAL, Run(0, 1, 2, tmp_path), **pieces("cpu", scaling=False)))
    resumed = pieces("meta", scaling=True)
    assert list(Epochs(TRIAL, Run(1, 2, 2, tmp_path), **resumed)) == [1]
    assert resumed["ema"].state["shadow"][0].is_meta


def test_bad_arguments_are_refused_at_once(tmp_path):
    make, model = partial(Epochs, TRIAL, Run(0, 1, 2, tmp_path)), nn.Linear(1, 1)
    optimizer = torch.optim.SGD(model.parameters())
    scheduler = torch.optim.lr_scheduler.StepLR(optimizer, 1)
    for error, message, arguments in [
        (TypeError, "cannot save rate, which is of type float", {"rate": 0.1}),
        (TypeError, "cannot save model", {"model": nn.Linear}),
        (TypeError, "cannot be pickled", {"odd": Holder(function=lambda: 0)}),
        (ValueError, "patience must be at least 1", {"patience": 0}),
        (ValueError, "without its optimizer", {"model": model, "scheduler": scheduler}),
        (ValueError, "in no module", {"optimizer": optimizer, "scheduler": scheduler}),
    ]:
        with pytest.raises(error, match=message):
            make(**arguments)
    with pytest.warns(UserWarning, match="scheduler that Epochs was not given"):
        make(model=model, optimizer=optimizer)
    with pytest.raises(TypeError, match="the trial and the Run"):
        Epochs(Run(0, 1, 2, tmp_path), TRIAL)
    with pytest.raises(ValueError, match="start <= stop <= steps"):
        Epochs(TRIAL, Run(0, 3, 2, tmp_path))
    for report in (None, [], {"loss": 1}, torch.ones(2, 2)):
        with pytest.raises(TypeError, match="A report must be a number"):
            make().report(report)
    with pytest.raises(RuntimeError, match="Nothing has been reported"):
        scripted(TRIAL, Run(0, 1, 2, tmp_path), [None])


def test_a_folder_that_cannot_be_resumed_is_refused(tmp_path):
    resume = partial(Epochs, TRIAL, Run(1, 2, 3, tmp_path))
    with pytest.raises(FileNotFoundError, match="holds no checkpoint"):
        resume()
    scripted(TRIAL, Run(0, 1, 3, tmp_path), [5])
    with pytest.raises(ValueError, match="the same names"):
        resume(other=Holder())
    with pytest.raises(ValueError, match=r"is at step 1\. The run cannot go on from step 2"):
        Epochs(TRIAL, Run(2, 3, 3, tmp_path))
    (tmp_path / "pause.pt").unlink()
    with pytest.raises(FileNotFoundError, match=r"pause\.pt is missing"):
        resume()
    path = tmp_path / "progress.json"
    stored = {"version": 1, "values": [5], "best_step": 1, "paused_at": 1, "finished": False}
    assert json.loads(path.read_text()) == stored
    path.write_text('{"version": 2}')
    with pytest.raises(ValueError, match="Upgrade optuna-glowworm"):
        resume()


def test_no_framework_is_imported_before_it_is_needed():
    code = """
import sys, optuna_glowworm.integration
assert not {"torch", "lightning", "transformers"} & {*sys.modules}
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    assert done.returncode == 0


def test_a_maximised_peak_is_trained_again_from_any_of_its_trials(tmp_path):
    def train(trial, run):
        return scripted(trial, run, [1, 3, 2]) + trial.suggest_float("x", 0, 1)

    study = optuna.create_study(direction="maximize")
    tune(study, train, steps=3, timeout=3000, folder=tmp_path / "runs", n_runs=1, progress=False)
    peaks = [find_peaks(study)[0], confirm_peaks(study, train, n_trials=2)[0]]
    for trial in [*(peak.trial for peak in peaks), study.trials[-1]]:
        assert train(trial, Run(0, 3, 3, tmp_path / "again")) == study.best_value > 3


def test_a_loop_over_a_range_of_one_s_own_is_named(tmp_path):
    epochs = Epochs(TRIAL, Run(0, 1, 3, tmp_path), holder=Holder())
    for _ in range(3):
        epochs.report(1.0)
    with pytest.raises(RuntimeError, match="for epoch in epochs"):
        _ = epochs.best
