"""Runs that trade accuracy against a cost: the base, the search and the minutes."""

import itertools
import os
import shutil
import threading
from dataclasses import replace

import pytest
from optuna.distributions import IntDistribution

from optuna_glowworm import GSOMSampler
from optuna_glowworm.detection import DetectionError, load_results
from optuna_glowworm.detection.tuning import job
from optuna_glowworm.detection.tuning.plan import Plan
from optuna_glowworm.studies._optuna import constraints_of
from tests.detection.learner import LEARNER, QUICK_LEARNER, Learner, steps_of, trade
from tests.detection.toy import trials_in

pytestmark = pytest.mark.usefixtures("latency_is_the_width")


def settings_in(folder):
    return list({repr(sorted(t.params.items())): t.params for t in trials_in(folder)}.values())


def base_in(results):
    return next(peak for peak in results.peaks if peak.trial == results.setup["base"]["trial"])


@pytest.fixture(scope="module")
def finished(squares, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return trade(squares, out, n_trials=2, image_size=None, pruner="none")


def test_the_known_setting_is_the_base_and_the_search_starts_from_its_weights(finished):
    base, other = sorted(finished.peaks, key=lambda peak: peak.trial)
    assert (base.params["width"], base.params["image_size"]) == (4, 160)
    assert [(step["trial"], step["epochs"]) for step in other.training] == [(0, 18.5), (1, 2)]
    assert (steps_of(base), steps_of(other), other.epochs) == (37, 41, 20)
    assert len(settings_in(finished.folder)) == 2
    assert "The known setting is trial 0" in str(finished)
    assert [peak.training for peak in load_results(finished.folder).peaks] == [
        peak.training for peak in finished.peaks
    ]


def test_the_same_call_again_trains_nothing(squares, finished, tmp_path, monkeypatch):
    out = shutil.copytree(finished.folder, tmp_path / "moved")
    monkeypatch.setattr(Learner, "on_step", None)
    again = trade(squares, out, n_trials=2, image_size=None)
    assert [(p.trial, p.metrics) for p in again.peaks] == [
        (p.trial, p.metrics) for p in finished.peaks
    ]
    assert trials_in(out) == trials_in(finished.folder)
    for change, reason in [
        ({"cost": "size"}, "cost: was latency, is now size"),
        ({"sampler": GSOMSampler(surrogate=False)}, "two objectives"),
        ({"turn": True}, "space, turn: was absent"),
        ({"mirror": False}, "mirror: was True, is now False"),
    ]:
        with pytest.raises(DetectionError, match=reason):
            trade(squares, out, n_trials=2, image_size=None, **change)


def test_a_peak_is_made_again_from_its_record(squares, tmp_path):
    steps = list(map(steps_of, trade(squares, tmp_path, n_trials=2).peaks))
    shutil.rmtree(tmp_path / "weights")
    assert list(map(steps_of, trade(squares, tmp_path, n_trials=2).peaks)) == steps


def test_a_base_that_still_learns_keeps_most_of_the_minutes(squares, tmp_path, ticking):
    results = trade(squares, tmp_path, minutes=4, n_peaks=5, sampler="glowworm")
    assert 0.93 * 240 < ticking.now <= 240
    assert steps_of(base_in(results)) > 0.8 * 240
    assert len(results.peaks) >= 3
    assert min(peak.metrics["latency_ms"] for peak in results.peaks) <= 0.8 * 4


@pytest.mark.parametrize("sampler", ["glowworm", "gsom"])
def test_once_the_base_has_levelled_off_the_search_finds_a_larger_and_better_network(
    squares, tmp_path, ticking, sampler
):
    results = trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=3, n_peaks=5, sampler=sampler)
    base = base_in(results)
    assert base.training[0]["epochs"] * 2 < 0.25 * 180
    assert results.peaks[0].params["width"] > 4
    assert results.peaks[0].value > base.value
    assert 0.85 * 180 < ticking.now <= 180


def test_more_minutes_buy_more_search(squares, tmp_path, ticking):
    counts = []
    for minutes in (1, 3):
        trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=minutes)
        counts.append(len(settings_in(tmp_path)))
    assert counts[1] > 1.5 * counts[0]
    assert 0.85 * 180 < ticking.now <= 180


