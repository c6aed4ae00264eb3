import itertools
import math
import random
import warnings

import optuna
import pytest
from optuna.trial import TrialState

from optuna_glowworm import GlowwormSampler, GSOMSampler, find_peaks, tune
from tests.scheduling.toy import (
    DEFAULT,
    STEPS,
    Toy,
    checkpoints,
    final_loss,
    holds_its_model,
    kept,
    new_study,
)


def complete(study):
    return study.get_trials(states=[TrialState.COMPLETE])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("default", [True, False])
def test_both_basins_are_trained_to_the_end_in_the_time(tmp_path, seed, default):
    toy, study = Toy(), new_study(seed, default)
    peaks = toy.tune(study, tmp_path, 500)
    assert 450 <= toy.now <= 515
    assert {peak.params["x"] < 0.5 for peak in peaks if peak.value < 0.04} == {True, False}
    assert all(map(holds_its_model, peaks))
    assert checkpoints(tmp_path) == kept(peaks, tmp_path, default)
    assert peaks == find_peaks(study)
    assert [peak.folder for peak in find_peaks(study)] == [peak.folder for peak in peaks]
    finished = [setting for setting, _, stop in toy.calls if stop == STEPS]
    assert [tuple(trial.params.values()) for trial in complete(study)] == finished
    assert {trial.state for trial in study.trials} == {TrialState.COMPLETE, TrialState.PRUNED}
    tried = len({setting for setting, _, _ in toy.calls})
    assert f"{tried} settings tried, {len(finished)} finished" in str(peaks)
    assert "disagreed" not in str(peaks)


def test_a_seed_and_a_counting_clock_repeat_a_search(tmp_path):
    toys = [Toy() for _ in range(3)]
    for place, (toy, seed) in enumerate(zip(toys, (0, 0, 1), strict=True)):
        toy.tune(new_study(seed), tmp_path / str(place), 250)
    assert toys[0].calls == toys[1].calls
    shared = {call[0] for call in toys[0].calls} & {call[0] for call in toys[2].calls}
    assert shared - set(itertools.product([0, 1], repeat=2)) == {(0.5, 0.5)}  # But for the corners.


@pytest.mark.parametrize("timeout", [53, 60, 75])
def test_time_for_little_more_than_one_training_goes_to_the_default(tmp_path, timeout):
    toy = Toy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (peak,) = toy.tune(new_study(), tmp_path, timeout)
    assert {call[0] for call in toy.calls} == {(0.5, 0.5)}
    assert peak.params == DEFAULT
    assert holds_its_model(peak)


@pytest.mark.parametrize(
    ("startup", "timeout", "default"), [(20, 140, True), (5, 70, True), (0.5, 65, False)]
)
def test_pauses_and_other_settings_never_cost_the_only_training(
    tmp_path, startup, timeout, default
):
    toy = Toy(startup)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert holds_its_model(toy.tune(new_study(default=default), tmp_path, timeout)[0])
    assert toy.now <= 1.03 * timeout


@pytest.mark.parametrize("seed", range(5))
def test_noisy_timings_and_a_stall_neither_alarm_nor_waste_the_time(tmp_path, seed):
    rng = random.Random(seed)
    toy = Toy(pace=lambda x: 6 if len(toy.calls) == 1 else rng.uniform(0.8, 1.2))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(toy.tune(new_study(seed), tmp_path, 500)) >= 3
    assert 450 <= toy.now <= 515


@pytest.mark.parametrize("seed", range(3))
def test_stalls_that_look_like_a_long_start_up_do_not_stop_the_finalists(tmp_path, seed):
    stalls = [3, 1.5, 1.5, 0, 0]  # in the default's five calls

    class Stalling(Toy):
        def value(self, trial, run, x, y):
            self.now += stalls.pop(0) if stalls else 0
            return super().value(trial, run, x, y)

    toy = Stalling()
    assert len(toy.tune(new_study(seed), tmp_path, 300)) >= 3
    assert 270 <= toy.now <= 309


