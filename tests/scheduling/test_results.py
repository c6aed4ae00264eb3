"""What a user holds after `tune`, and what they are told of it."""

import math
import shutil

import optuna
import pytest
from optuna.trial import TrialState

from optuna_glowworm import Run, confirm_peaks, find_peaks, tune
from tests.scheduling.toy import DEFAULT, STEPS, Toy, final_loss, holds_its_model, new_study


class Interrupted(Toy):
    def __init__(self, at):
        super().__init__()
        self.at = at

    def value(self, *arguments):
        if self.now > self.at:
            raise KeyboardInterrupt
        return super().value(*arguments)

    def tune(self, *arguments):
        with pytest.raises(KeyboardInterrupt):
            super().tune(*arguments)


def test_a_run_that_finishes_early_is_complete_and_frees_its_time(tmp_path):
    class Converges(Toy):
        def value(self, trial, run, x, y):
            if run.stop >= 9:
                run.finish()
            return final_loss(x, y)

    toy, study = Converges(), new_study()
    peaks = toy.tune(study, tmp_path, 200)
    assert max(start for _, start, _ in toy.calls) < 9
    assert len(study.get_trials(states=[TrialState.COMPLETE])) > 200 / STEPS
    assert holds_its_model(peaks[0], 9)


@pytest.mark.parametrize("is_interrupted", [False, True])
def test_a_reopened_study_leads_to_each_model(tmp_path, sqlite, is_interrupted):
    toy = Interrupted(285) if is_interrupted else Toy()
    toy.tune(new_study(storage=sqlite), tmp_path / "runs", 300)
    study = optuna.load_study(study_name="toy", storage=sqlite)
    peaks = find_peaks(study)
    assert len(peaks) > 1
    for peak in peaks:
        assert holds_its_model(peak)
        assert peak.folder.name in str(peaks)
        assert peak.trial.user_attrs["tune_steps"] == STEPS
        assert peak.trial.user_attrs["tune_folder"] == str(peak.folder)
        assert peak.folder.name == f"run-{peak.trial.user_attrs['tune_run']:04d}"
    pytest.importorskip("pandas")
    assert [*map(str, peaks.to_dataframe()["folder"])] == [str(peak.folder) for peak in peaks]


def test_the_default_s_model_is_kept_and_named(tmp_path):
    peaks = Toy().tune(new_study(), tmp_path, 300, n_peaks=1)
    assert peaks[0].params != DEFAULT
    assert (tmp_path / "run-0000/last").read_text() == f"0.5 0.5 {STEPS}"
    assert f"The default's model is in {tmp_path / 'run-0000'}" in peaks.notes


def test_each_confirmed_peak_has_a_model(tmp_path):
    toy, study = Toy(), new_study()
    toy.tune(study, tmp_path, 500, n_peaks=1)
    toy.calls.clear()
    peaks = confirm_peaks(study, toy, n_trials=8)
    assert [call[1:] for call in toy.calls] == [(0, STEPS)] * 8
    assert len(peaks) > 1
    assert all(map(holds_its_model, peaks))


def test_a_train_is_refused_for_a_study_that_tune_has_not_run():
    study = new_study()
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=3)
    with pytest.raises(TypeError, match="a trial alone"):
        confirm_peaks(study, Toy())
    assert len(study.trials) == 3


def test_a_peak_is_trained_again_from_its_trial(tmp_path):
    peak = Toy().tune(new_study(), tmp_path / "runs", 200)[0]
    assert Toy()(peak.trial, Run(0, STEPS, STEPS, tmp_path)) == peak.value


@pytest.mark.parametrize("seed", range(5))
def test_the_search_changes_course_when_slow_starters_win(tmp_path, seed):
    class Boosts(Toy):
        """A high rate leads at first, and then overfits."""

        def value(self, trial, run, x, y):
            progress = run.stop * 0.1 * 20**x
            return math.exp(-progress) + 0.1 * x * math.log1p(progress) + 0.01 * y

    peaks = Boosts().tune(new_study(seed), tmp_path, 15 * STEPS)
    assert "then first compared at step" in " ".join(peaks.notes)
    assert peaks[0].params["x"] < 0.25


def test_sound_ranks_get_no_note(tmp_path):
    assert "early ranks" not in str(Toy().tune(new_study(), tmp_path, 500))


def test_runs_that_get_worse_late_are_warned_of(tmp_path):
    class Overfits(Toy):
        def value(self, trial, run, x, y):
            return final_loss(x, y) + 1 + (run.stop == STEPS)

    assert "Keep and return the best epoch" in " ".join(
        Overfits().tune(new_study(), tmp_path, 300).notes
    )


def test_nan_at_the_last_step_is_not_blamed_on_the_timeout(tmp_path):
    class Diverges(Toy):
        def value(self, trial, run, x, y):
            return math.nan if run.stop == STEPS else x

    notes = " ".join(Diverges().tune(new_study(), tmp_path, 300).notes)
    assert f"no finite value at step {STEPS}" in notes
    assert "timeout" not in notes


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="it needs Optuna 5")
def test_a_broken_constraint_is_named(tmp_path):
    class Large(Toy):
        def value(self, trial, run, x, y):
            trial.set_constraint("memory", 1 + x)
            return x

    assert "broke the constraint 'memory'" in " ".join(
        Large().tune(new_study(), tmp_path, 150).notes
    )


