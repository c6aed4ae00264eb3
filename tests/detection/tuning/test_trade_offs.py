"""Runs that trade accuracy against a cost: the race, the base, its relatives and the minutes."""

import os
import shutil
import signal
import sys
import time
from contextlib import nullcontext
from dataclasses import replace
from datetime import timedelta

import optuna
import pytest
import torch
from optuna.distributions import FloatDistribution, IntDistribution

from optuna_glowworm.detection import DetectionError, Recipe, load_results
from optuna_glowworm.detection.training import latency
from optuna_glowworm.detection.tuning import job, plan, run, search
from optuna_glowworm.detection.tuning.workers import count_workers
from tests.detection.toy import Toy, start_worker, states_in, trials_in, tune

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked")


class Learner(Toy):
    """Misses by less the wider it is and the longer it has trained, and by ``flaw`` more."""

    on_step = staticmethod(lambda steps: None)

    def __init__(self, width, flaw=0):
        super().__init__(0)
        self.width, self.flaw = width, flaw
        self.extra = torch.nn.Parameter(torch.zeros(10 - width))
        self.register_buffer("steps", torch.zeros(()))

    def forward(self, images, targets=None):
        if self.training:
            self.steps += 1
            self.on_step(int(self.steps))
        self.shift = self.flaw + 2 / self.width + 12 / (6 + float(self.steps))
        return super().forward(images, targets)


LEARNER = Recipe(
    name="learner",
    space={
        "width": IntDistribution(1, 8),
        "image_size": IntDistribution(64, 640, step=32),
        "zoom": FloatDistribution(0, 0.1),
    },
    build=lambda params, task: Learner(params["width"]),
    start={"width": 4, "zoom": 0.0},
)


@pytest.fixture(scope="module", autouse=True)
def latency_is_the_width():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(job, "latency_ms", lambda model, *_: float(model.width))
        patch.setattr(latency, "_ROUNDS", 5)
        patch.setattr(plan, "_EPOCH_LIMITS", (3, 3))
        patch.setattr(search, "_POLL_SECONDS", 0.05)
        yield


@pytest.fixture
def ticking(monkeypatch):
    """Time passes only in training, a second for each step."""
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(time, "time", lambda: 1e9 + now[0])
    monkeypatch.setattr(Learner, "on_step", staticmethod(lambda _: now.append(now.pop() + 1)))
    monkeypatch.setattr(
        optuna.trial.FrozenTrial, "duration", property(lambda _: timedelta(seconds=5))
    )
    return now


def trade(data, out, **options):
    return tune(data, out, **{"recipe": LEARNER, "epochs": None, "n_peaks": 2} | options)


def steps_of(peak, recipe=LEARNER):
    return int(peak.load(recipe=recipe).model.steps)


def racers_in(folder):
    return trials_in(folder, "detector-race")


@pytest.fixture(scope="module")
def finished(squares, tmp_path_factory):
    return trade(squares, tmp_path_factory.mktemp("run"), n_trials=2, image_size=None)


def test_the_known_setting_is_the_base_and_a_cheaper_relative_inherits_from_it(finished):
    base, relative = sorted(finished.peaks, key=lambda peak: peak.trial)
    assert (base.params["width"], base.params["image_size"]) == (4, 160)
    assert relative.metrics["latency_ms"] <= 0.55 * base.metrics["latency_ms"]
    assert relative.load(recipe=LEARNER).task.image_size == relative.params["image_size"] < 160
    assert [(step["trial"], step["epochs"]) for step in relative.training] == [(0, 15), (1, 6)]
    assert (steps_of(base), steps_of(relative), relative.epochs) == (30, 42, 21)
    assert "The known setting is trial 0" in str(finished)
    assert [peak.training for peak in load_results(finished.folder).peaks] == [
        peak.training for peak in finished.peaks
    ]


def test_relatives_spread_over_the_costs_and_none_is_a_worse_twin(squares, tmp_path):
    recipe = replace(LEARNER, start={"width": 8, "zoom": 0.0})
    results = trade(squares, tmp_path, recipe=recipe, n_trials=6, n_peaks=5)
    widths = [trial.params["width"] for trial in trials_in(tmp_path)]
    assert widths[:3] == [8, 4, 6]
    assert max(widths[3:]) <= 4
    listed = [peak.params["width"] for peak in results.peaks]
    assert len(set(listed)) == len(listed) >= 3


def test_with_no_model_between_base_and_first_relative_the_second_is_smaller(squares, tmp_path):
    space = {**LEARNER.space, "width": IntDistribution(1, 7, step=3)}
    recipe = replace(LEARNER, space=space, start={"width": 7, "zoom": 0.0})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(job, "latency_ms", lambda model, *_: float(model.width**2))
        trade(squares, tmp_path, recipe=recipe, n_trials=3)
    assert [trial.params["width"] for trial in trials_in(tmp_path)] == [7, 4, 1]


