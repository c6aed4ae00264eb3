"""Short studies that begin from a default or from earlier studies."""

import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.samplers import RandomSampler

from optuna_glowworm import GlowwormSampler, find_peaks
from tests.samplers.problems import everything, open_storage, run, settings

NAMES = "abcdefgh"
BEST = np.array([0.2, 0.8, 0.3, 0.7, 0.25, 0.75, 0.35, 0.15])
DEFAULT = dict(zip(NAMES, [0.6, *BEST[1:].tolist()], strict=True))


def loss(trial, best=BEST, names=NAMES, high=1):
    point = [trial.suggest_float(name, 0, high) for name in names]
    return float(((point - best[: len(names)]) ** 2 * [4, *[1] * (len(names) - 1)]).sum())


def kept_of_default(trials):
    """The share of the values that are the default's. Any other start would have none."""
    return np.mean(
        [t.params[name] == pytest.approx(DEFAULT[name]) for t in trials for name in NAMES]
    )


def started(seed=0, defaults=(DEFAULT,), directions=("minimize",), **options):
    study = optuna.create_study(
        directions=directions, sampler=GlowwormSampler(seed=seed, **options)
    )
    for default in defaults:
        study.enqueue_trial(default)
    return study


def best_of(n_trials, **options):
    studies = [started(seed, **options) for seed in range(5)]
    for study in studies:
        study.optimize(loss, n_trials=n_trials)
    return np.median([study.best_value for study in studies])


def test_a_value_that_is_left_alone_keeps_its_digits():
    default = {"rate": 0.01, "decay": 5e-4, "gain": 1.5, "box": 7.5}

    def objective(trial):
        return sum(trial.suggest_float(name, 1e-5, 20, log=True) for name in default)

    study = started(defaults=[default])
    study.optimize(objective, n_trials=5)
    pairs = [(t.params[name], default[name]) for t in study.trials[1:] for name in default]
    kept = [value == given for value, given in pairs if value == pytest.approx(given)]
    assert len(kept) > 3
    assert all(kept)


def test_ten_trials_improve_on_a_default():
    assert best_of(10) < 0.7 * 0.64 < best_of(4, defaults=())


@pytest.mark.parametrize("how", ["enqueued", "added", "copied", "with a cost", "in parallel"])
def test_the_first_trials_stay_near_the_default(how):
    study = started(
        defaults=() if how in ("added", "copied") else [DEFAULT],
        directions=["minimize"] * (1 + (how == "with a cost")),
    )
    space = dict.fromkeys(NAMES, FloatDistribution(0, 1))
    if how == "added":
        study.add_trial(optuna.create_trial(params=DEFAULT, distributions=space, value=0.64))
    if how == "copied":
        (donor := optuna.create_study()).enqueue_trial(DEFAULT)
        donor.optimize(loss, n_trials=1)
        study.add_trial(donor.best_trial)
    if how == "in parallel":
        for _ in range(4):
            study.ask(space)
    else:
        study.optimize(lambda t: (loss(t), t.params["b"])[: len(study.directions)], n_trials=3)
    assert len(set(settings(study))) == len(study.trials)
    assert kept_of_default(study.trials[1:]) > 0.15


def test_a_trial_that_another_sampler_drew_is_no_default():
    study = run(RandomSampler(0), loss, 1)
    study.sampler = GlowwormSampler(seed=0)
    study.optimize(loss, n_trials=3)
    drawn, *others = study.trials
    assert all(t.params[name] != drawn.params[name] for t in others for name in NAMES)


@pytest.mark.parametrize("default", [{"a": 0.5, "b": 0.5, "c": 0.5}, {"a": 0.0, "b": 1.0}])
def test_workers_that_start_together_do_not_all_but_repeat_the_default(default):
    for seed in range(12):
        study = started(seed, [default])
        for trial in [study.ask() for _ in range(4)][1:]:
            assert max(abs(trial.suggest_float(n, 0, 1) - default[n]) for n in default) >= 0.05


def test_a_partial_default_is_where_the_search_starts():
    study = started(defaults=[{name: DEFAULT[name] for name in NAMES[1:]}])
    study.optimize(loss, n_trials=3)
    assert kept_of_default(study.trials[1:]) > 0.15


def test_a_bad_default_costs_only_a_few_trials():
    worst = dict(zip(NAMES, (BEST < 0.5).astype(float).tolist(), strict=True))
    assert best_of(25, defaults=[worst]) < best_of(12, defaults=())


def test_a_default_that_fails_is_left():
    study = started()
    study.optimize(lambda t: loss(t) + (math.nan if t.params["a"] > 0.5 else 0), n_trials=12)
    assert sum(trial.value is not None for trial in study.trials) >= 6


def test_other_branches_than_the_defaults_are_tried():
    study = started(defaults=[{"rate": 1e-3, "layers": 3, "dropout": 0.1, "optimiser": "adam"}])
    study.optimize(everything, n_trials=20)
    assert any("momentum" in trial.params for trial in study.trials)