@pytest.mark.parametrize("seed", range(4))
def test_first_settings_that_cannot_be_finished_leave_time_for_one_that_can(tmp_path, seed):
    paces = {}
    toy = Toy(pace=lambda x: paces.setdefault(x, [20, 8, 12][len(paces)] if len(paces) < 3 else 1))
    assert holds_its_model(toy.tune(new_study(seed, default=False), tmp_path, 250)[0])


def test_in_a_small_space_more_time_finishes_more_settings(tmp_path):
    study, now = new_study(default=False), [0]

    def train(trial, run):
        now[0] += run.stop - run.start
        return trial.suggest_int("a", 1, 4) + trial.suggest_int("b", 1, 3) / 10

    for timeout, finished in ((60, range(1, 4)), (1500, [12])):
        tune(study, train, steps=20, timeout=timeout, folder=tmp_path, clock=lambda: now[0])
        assert len(study.get_trials(states=[TrialState.COMPLETE])) in finished


def test_n_runs_counts_over_all_calls(tmp_path):
    toy, study = Toy(), new_study()
    for n_runs in (3, 3, 7):
        toy.tune(study, tmp_path, 10_000, n_runs=n_runs)
        assert len({setting for setting, _, _ in toy.calls}) == n_runs


def test_an_error_that_is_not_caught_is_raised_and_its_run_is_kept(tmp_path):
    class Broken(Toy):
        def value(self, trial, run, x, y):
            return {1: x}[run.stop]

    study, toy = new_study(), Toy()
    with pytest.raises(KeyError):
        Broken().tune(study, tmp_path, 100, catch=MemoryError)
    toy.tune(study, tmp_path, 100)
    assert toy.calls[0] == ((0.5, 0.5), 1, 3)


def test_a_parameter_that_is_added_during_a_pause_holds_from_the_first_step(tmp_path):
    class Wider(Toy):
        def value(self, trial, run, x, y):
            z = trial.suggest_float("z", 0, 1)
            if not run.start:
                (run.folder / "z").write_text(str(z))
            return super().value(trial, run, x, y)

    study = new_study()
    Interrupted(150).tune(study, tmp_path, 400)
    peaks = Wider().tune(study, tmp_path, 400)
    searched = [peak for peak in peaks if peak.params != DEFAULT]
    assert searched
    assert all((peak.folder / "z").read_text() == str(peak.params["z"]) for peak in searched)
    assert "began again from step 0" in " ".join(peaks.notes)


@pytest.mark.parametrize("restored", ["runs", "store"])
def test_a_folder_that_is_older_or_newer_than_the_storage_is_refused(tmp_path, restored):
    def open_study():
        return new_study(storage=f"sqlite:///{tmp_path}/store/db")

    (tmp_path / "store").mkdir()
    Interrupted(100).tune(open_study(), tmp_path / "runs", 400)
    shutil.copytree(tmp_path / restored, tmp_path / "backup")
    Interrupted(150).tune(open_study(), tmp_path / "runs", 400)
    shutil.rmtree(tmp_path / restored)
    (tmp_path / "backup").rename(tmp_path / restored)
    with pytest.raises(ValueError, match="older or newer"):
        Toy().tune(open_study(), tmp_path / "runs", 400)


@pytest.mark.filterwarnings("ignore")
def test_a_default_outside_the_range_and_tuples_survive_a_storage(tmp_path, sqlite):
    seen = []

    def train(trial, run):
        layers = trial.suggest_categorical("layers", [(8,), (8, 8)])
        seen.append((layers, trial.suggest_float("dropout", 0.1, 0.5), run.stop))
        return seen[-1][1]

    study = new_study(storage=sqlite, default=False)
    study.enqueue_trial({"layers": (8, 8), "dropout": 0.0})
    tune(study, train, steps=10, timeout=1000, folder=tmp_path, n_runs=3)
    assert seen[:4] == [((8, 8), 0.0, stop) for stop in (1, 2, 5, 10)]
    assert all(isinstance(layers, tuple) for layers, _, _ in seen)


def test_a_timeout_per_call_adds_to_what_earlier_calls_used(tmp_path):
    study, toy = new_study(), Toy()
    toy.tune(study, tmp_path, 200)
    before = toy.now
    peaks = toy.tune(study, tmp_path, 150, per_call=True)
    assert 140 < toy.now - before < 155
    assert all(map(holds_its_model, peaks))


def test_machines_with_folders_of_their_own_each_finish_their_own_runs(tmp_path):
    study, toys = new_study(), {"here": Toy(), "there": Toy()}
    for name, toy in toys.items():
        peaks = toy.tune(study, tmp_path / name, 200, shared_folder=False)
        assert any(stop == STEPS for _, _, stop in toy.calls)
    here, there = ({setting for setting, _, _ in toy.calls} for toy in toys.values())
    assert here.isdisjoint(there)
    assert {peak.folder.parent.name for peak in peaks if holds_its_model(peak)} == {*toys}
    with pytest.raises(ValueError, match="shared_folder=False"):
        Toy().tune(study, tmp_path / "elsewhere", 400)
