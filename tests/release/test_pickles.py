"""What a release pickled loads, and works as an object made today does."""

import copy
import dataclasses
import pickle

import optuna
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris

import optuna_glowworm as glowworm
from optuna_glowworm import pickles, plots
from tests.release.record import fly, two_wells

# The pickles hold scikit-learn's estimators too, which warn under any other version of it.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def trials_of(sampler):
    study = optuna.create_study(sampler=sampler)
    study.optimize(two_wells, 12)
    return [trial.params for trial in study.trials]


def check_peaks(peaks):
    assert len(peaks) > 1
    for same in (peaks, pickle.loads(pickle.dumps(peaks)), copy.deepcopy(peaks)):
        assert same == peaks
        assert all(name in repr(same) for name in peaks[0].params)
        assert same.to_dataframe()["value"].tolist() == [peak.value for peak in peaks]
    assert "summit" in peaks._repr_html_()
    for peak in peaks:
        assert dataclasses.replace(peak) == peak
        assert "value=" in repr(peak)


def test_samplers_keep_their_seed(load):
    for name, sampler in load("samplers").items():
        assert trials_of(sampler) == trials_of(getattr(glowworm, name)(seed=3)), name


def test_a_sampler_keeps_its_earlier_studies(release, load):
    if release.name < "0.3":
        assert not (release / "head_start.pkl.gz").exists()
        return
    assert trials_of(load("head_start"))[0] in [peak.params for peak in load("study").trials]


def test_a_study_resumes_with_its_sampler(load):
    study = load("study")
    study.optimize(two_wells, 4)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 18
    assert glowworm.find_peaks(study)[0].value == study.best_value


def test_peaks_print_tabulate_and_plot(load):
    check_peaks(peaks := load("peaks"))
    assert "user_attrs_size" in peaks.to_dataframe()
    assert len(plots.plot_trial_map(load("study"), peaks).get_legend().texts) == len(peaks)


def test_the_peaks_of_tune_keep_their_folders(release, load):
    if release.name < "0.4":
        assert not (release / "tuned.pkl.gz").exists()
        return
    peaks, run = load("tuned")
    check_peaks(peaks)
    assert len({peak.folder.name for peak in peaks}) == len(peaks)
    assert run == glowworm.Run(run.start, run.stop, 10, run.folder)


def test_a_fitted_search_predicts_and_fits_again(load):
    search, (X, y) = load("search"), load_iris(return_X_y=True)
    assert (search.predict(X) == y).mean() > 0.7
    assert (search.peak_estimators_[0].predict(X) == search.predict(X)).all()
    check_peaks(search.peaks_)
    assert search.peaks_[0].index == search.best_index_
    assert "n_iter=8" in repr(search)
    for again in (clone(search), search, load("named_search")):
        assert len(again.fit(X, y).cv_results_["params"]) == 8


def test_swarms_fly_on(load):
    for name, swarm in load("swarms").items():
        evaluations, best = swarm.evaluations, swarm.peaks()[1][0]
        assert fly(swarm, 60).peaks()[1][0] < best, name
        assert swarm.evaluations > evaluations


@pytest.mark.parametrize("name", ["study", "peaks", "search", "swarms"])
def test_a_pickle_of_a_later_format_is_refused(load, name, monkeypatch):
    value = load(name)
    with monkeypatch.context() as later:
        later.setattr(pickles, "FORMAT", pickles.FORMAT + 1)
        stored = pickle.dumps(value)
    with pytest.raises(pickle.UnpicklingError, match="Upgrade optuna-glowworm"):
        pickle.loads(stored)