def test_more_minutes_train_on_a_base_that_still_learns(squares, tmp_path, ticking):
    trade(squares, tmp_path, minutes=1)
    ticking.now += 1000  # a pause costs nothing
    longer = trade(squares, tmp_path, minutes=3)
    assert 0.9 * 180 < ticking.now - 1000 <= 180
    assert min(map(steps_of, longer.peaks)) > 120


def test_one_trial_gets_all_the_minutes_even_on_a_plateau(squares, tmp_path, ticking):
    [peak] = trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=2, n_trials=1).peaks
    assert steps_of(peak) == pytest.approx(120, abs=3)


def test_a_recipe_without_a_known_setting_starts_from_its_middle(squares, tmp_path, ticking):
    results = trade(squares, tmp_path, recipe=replace(LEARNER, start=None), minutes=1)
    assert base_in(results).params == {"width": 5, "image_size": 352, "zoom": 0.05}
    assert [peak.training[0]["trial"] for peak in results.peaks] == [0, 0]
    assert "known setting" not in str(results)


def test_one_network_has_one_latency(squares, tmp_path, monkeypatch):
    timings = itertools.count(4.0, -0.3)
    monkeypatch.setattr(job, "latency_ms", lambda *_: next(timings))
    recipe = replace(LEARNER, space=LEARNER.space | {"width": IntDistribution(4, 4)})
    results = trade(squares, tmp_path, recipe=recipe, n_trials=3, n_peaks=3)
    assert [peak.metrics["latency_ms"] for peak in results.peaks] == [4.0]
    assert [t.values[1] for t in trials_in(tmp_path) if t.values] == [4.0] * 3


def test_paused_settings_of_one_network_share_a_latency(squares, tmp_path, ticking, monkeypatch):
    timings = itertools.count(1.0, 0.001)
    monkeypatch.setattr(job, "latency_ms", lambda model, *_: model.width * next(timings))
    recipe = replace(QUICK_LEARNER, space=LEARNER.space | {"width": IntDistribution(4, 5)})
    trade(squares, tmp_path, recipe=recipe, minutes=2)
    trials = [t for t in trials_in(tmp_path) if t.params["width"] == 5]
    paused = list(itertools.takewhile(lambda trial: trial.state.name == "PRUNED", trials))
    assert len({trial.params["zoom"] for trial in paused}) > 1
    assert len({trial.user_attrs["latency_ms"] for trial in paused}) == 1


def test_fixed_epochs_and_image_size_are_kept_and_size_can_be_the_cost(squares, tmp_path):
    results = trade(squares, tmp_path, n_trials=2, epochs=2, image_size=70, cost="size")
    assert {(steps_of(p), p.epochs, p.image_size) for p in results.peaks} == {(4, 2, 70)}
    assert [t.values[1] for t in trials_in(tmp_path)] == [
        11 - t.params["width"] for t in trials_in(tmp_path)
    ]


def test_another_pruner_takes_the_place_of_the_pauses(squares, tmp_path, ticking):
    trade(squares, tmp_path, recipe=QUICK_LEARNER, minutes=1, sampler="gsom", pruner="median")
    searched = [trial for trial in trials_in(tmp_path)[1:] if "role" not in trial.user_attrs]
    assert len(searched) == len({trial.params["zoom"] for trial in searched}) > 2
    assert all(
        max(trial.intermediate_values) == 8 for trial in searched if trial.state.name == "COMPLETE"
    )


def test_the_base_is_made_to_fit_the_ceiling(squares, tmp_path):
    results = trade(squares, tmp_path, n_trials=2, max_latency=3.9)
    assert trials_in(tmp_path)[0].params["width"] == 3
    assert max(peak.metrics["latency_ms"] for peak in results.peaks) == 3


def test_a_setting_over_the_ceiling_is_neither_trained_nor_returned(squares, tmp_path):
    results = trade(squares, tmp_path, n_trials=6, epochs=1, max_latency=3, n_peaks=6)
    slow = [trial for trial in trials_in(tmp_path) if trial.params["width"] > 3]
    assert {(t.values, max(constraints_of(t).values()) > 0) for t in slow} == {(None, True)}
    assert max(peak.metrics["latency_ms"] for peak in results.peaks) == 3