def test_the_first_relatives_are_fine_tuned_at_half_the_base_s_rate(squares, tmp_path):
    space = {**LEARNER.space, "lr": FloatDistribution(1e-3, 1e-2, log=True)}
    recipe = replace(LEARNER, space=space, start={"width": 8, "zoom": 0.0, "lr": 0.004})
    trade(squares, tmp_path, recipe=recipe, n_trials=3)
    assert [trial.params["lr"] for trial in trials_in(tmp_path)] == [0.004, 0.002, 0.002]


def test_the_same_call_again_trains_nothing(squares, finished, tmp_path, monkeypatch):
    out = shutil.copytree(finished.folder, tmp_path / "moved")
    monkeypatch.setattr(Learner, "on_step", None)
    again = trade(squares, out, n_trials=2, image_size=None)
    assert [(p.trial, p.metrics) for p in again.peaks] == [
        (p.trial, p.metrics) for p in finished.peaks
    ]
    for change, reason in [
        ({"cost": "size"}, "cost: was latency, is now size"),
        ({"sampler": "gsom"}, "two objectives"),
        ({"mirror": False}, "mirror: was True, is now False"),
    ]:
        with pytest.raises(DetectionError, match=reason):
            trade(squares, out, n_trials=2, image_size=None, **change)


def test_a_relative_is_made_again_from_its_record(squares, tmp_path):
    before = trade(squares, tmp_path, n_trials=2).peaks
    steps = list(map(steps_of, before))
    shutil.rmtree(tmp_path / "weights")
    assert list(map(steps_of, trade(squares, tmp_path, n_trials=2).peaks)) == steps


def test_a_relative_can_be_repeated_from_the_base_s_file(squares, finished, tmp_path):
    base, relative = sorted(finished.peaks, key=lambda peak: peak.trial)
    options = {"n_trials": 1, "epochs": 6, "weights": base.weights, "image_size": None}
    [again] = trade(
        squares, tmp_path, recipe=replace(LEARNER, start=relative.params), **options
    ).peaks
    assert (again.params, again.value) == (relative.params, relative.value)


def test_most_of_the_minutes_go_to_the_base(squares, tmp_path, ticking):
    results = trade(squares, tmp_path, minutes=8, n_peaks=5)
    assert ticking[0] == pytest.approx(480, rel=0.03)
    assert len(racers_in(tmp_path)) == 1  # the known setting finds every object at once
    base, *relatives = sorted(results.peaks, key=lambda peak: peak.trial)
    assert steps_of(base) > 0.75 * 480
    assert len(relatives) >= 2
    assert all(peak.params["width"] <= 4 for peak in relatives)


def test_one_trial_gets_all_the_minutes(squares, tmp_path, ticking):
    [peak] = trade(squares, tmp_path, minutes=2, n_trials=1).peaks
    assert steps_of(peak) == pytest.approx(120, abs=3)


def test_a_setting_that_clearly_wins_the_race_becomes_the_base(squares, tmp_path, ticking):
    flawed = replace(
        LEARNER,
        space=LEARNER.space | {"lr": FloatDistribution(1e-3, 1e-2)},
        start=LEARNER.start | {"lr": 1e-3},
        build=lambda params, _: Learner(params["width"], 30 * (params["lr"] < 2e-3)),
    )
    results = trade(squares, tmp_path, recipe=flawed, minutes=4)
    assert [racer.params["lr"] for racer in racers_in(tmp_path)] == [1e-3, 2e-3]
    assert trials_in(tmp_path)[0].params["lr"] == 2e-3
    assert [step["trial"] for step in results.peaks[0].training][:2] == [None, 0]
    assert "beat the known one" in str(results)


def test_a_recipe_without_a_known_setting_takes_the_race_s_best(squares, tmp_path, ticking):
    trade(squares, tmp_path, recipe=replace(LEARNER, start=None), minutes=2)
    racers = racers_in(tmp_path)
    assert len(racers) > 2
    assert trials_in(tmp_path)[0].params == max(racers, key=lambda trial: trial.value).params


def test_fixed_epochs_and_image_size_are_kept_and_size_can_be_the_cost(squares, tmp_path):
    results = trade(squares, tmp_path, n_trials=2, epochs=2, image_size=70, cost="size")
    assert {(steps_of(p), p.epochs, p.image_size) for p in results.peaks} == {(4, 2, 70)}
    assert [t.values[1] for t in trials_in(tmp_path)] == [
        11 - t.params["width"] for t in trials_in(tmp_path)
    ]


def test_a_sampler_or_pruner_for_one_objective_still_works(squares, tmp_path):
    results = trade(squares, tmp_path, n_trials=6, sampler="gsom", pruner="median")
    assert [len(trial.values) for trial in trials_in(tmp_path)] == [1] * 6
    assert len({peak.metrics["latency_ms"] for peak in results.peaks}) == 2


def test_the_base_is_made_to_fit_the_ceiling(squares, tmp_path):
    results = trade(squares, tmp_path, n_trials=2, max_latency=3.9)
    assert trials_in(tmp_path)[0].params["width"] == 3
    assert max(peak.metrics["latency_ms"] for peak in results.peaks) == 3