@pytest.mark.parametrize("stalled", [range(1, 7), range(5, 9), range(2, 40, 3)])
def test_stalls_that_make_every_run_look_too_slow_do_not_end_the_search(tmp_path, stalled):
    class Stalling(Toy):
        def value(self, trial, run, x, y):
            self.now += 15 * (len(self.calls) in stalled and len(self.calls) < 20)
            return super().value(trial, run, x, y)

    toy = Stalling()
    assert len(toy.tune(new_study(), tmp_path, 330)) >= 2
    assert 280 <= toy.now <= 340


def test_slow_first_settings_do_not_end_the_search(tmp_path):
    paces = {}
    toy = Toy(pace=lambda x: paces.setdefault(x, 9 if len(paces) < 2 else 1))
    assert len(toy.tune(new_study(default=False), tmp_path, 500)) >= 3


def test_looking_again_or_giving_the_time_that_is_left_removes_nothing(tmp_path):
    class Interrupted(Toy):
        def value(self, *arguments):
            if 200 < self.now < 210:
                self.now += 10
                raise KeyboardInterrupt
            return super().value(*arguments)

    toy, study = Interrupted(), new_study()
    with pytest.raises(KeyboardInterrupt):
        toy.tune(study, tmp_path, 350)
    before = checkpoints(tmp_path)
    with pytest.warns(UserWarning, match="total over all calls"):
        toy.tune(study, tmp_path, 140)
    assert checkpoints(tmp_path) == before
    peaks = toy.tune(study, tmp_path, 350)
    assert 315 <= toy.now <= 360
    assert len(toy.tune(study, tmp_path, 350, n_peaks=1)) < len(peaks)
    assert all(map(holds_its_model, peaks))


@pytest.mark.parametrize("default", [True, False])
def test_too_little_time_gives_an_early_warning_and_an_unfinished_model(tmp_path, default):
    toy, study, heard = Toy(), new_study(default=default), []
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: heard.append((str(message), toy.now))
        (peak,) = toy.tune(study, tmp_path, 30)
    ((message, when),) = heard
    assert "about 50 seconds" in message
    assert when < (5 if default else 6)  # With no default, a second setting is timed too.
    assert 28 <= toy.now <= 30
    assert peak.kind == "unfinished"
    assert holds_its_model(peak, reached := toy.calls[-1][2])
    with pytest.warns(UserWarning, match="Not even one"):
        assert f"only {reached} of 50 steps" in str(toy.tune(study, tmp_path, 30))
    assert not complete(study)

    (peak,) = toy.tune(study, tmp_path, 55)
    assert holds_its_model(peak)
    assert toy.calls[-1][1:] == (reached, STEPS)


@pytest.mark.parametrize(("timeout", "n_peaks"), [(125, 1), (360, 3)])
def test_a_slow_first_call_is_not_taken_for_slow_training(tmp_path, timeout, n_peaks):
    class Downloads(Toy):
        def value(self, *arguments):
            self.now += 60 * (not self.calls)
            return super().value(*arguments)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        peaks = Downloads().tune(new_study(), tmp_path, timeout)
    assert len(peaks) >= n_peaks
    assert all(map(holds_its_model, peaks))


def test_a_larger_timeout_goes_on_and_the_same_one_trains_nothing(tmp_path):
    toy, study = Toy(), new_study()
    first = toy.tune(study, tmp_path, 200)
    count = len(toy.calls)
    assert toy.tune(study, tmp_path, 200) == first
    assert len(toy.calls) == count
    peaks = toy.tune(study, tmp_path, 600)
    assert 540 <= toy.now <= 618
    assert peaks[0].value <= first[0].value
    assert len(peaks) > len(first)
    assert all(map(holds_its_model, peaks))
    assert len(set(toy.calls)) == len(toy.calls)