@pytest.fixture(scope="module")
def sister():
    """The same ground on another scale, in the other direction."""
    return run(GlowwormSampler(seed=9), lambda t: 90 - 50 * loss(t), 40, direction="maximize")


def test_an_earlier_study_gives_the_first_trial_and_nothing_else(sister):
    study = started(defaults=(), earlier=[sister])
    study.optimize(loss, n_trials=5)
    assert study.trials[0].params in [peak.params for peak in find_peaks(sister)]
    assert len(study.trials) == 5
    assert study.best_value < 0.1


@pytest.mark.filterwarnings("ignore:The earlier study")
def test_a_study_of_other_parameters_does_not_take_the_first_trial(sister):
    other = run(RandomSampler(0), lambda trial: trial.suggest_float("z", 0, 1) ** 9, 30)
    for earlier in ([sister, other], [other, sister]):
        study = run(GlowwormSampler(seed=0, earlier=earlier), loss, 1)
        assert study.trials[0].params in [peak.params for peak in find_peaks(sister)]


def test_earlier_peaks_that_run_out_of_memory_are_soon_left():
    def network(largest):
        def objective(trial):
            batch = trial.suggest_int("batch", 8, 512, log=True)
            value = loss(trial, names="abcd") / 4 - math.log2(batch) / 2
            return value if batch <= largest else math.nan

        return objective

    earlier = [run(GlowwormSampler(seed=seed), network(512), 30) for seed in range(3)]
    for seed in range(5):
        study = run(GlowwormSampler(seed=seed, earlier=earlier), network(64), 20)
        assert sum(trial.value is None for trial in study.trials) <= 10


def test_an_earlier_study_helps_a_default(sister):
    assert best_of(3, earlier=[sister]) < 0.2


def test_a_misleading_study_is_outweighed(sister):
    wrong = run(GlowwormSampler(seed=9), lambda trial: loss(trial, 1 - BEST), 30)
    assert best_of(6, defaults=(), earlier=[wrong, sister]) < 0.2
    assert best_of(25, defaults=(), earlier=[wrong]) < best_of(12, defaults=())


def test_other_ranges_fewer_parameters_costs_and_pruned_trials_will_do():
    def objective(trial):
        value = loss(trial, names="ab", high=2)
        if trial.suggest_categorical("only there", [0, 0.5, 1]) == 1:
            raise optuna.TrialPruned
        return value, 1.0

    earlier = run(GlowwormSampler(seed=0), objective, 30, directions=["minimize"] * 2)
    study = started(defaults=(), earlier=[earlier])
    study.optimize(loss, n_trials=4)
    assert [study.trials[0].params[name] for name in "ab"] == pytest.approx(BEST[:2], abs=0.15)
    assert all(0 <= value <= 1 for trial in study.trials for value in trial.params.values())


def test_an_earlier_choice_that_is_gone_is_not_handed_out():
    def objective(choices):
        return lambda t: len(t.suggest_categorical("kind", choices)) + t.suggest_int("n", 1, 9)

    earlier = run(RandomSampler(0), objective(["a", "bb", "ccc"]), 20)
    study = run(GlowwormSampler(seed=0, earlier=[earlier]), objective(["ccc", "bb"]), 6)
    assert study.best_params == {"kind": "bb", "n": 1}


def test_workers_that_start_together_take_different_earlier_peaks(sister):
    study = started(defaults=(), earlier=[sister])
    for _ in range(8):
        loss(study.ask())
    assert len(set(settings(study))) == 8


def test_the_sampler_pickles_without_the_storage_and_resumes_exactly(tmp_path):
    earlier = run(RandomSampler(0), loss, 15, storage=open_storage(str(tmp_path / "s.log")))
    whole = run(GlowwormSampler(seed=0, earlier=[earlier]), loss, 8)
    stored = pickle.dumps(GlowwormSampler(seed=0, earlier=[earlier]))
    assert b"s.log" not in stored
    parts = optuna.create_study()
    for _ in range(8):
        parts.sampler = pickle.loads(stored)
        parts.optimize(loss, n_trials=1)
    assert settings(parts) == settings(whole)


def test_an_earlier_study_of_no_use_gets_one_warning():
    with pytest.warns(UserWarning, match="no trial with a value"):
        GlowwormSampler(earlier=[optuna.create_study()])
    other = run(RandomSampler(0), lambda trial: trial.suggest_float("z", 0, 1), 5)
    with pytest.warns(UserWarning, match=r"shares no parameter.*\['z'\]") as caught:
        run(GlowwormSampler(seed=0, earlier=[other]), loss, 5)
    assert len(caught) == 1


@pytest.mark.parametrize("earlier", ["study.db", ["study.db"], [None], 3])
def test_what_is_no_study_is_refused(earlier):
    with pytest.raises(TypeError, match="load_study"):
        GlowwormSampler(earlier=earlier)