def test_a_setting_over_the_ceiling_is_neither_trained_nor_returned(squares, tmp_path):
    results = trade(squares, tmp_path, n_trials=6, epochs=1, max_latency=3, n_peaks=6)
    slow = [trial for trial in trials_in(tmp_path) if trial.params["width"] > 3]
    assert {(t.state.name, t.constraints["latency"] > 0) for t in slow} == {("PRUNED", True)}
    assert max(peak.metrics["latency_ms"] for peak in results.peaks) == 3


def test_a_ceiling_that_nothing_meets_names_the_fastest(squares, tmp_path):
    with pytest.raises(DetectionError, match=r"fastest took 1\.00 ms"):
        trade(squares, tmp_path, n_trials=5, max_latency=0.1)


def test_the_minutes_hold_over_ctrl_c_and_more_minutes_train_on(squares, tmp_path, ticking):
    tick = Learner.on_step

    def press_ctrl_c_in_the_base(steps):
        tick(steps)
        if ticking[0] == 70:
            raise KeyboardInterrupt

    Learner.on_step = staticmethod(press_ctrl_c_in_the_base)
    with pytest.raises(KeyboardInterrupt):
        trade(squares, tmp_path, minutes=2)
    [so_far] = load_results(tmp_path).peaks
    assert 60 < steps_of(so_far) < 70

    ticking[0] += 1000  # a pause costs nothing
    base = trade(squares, tmp_path, minutes=2).choose(within=0)
    assert ticking[0] - 1000 == pytest.approx(120, rel=0.05)
    assert steps_of(base) > 90

    longer = trade(squares, tmp_path, minutes=4).choose(within=0)
    assert ticking[0] - 1000 == pytest.approx(240, rel=0.05)
    assert steps_of(longer) > 170


def test_slow_measuring_leaves_fewer_peaks(squares, tmp_path, ticking, monkeypatch):
    monkeypatch.setattr(plan.Plan, "_closing_seconds", lambda _, n_peaks: 15 * n_peaks)
    assert len(trade(squares, tmp_path, minutes=3, n_trials=5, n_peaks=5).peaks) == 3


def test_minutes_also_end_a_run_with_fixed_epochs(squares, tmp_path, ticking):
    results = trade(squares, tmp_path, minutes=1, epochs=12)
    assert ticking[0] <= 61
    assert {steps_of(peak) for peak in results.peaks} == {24}


def test_a_base_that_diverges_ends_at_its_last_checkpoint(squares, tmp_path, monkeypatch):
    def forward(self, images, targets=None, forward=Learner.forward):
        self.flaw = float("nan") if self.training and self.steps == 12 else 0
        return forward(self, images, targets)

    monkeypatch.setattr(Learner, "forward", forward)
    [peak] = trade(squares, tmp_path, n_trials=1).peaks
    assert steps_of(peak) == 12


@on_linux
def test_a_killed_base_goes_on_from_its_last_checkpoint(squares, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        kill = staticmethod(lambda steps: steps == 13 and os.kill(os.getpid(), signal.SIGKILL))
        patch.setattr(Learner, "on_step", kill)
        start_worker(squares, tmp_path, recipe=LEARNER, epochs=None, n_trials=1).join()
    seen = []
    monkeypatch.setattr(Learner, "on_step", staticmethod(seen.append))
    trade(squares, tmp_path, n_trials=1)
    assert seen == list(range(13, 19))


@on_linux
def test_forked_workers_share_one_base(squares, tmp_path):
    results = trade(squares, tmp_path, n_trials=4, workers=2, n_peaks=4)
    assert states_in(tmp_path) == ["COMPLETE"] * 4
    assert {peak.training[0]["trial"] for peak in results.peaks} == {0}


@on_linux
def test_the_base_trains_on_all_the_threads_and_its_relatives_on_one(
    squares, tmp_path, monkeypatch
):
    seen = {}
    note = staticmethod(lambda steps: seen.update({steps: torch.get_num_threads()}))
    monkeypatch.setattr(Learner, "on_step", note)
    monkeypatch.setattr(run, "helpers", lambda *_: nullcontext())
    with latency.threads(2):
        trade(squares, tmp_path, n_trials=2, workers=2)
    assert list(seen.values()) == [2] * 30 + [1] * 12


@on_linux
def test_workers_need_the_cpu_and_not_a_machine_without_a_gpu(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert count_workers(2, torch.device("cpu"), small_models=True) == 2
    with pytest.raises(DetectionError, match="--device cpu"):
        count_workers(2, torch.device("cuda"), small_models=True)


def test_a_start_outside_a_narrowed_space_is_moved_into_it(squares, tmp_path):
    recipe = replace(LEARNER, space={"width": IntDistribution(6, 8)})
    [peak] = trade(squares, tmp_path, recipe=recipe, n_trials=1, epochs=1).peaks
    assert peak.params == {"width": 6}
