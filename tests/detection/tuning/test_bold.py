"""The few bold settings between the base and the sampler's search."""

from dataclasses import replace

import pytest
from optuna.distributions import IntDistribution

from optuna_glowworm.detection.study import trained
from optuna_glowworm.detection.tuning import job
from optuna_glowworm.detection.tuning.plan import Plan
from tests.detection.learner import LEARNER, QUICK_LEARNER, Learner, trade
from tests.detection.toy import trials_in

pytestmark = pytest.mark.usefixtures("latency_is_the_width")

GAINS_BY_TURNS = replace(
    LEARNER,
    space={"width": IntDistribution(4, 4)},
    build=lambda params, task: Learner(6 if params["turn"] == 1 else 4, plateau=3),
)


def roles_in(folder):
    return {t.user_attrs["role"]: t for t in trials_in(folder) if "role" in t.user_attrs}


def test_two_cheaper_models_come_first_and_each_is_tried_once(squares, tmp_path, ticking):
    ticking.ctrl_c = {53}
    with pytest.raises(KeyboardInterrupt):
        trade(squares, tmp_path, minutes=1, n_peaks=3)
    peaks = trade(squares, tmp_path, minutes=1, n_peaks=3).peaks
    assert [trial.params["width"] for trial in trials_in(tmp_path)[:3]] == [4, 3, 2]
    assert sum("role" in trial.user_attrs for trial in trials_in(tmp_path)) == 2
    assert {peak.training[0]["trial"] for peak in peaks} == {0}


def test_a_model_that_only_seemed_cheap_enough_is_followed_by_another(
    squares, tmp_path, ticking, monkeypatch
):
    timings = {4: [4], 3: [2.5, 3], 2: [2, 2]}  # before a network's training, and after it
    monkeypatch.setattr(job, "latency_ms", lambda model, *_: timings[model.width].pop(0))
    peaks = trade(squares, tmp_path, minutes=1, n_trials=4, n_peaks=3).peaks
    assert [peak.metrics["latency_ms"] for peak in peaks] == [4, 3, 2]
    assert "cheaper model 2" in roles_in(tmp_path)


def test_a_third_cheaper_model_is_tried_if_the_second_displaces_the_first(
    squares, tmp_path, ticking, monkeypatch
):
    def build(params, task):
        model = Learner({3: 1, 2: 3}.get(params["width"], params["width"]), plateau=40)
        model.latency = params["width"]
        return model

    monkeypatch.setattr(job, "latency_ms", lambda model, *_: float(model.latency))
    peaks = trade(squares, tmp_path, recipe=replace(LEARNER, build=build), minutes=2, n_peaks=3)
    assert [peak.params["width"] for peak in peaks.peaks] == [4, 2, 1]
    assert "cheaper model 3" in roles_in(tmp_path)


def test_a_setting_that_beats_the_base_gets_much_of_the_time_and_is_the_first_peak(
    squares, tmp_path, ticking
):
    first = trade(squares, tmp_path, recipe=GAINS_BY_TURNS, minutes=3, turn=True).peaks[0]
    roles = roles_in(tmp_path)
    assert list(roles) == ["the known setting, settling", "turned images", "the leader"]
    assert roles["the leader"].user_attrs["length"] > 60
    assert (first.params["turn"], first.training[1]["trial"]) == (1, roles["turned images"].number)


def test_a_lead_that_may_be_luck_gets_no_further_time(squares, tmp_path, ticking, monkeypatch):
    monkeypatch.setattr(trained, "noise", lambda *_: 0.9)
    trade(squares, tmp_path, recipe=GAINS_BY_TURNS, minutes=3, turn=True)
    roles = roles_in(tmp_path)
    assert roles["turned images"].values[0] > roles["the known setting, settling"].values[0]
    assert "the leader" not in roles


@pytest.mark.parametrize(("seconds", "is_rushed"), [(0.02, False), (2.0, True)])
def test_a_base_that_gets_few_epochs_leaves_time_only_for_cheaper_models(
    squares, tmp_path, ticking, monkeypatch, seconds, is_rushed
):
    monkeypatch.setattr(Plan, "_image_seconds", seconds)
    monkeypatch.setattr(Plan, "_peak_seconds", 0)
    monkeypatch.setattr(Plan, "scoring", 0)
    first = trade(squares, tmp_path, minutes=4).peaks[0]
    assert (2 * first.training[0]["epochs"] > 0.9 * 240) == is_rushed  # An epoch has two steps.
    assert {"cheaper model 1", "cheaper model 2"} <= roles_in(tmp_path).keys()
    assert ticking.now <= 240


def test_slow_scoring_still_leaves_time_for_two_cheaper_models(
    squares, tmp_path, ticking, monkeypatch
):
    def forward(self, images, targets=None, forward=Learner.forward):
        ticking.now += 0 if self.training else 1.0 * len(images)
        return forward(self, images, targets)

    monkeypatch.setattr(Learner, "forward", forward)
    monkeypatch.setattr(Plan, "_peak_seconds", 0)
    monkeypatch.setattr(Plan, "_search", (0.01, 8))  # a share that is too small by itself
    trade(squares, tmp_path, minutes=3)
    assert {"cheaper model 1", "cheaper model 2"} <= roles_in(tmp_path).keys()


@pytest.mark.parametrize("max_latency", [None, 9])
def test_larger_images_are_tried_unless_there_is_a_ceiling(squares, tmp_path, ticking, max_latency):
    recipe = replace(QUICK_LEARNER, start=LEARNER.start | {"image_size": 96})
    options = {"recipe": recipe, "image_size": None, "max_latency": max_latency}
    trade(squares, tmp_path, minutes=1, n_trials=9, **options)
    larger = roles_in(tmp_path).get("larger images")
    assert larger is None if max_latency else larger.params["image_size"] == 128
