import errno
import gc
import math
import shutil
import weakref

import optuna
import pytest

from optuna_glowworm.scheduling import folders
from optuna_glowworm.studies import jobs
from tests.scheduling.toy import DEFAULT, Toy, checkpoints, holds_its_model, new_study


class Fails(Toy):
    """Does what `fault` does, which may be nothing, once the checkpoint is half written."""

    def __init__(self, fault):
        super().__init__()
        self.fault, self.n_begun = fault, 0

    def value(self, trial, run, x, y):
        self.n_begun += 1
        if (value := self.fault(run, x)) is not None:
            return value
        return super().value(trial, run, x, y)


def throw(error):
    raise error


@pytest.mark.parametrize(
    "fault",
    [
        lambda: throw(RuntimeError("CUDA out of memory")),
        lambda: throw(MemoryError()),
        lambda: throw(optuna.TrialPruned()),
        lambda: math.nan,
        lambda: -math.inf,
    ],
)
@pytest.mark.parametrize("after", [0, 9, 23])
def test_a_failure_costs_that_run_only(tmp_path, fault, after):
    toy = Fails(lambda run, x: fault() if x > 0.6 and run.stop > after else None)
    peaks = toy.tune(new_study(), tmp_path, 500)
    assert 450 <= toy.now <= 515
    assert peaks[0].value < 0.03
    assert all(peak.params["x"] <= 0.6 and holds_its_model(peak) for peak in peaks)
    assert " failed." in str(peaks)


def test_a_run_that_train_gives_up_is_pruned_and_keeps_its_reports(tmp_path):
    class GivesUp(Toy):
        def value(self, trial, run, x, y):
            trial.report(x, 1)
            return throw(optuna.TrialPruned()) if x > 0.6 else y

    GivesUp().tune(study := new_study(), tmp_path, 20, steps=1)
    assert {(t.params["x"] > 0.6, t.state.name) for t in study.trials} == {
        (True, "PRUNED"),
        (False, "COMPLETE"),
    }
    assert all(t.intermediate_values == {1: t.params["x"]} for t in study.trials)


def test_a_failed_runs_model_is_freed_before_the_next_run(tmp_path):
    models, alive = [], []

    def fault(run, x):
        alive.extend(model for model in models if model())
        if x > 0.6:
            model = Toy()
            models.append(weakref.ref(model))
            raise MemoryError

    gc.disable()
    try:
        Fails(fault).tune(new_study(), tmp_path, 200)
    finally:
        gc.enable()
    assert models
    assert not alive


@pytest.mark.parametrize("resuming", [False, True])
def test_a_bug_is_raised_early_and_once_mended_the_default_is_trained(tmp_path, resuming):
    toy = Fails(lambda run, x: throw(KeyError("typo")) if bool(run.start) == resuming else None)
    study = new_study()
    with pytest.raises(KeyError, match="typo"):
        toy.tune(study, tmp_path, 300)
    assert toy.n_begun - len(toy.calls) == 5
    toy.fault = lambda run, x: None
    peaks = toy.tune(study, tmp_path, 300)
    assert (tuple(DEFAULT.values()), 23, 50) in toy.calls
    assert len(peaks) > 1
    assert len(set(toy.calls)) == len(toy.calls)


def test_a_bug_in_the_last_call_is_raised_while_there_is_time_to_mend_it(tmp_path):
    toy = Fails(lambda run, x: throw(KeyError("export")) if run.stop == run.steps else None)
    study = new_study()
    with pytest.raises(KeyError, match="export"):
        toy.tune(study, tmp_path, 500)
    toy.fault = lambda run, x: None
    assert len(toy.tune(study, tmp_path, 500)) > 1


def test_a_train_that_only_returns_nan_is_reported(tmp_path):
    toy = Fails(lambda run, x: math.nan)
    with pytest.raises(ValueError, match="finite value"):
        toy.tune(new_study(), tmp_path, 500)
    assert toy.now < 50


def test_a_train_that_breaks_for_good_does_not_use_up_the_time(tmp_path):
    toy = Fails(lambda run, x: throw(RuntimeError("no GPU")) if len(toy.calls) > 10 else None)
    with pytest.raises(RuntimeError, match="no GPU"):
        toy.tune(new_study(), tmp_path, 5000)
    assert toy.now < 150


def test_errors_before_any_parameter_is_suggested_are_not_taken_for_repeats(tmp_path):
    class LosesItsData(Toy):
        def __call__(self, trial, run):
            return throw(OSError("no data")) if self.calls[8:] else super().__call__(trial, run)

    study = new_study()
    with pytest.raises(OSError, match="no data"):
        LosesItsData().tune(study, tmp_path, 300)
    assert len(Toy().tune(study, tmp_path, 300)) > 1


@pytest.mark.parametrize(("value", "words"), [("good", "a number for each"), ((1, 2), "2 value")])
def test_a_wrong_result_is_explained(tmp_path, value, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Fails(lambda run, x: value).tune(new_study(), tmp_path, 3)


@pytest.mark.parametrize("where", ["train", "torch", "backup"])
def test_a_full_disk_is_named_and_the_run_goes_on(tmp_path, monkeypatch, where):
    full = OSError(errno.ENOSPC, "No space left on device")
    error = {"train": full, "torch": RuntimeError("unexpected pos 64 vs 0")}.get(where)
    toy, study = Fails(lambda run, x: throw(error) if error and run.start else None), new_study()
    with monkeypatch.context() as patch:
        if where == "torch":
            patch.setattr(folders.Path, "write_bytes", lambda *_: throw(full))
        if where == "backup":
            patch.setattr(shutil, "copyfile", lambda *_, **__: throw(full))
        with pytest.raises(OSError, match=r"disk is full.*same call again"):
            toy.tune(study, tmp_path, 200)
    toy.fault = lambda run, x: None
    peaks = toy.tune(study, tmp_path, 200)
    assert [call[1:] for call in toy.calls[:3]] == [(0, 1), (1, 3), (3, 9)]
    assert "failed" not in str(peaks)


def test_other_steps_and_other_folders_are_refused(tmp_path):
    toy, study = Toy(), new_study()
    toy.tune(study, tmp_path / "a", 60)
    count, kept = len(toy.calls), checkpoints(tmp_path)
    with pytest.raises(ValueError, match="steps=50"):
        toy.tune(study, tmp_path / "a", 200, steps=60)
    with pytest.raises(ValueError, match="another study"):
        toy.tune(new_study(), tmp_path / "a", 200)
    with pytest.raises(ValueError, match="were kept in"):
        toy.tune(study, tmp_path / "b", 200)
    assert (len(toy.calls), checkpoints(tmp_path)) == (count, kept)

    (tmp_path / "a").rename(tmp_path / "moved")
    assert holds_its_model(toy.tune(study, tmp_path / "moved", 60)[0])


def test_a_later_format_is_refused(tmp_path, monkeypatch):
    study = new_study()
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "VERSION", jobs.VERSION + 1)
        Toy().tune(study, tmp_path, 60)
    with pytest.raises(ValueError, match="Upgrade optuna-glowworm"):
        Toy().tune(study, tmp_path, 100)