@pytest.mark.parametrize(
    "toy",
    [
        pytest.param(lambda: Toy(resumes=False), id="trains afresh"),
        pytest.param(lambda: Toy(startup=8), id="slow to start"),
        pytest.param(lambda: Toy(pace=lambda x: 5 ** (1 - 2 * x)), id="uneven speeds"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_plan_follows_the_measured_times(tmp_path, toy, seed):
    toy = toy()
    peaks = toy.tune(new_study(seed), tmp_path, 900)
    assert 810 <= toy.now <= 927
    assert len(peaks) >= 3
    assert peaks[0].value < 0.05


def test_a_pause_that_costs_more_than_its_steps_is_skipped(tmp_path):
    toy = Toy(startup=8)
    toy.tune(new_study(), tmp_path, 600)
    assert {stop for setting, start, stop in toy.calls[1:] if not start} == {3}


def test_a_pause_at_which_nothing_has_been_learnt_is_skipped(tmp_path):
    class StartsLate(Toy):
        def value(self, trial, run, x, y):
            return super().value(trial, run, x, y) if run.stop > 1 else 5.0

    toy = StartsLate()
    assert toy.tune(new_study(), tmp_path, 500)[0].value < 0.02
    assert sum(stop == 1 for _, _, stop in toy.calls) == 6


@pytest.mark.parametrize("steps", [1, 2, 3, 10, 100_000])
def test_any_number_of_steps(tmp_path, steps):
    toy = Toy(startup=0)
    peaks = toy.tune(new_study(), tmp_path, 8 * steps, steps=steps)
    assert 7.2 * steps <= toy.now <= 8 * steps
    assert len(peaks) > 1
    assert all(holds_its_model(peak, steps) for peak in peaks)


def test_checkpoints_that_cannot_matter_go_while_it_runs(tmp_path):
    class Counts(Toy):
        most = 0

        def value(self, trial, run, x, y):
            self.most = max(self.most, len(checkpoints(tmp_path)))
            return super().value(trial, run, x, y)

    toy = Counts()
    toy.tune(new_study(sampler=optuna.samplers.RandomSampler(seed=0)), tmp_path, 800)
    assert toy.most < 0.65 * len({call[0] for call in toy.calls})


def test_what_tune_did_not_make_stays(tmp_path):
    theirs = [tmp_path / name for name in ("notes.txt", "run-0000/last", "run-0003/a", "run-7/b")]
    for path in theirs:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    peaks = Toy().tune(study := new_study(), tmp_path, 250)
    assert all(map(holds_its_model, peaks))
    assert [path.read_text() for path in theirs] == ["mine"] * 4

    freed = next(path for n in range(4, 99) if not (path := tmp_path / f"run-{n:04d}").exists())
    freed.mkdir()
    Toy().tune(study, tmp_path, 400)
    assert freed.exists()


SAMPLERS = {
    "tpe": lambda: optuna.samplers.TPESampler(seed=0),
    "multivariate": lambda: optuna.samplers.TPESampler(seed=0, multivariate=True),
    "gsom": lambda: GSOMSampler(seed=0),
    "nsga": lambda: optuna.samplers.NSGAIISampler(seed=0, population_size=6),
    "qmc": lambda: optuna.samplers.QMCSampler(seed=0),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLERS)
def test_any_sampler(tmp_path, name):
    study = new_study(sampler=SAMPLERS[name](), pruner=optuna.pruners.HyperbandPruner())
    peaks = Toy().tune(study, tmp_path, 400)
    assert len(peaks) >= 3
    assert peaks[0].value < 0.05
    assert peaks == find_peaks(study)
    assert "failed" not in str(peaks)


def test_the_sampler_sees_each_run_once_as_a_complete_trial(tmp_path):
    seen = []

    class Spy(optuna.samplers.RandomSampler):
        def sample_independent(self, study, trial, *arguments):
            seen[:] = complete(study)
            return super().sample_independent(study, trial, *arguments)

    Toy().tune(new_study(sampler=Spy(seed=0)), tmp_path, 250)
    assert len({trial.params["x"] for trial in seen}) == len(seen) > 20
    for trial in seen:
        assert trial.value == pytest.approx(final_loss(**trial.params) + 1 - 1 / STEPS)


@pytest.mark.filterwarnings("ignore")
def test_values_that_the_sampler_fixes_hold_for_random_settings_too(tmp_path):
    toy, sampler = Toy(), optuna.samplers.PartialFixedSampler({"y": 0.25}, GlowwormSampler(seed=0))
    toy.tune(new_study(default=False, sampler=sampler), tmp_path, 200)
    assert {y for (_, y), _, _ in toy.calls} == {0.25}


GRID = {"kind": ["a", "b"], "size": [1, 2, 3]}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "sampler",
    [
        lambda: GlowwormSampler(seed=0),
        lambda: optuna.samplers.TPESampler(seed=0),
        lambda: optuna.samplers.GridSampler(GRID, seed=0),
        lambda: optuna.samplers.BruteForceSampler(seed=0),
    ],
)
def test_a_small_space_is_finished_once_and_the_call_returns_early(tmp_path, sampler):
    steps = []

    def train(trial, run):
        steps.append(run.stop - run.start)
        kind = trial.suggest_categorical("kind", GRID["kind"])
        return trial.suggest_int("size", 1, 3) + (kind == "b") / 2

    study = optuna.create_study(sampler=sampler())
    tune(study, train, steps=50, timeout=5000, folder=tmp_path, clock=lambda: sum(steps))
    assert sorted(trial.value for trial in complete(study)) == [1, 1.5, 2, 2.5, 3, 3.5]
    assert sum(steps) < 350


def test_a_conditional_space_that_is_maximised(tmp_path):
    steps = []

    def train(trial, run):
        steps.append(run.stop - run.start)
        if not run.start:
            trial.set_user_attr("since", "the first stretch")
        kind = trial.suggest_categorical("kind", ["a", "b"])
        return 1 - (trial.suggest_float(f"rate_{kind}", 0, 1) - 0.7) ** 2 - 1 / run.stop

    study = optuna.create_study(direction="maximize", sampler=GlowwormSampler(seed=0))
    peaks = tune(study, train, steps=50, timeout=400, folder=tmp_path, clock=lambda: sum(steps))
    assert {peak.params["kind"] for peak in peaks if peak.value > 0.97} == {"a", "b"}
    assert peaks[0].trial.user_attrs["since"] == "the first stretch"
    assert list(peaks[0].trial.intermediate_values) == [1, 3, 9, 23, 50]


@pytest.mark.parametrize("seed", range(6))
def test_with_a_cost_the_finalists_span_the_front(tmp_path, seed):
    class TradesOff(Toy):
        def value(self, trial, run, x, y):
            return (1 - x) / 2 + (y - 0.3) ** 2 + 1 / run.stop, 10**x

    study = new_study(seed, directions=["minimize"] * 2)
    peaks = TradesOff().tune(study, tmp_path, 600)
    finalists = [trial.params for trial in complete(study)]
    sizes = sorted(each["x"] for each in finalists if abs(each["y"] - 0.3) < 0.2)
    assert len(sizes) >= 4
    assert sizes[0] < 0.35
    assert sizes[-1] > 0.85
    assert peaks == find_peaks(study)


@pytest.mark.parametrize("seed", range(4))
def test_a_large_model_that_starts_slowly_is_finished(tmp_path, seed):
    class SlowStarter(Toy):
        def value(self, trial, run, x, y):
            size = trial.suggest_int("size", 1, 5)
            return (y - 0.3) ** 2 + 1 / size + 4 * size * (run.stop < 20), size

    study = new_study(seed, default=False, directions=["minimize"] * 2)
    for size in (4, 2):
        study.enqueue_trial({"x": 0.5, "y": 0.9, "size": size})
    assert SlowStarter().tune(study, tmp_path, 700)[0].params["size"] == 5


@pytest.mark.parametrize("seed", range(4))
def test_a_default_does_not_keep_out_the_best_cheaper_run(tmp_path, seed):
    class Saturating(Toy):
        def value(self, trial, run, x, y):
            return (1 - x) + 1 / run.stop, x

    study = new_study(seed, default=False, directions=["minimize"] * 2)
    study.enqueue_trial({"x": 1.0, "y": 0.5})
    toy = Saturating()
    toy.tune(study, tmp_path, 400)
    best_cheaper = max(x for (x, _), *_ in toy.calls if x < 1)
    assert best_cheaper in [trial.params["x"] for trial in complete(study)]


@pytest.mark.filterwarnings("ignore")
def test_infeasible_runs_do_not_go_on(tmp_path):
    toy = Toy()
    limit = {"constraints_func": lambda trial: [trial.params["x"] - 0.55]}
    peaks = toy.tune(new_study(sampler=optuna.samplers.TPESampler(seed=0, **limit)), tmp_path, 400)
    assert max(x for (x, _), start, _ in toy.calls if start) <= 0.55
    assert peaks[0].value < 0.03


def test_an_earlier_study_gives_the_first_setting(tmp_path):
    earlier, toy = new_study(), Toy()
    before = Toy().tune(earlier, tmp_path / "before", 400)
    study = new_study(default=False, sampler=GlowwormSampler(seed=1, earlier=[earlier]))
    toy.tune(study, tmp_path / "now", 150)
    assert toy.calls[0][0] in [tuple(peak.params.values()) for peak in before]


def test_trials_of_optimize_stay_and_have_no_folder(tmp_path):
    study = new_study(default=False)
    study.optimize(lambda t: t.suggest_float("x", 0, 1) + t.suggest_float("y", 0, 1) - 5, 1)
    first, *others = Toy().tune(study, tmp_path, 300)
    assert (first.trial.number, first.folder) == (0, None)
    assert others
    assert all(map(holds_its_model, others))


def test_early_ranks_that_mislead_are_reported(tmp_path):
    class Crosses(Toy):
        def value(self, trial, run, x, y):
            return (x + y) * (1 if run.stop > 5 else -1)

    assert "early ranks (step 1) disagreed" in str(Crosses().tune(new_study(), tmp_path, 500))


def test_the_bar_shows_the_time_the_rung_and_the_leader(tmp_path, capsys):
    peaks = Toy().tune(new_study(), tmp_path, 200, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert " left, rung 5/5" in last
    assert f"leader {peaks[0].value:.4g} at step 50" in last


def test_stop_ends_the_call_and_keeps_the_paused_runs(tmp_path):
    study = new_study()

    class Stops(Toy):
        def value(self, trial, *arguments):
            if len(self.calls) == 8:
                study.stop()
            return super().value(trial, *arguments)

    toy = Stops()
    assert toy.tune(study, tmp_path, 300)[0].params == DEFAULT
    assert (len(toy.calls), len(checkpoints(tmp_path))) == (9, 5)
    assert len(toy.tune(study, tmp_path, 300)) > 1


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"steps": 0}, ValueError, "steps"),
        ({"steps": 2.5}, TypeError, "steps"),
        ({"timeout": 0}, ValueError, "timeout"),
        ({"timeout": math.inf}, ValueError, "timeout"),
        ({"timeout": math.nan}, ValueError, "timeout"),
        ({"timeout": "1h"}, TypeError, "seconds"),
        ({"folder": None}, TypeError, "folder"),
        ({"folder": __file__}, NotADirectoryError, "is a file"),
        ({"n_peaks": 0}, ValueError, "n_peaks"),
        ({"min_distance": 2}, ValueError, "min_distance"),
        ({"folder": "s3://bucket/runs"}, ValueError, "is a URL"),
        ({"n_runs": 0}, ValueError, "n_runs"),
        ({"catch": ["MemoryError"]}, TypeError, "classes of errors"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
        ({"n_jobs": 2}, ValueError, "sqlite:///"),
        ({"executor": "dask"}, TypeError, "submit"),
        ({"clock": 5.0}, TypeError, "clock"),
        ({"train": lambda trial: 0}, TypeError, "two arguments"),
        ({"study": "toy"}, TypeError, "optuna.Study"),
    ],
)
def test_bad_arguments_are_refused_before_any_training(tmp_path, change, error, words):
    toy = Toy()
    arguments = {"study": new_study(), "train": toy, "steps": 5, "timeout": 9, "folder": tmp_path}
    with pytest.raises(error, match=words):
        tune(**arguments | change)
    assert not toy.calls


def test_a_sampler_for_one_objective_is_refused_before_the_default_is_trained(tmp_path):
    toy, study = Toy(), new_study(sampler=GSOMSampler(surrogate=False), directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="single objective"):
        toy.tune(study, tmp_path, 100)
    assert not toy.calls