@pytest.mark.parametrize("start", [LEARNER.start, None])
def test_a_ceiling_that_nothing_meets_names_the_fastest(squares, tmp_path, ticking, start):
    with pytest.raises(DetectionError, match="raise --max-latency") as caught:
        trade(squares, tmp_path, recipe=replace(LEARNER, start=start), minutes=9, max_latency=0.1)
    # Without a known setting the sampler has tried its own, and otherwise the smallest was timed.
    widths = [trial.params["width"] for trial in trials_in(tmp_path) if trial.params]
    assert bool(widths) == (start is None)
    assert f"fastest took {min(widths, default=1)}.00 ms" in str(caught.value)
    assert ticking.now == 0


def test_slow_measuring_takes_its_time_from_the_search_and_loses_no_peak(
    squares, tmp_path, ticking, monkeypatch
):
    def forward(self, images, targets=None, forward=Learner.forward):
        ticking.now += 0 if self.training else 0.8 * len(images)
        return forward(self, images, targets)

    def build(params, task):  # Larger images make it better and slower.
        return Learner(params["width"] + 2 * (params["image_size"] > 256), plateau=3)

    space = LEARNER.space | {"image_size": IntDistribution(256, 352, step=96)}
    recipe = replace(LEARNER, space=space, start=LEARNER.start | {"image_size": 256}, build=build)
    monkeypatch.setattr(Learner, "forward", forward)
    results = trade(squares, tmp_path, recipe=recipe, minutes=8, n_peaks=5, image_size=None)
    assert len(results.peaks) > 3  # A twentieth of the minutes would measure only two.
    assert ticking.now <= 480


def test_no_more_than_three_peaks_are_measured_once_the_minutes_are_over(
    squares, tmp_path, ticking, monkeypatch
):
    options = {"recipe": QUICK_LEARNER, "minutes": 2, "n_peaks": 5, "image_size": 128}
    assert len(trade(squares, tmp_path, **options).peaks) > 3
    (tmp_path / "peaks.json").unlink()
    monkeypatch.setattr(Plan, "_peak_seconds", 30)
    assert len(trade(squares, tmp_path, **options).peaks) == 3


def test_minutes_also_end_a_run_with_fixed_epochs(squares, tmp_path, ticking):
    results = trade(squares, tmp_path, minutes=1.1, epochs=12)
    assert ticking.now <= 67
    assert {steps_of(peak) for peak in results.peaks} == {24}


def test_a_start_outside_a_narrowed_space_is_moved_into_it(squares, tmp_path):
    recipe = replace(LEARNER, space={"width": IntDistribution(6, 8)})
    [peak] = trade(squares, tmp_path, recipe=recipe, n_trials=1, epochs=1).peaks
    assert peak.params == {"width": 6}


def test_trials_alone_follow_the_same_plan_and_a_seed_repeats(squares, tmp_path):
    runs = []
    for name in "ab":
        trade(squares, tmp_path / name, n_trials=7, sampler="glowworm")
        runs.append([(t.params, t.values, t.state.name) for t in trials_in(tmp_path / name)])
    assert runs[0] == runs[1]
    assert len(settings_in(tmp_path / "a")) == 7
    assert "PRUNED" in {state for _, _, state in runs[0]}  # some were paused


def test_workers_search_from_one_base_in_processes_of_their_own(squares, tmp_path):
    def build(*args):
        (tmp_path / f"{os.getpid()}.process").touch()
        return LEARNER.build(*args)

    options = {"recipe": replace(LEARNER, build=build), "cost": "size", "pruner": "none"}
    results = trade(squares, tmp_path, n_trials=6, workers=2, **options)
    assert len(settings_in(tmp_path)) == 6
    assert {peak.training[0]["trial"] for peak in results.peaks} == {0}
    assert len(list(tmp_path.glob("*.process"))) > 1


def test_a_recipe_that_workers_cannot_copy_is_refused_before_the_base(squares, tmp_path):
    lock = threading.Lock()
    recipe = replace(LEARNER, build=lambda *args: lock and LEARNER.build(*args))
    with pytest.raises(DetectionError, match=r"cannot be copied.*--workers 1"):
        trade(squares, tmp_path, recipe=recipe, n_trials=6, workers=2)
    assert not trials_in(tmp_path)
