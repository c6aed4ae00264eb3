"""Each named sampler is its swarm: on the model while trials are few, and else on the trials."""

import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import create_trial

from optuna_glowworm import GlowwormSampler, GSOMSampler, PSOSampler, find_peaks, samplers, swarms
from optuna_glowworm.studies.tags import read_tag
from tests.samplers.conftest import SWARMS
from tests.samplers.problems import bowl, run, settings


def two_wells(trial):
    x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
    return (x * x - 1) ** 2 + y * y


def is_bare(trial):
    return read_tag(trial).seat is not None


def test_every_swarm_finds_both_wells_in_forty_trials(swarm_class):
    peaks = find_peaks(run(swarm_class(seed=0, n_peaks=2), two_wells, 40), 2)
    assert sorted(round(peak.params["x"]) for peak in peaks) == [-1, 1]
    assert peaks[1].value < 0.02


def test_each_swarm_and_its_options_make_a_search_of_their_own():
    made = [getattr(samplers, name)(seed=0) for name in SWARMS]
    made += [GSOMSampler(seed=0, population=9), GSOMSampler(seed=0, step=0.05)]
    assert len({tuple(settings(run(sampler, two_wells, 25))) for sampler in made}) == len(made)


def test_glowworm_is_gsom_on_the_model():
    assert settings(run(GlowwormSampler(seed=1), bowl, 20)) == settings(
        run(GSOMSampler(seed=1), bowl, 20)
    )


@pytest.mark.parametrize("options", [{"surrogate": False}, {"as_published": True}])
def test_without_the_model_each_trial_is_an_agent_s_position(swarm_class, options):
    assert all(map(is_bare, run(swarm_class(seed=0, **options), bowl, 12).trials[1:]))


def test_a_study_that_expects_many_trials_is_flown_without_the_model():
    told, bare = (PSOSampler(seed=0, n_trials=5000, surrogate=each) for each in (None, False))
    assert settings(run(told, bowl, 30)) == settings(run(bare, bowl, 30))
    for sampler in (PSOSampler(n_trials=300), PSOSampler(n_trials=5000, surrogate=True)):
        assert not any(map(is_bare, run(sampler, bowl, 12).trials[1:]))


@pytest.mark.parametrize("n_objectives", [1, 2])
def test_a_study_that_reaches_many_trials_leaves_the_model_unless_it_has_costs(n_objectives):
    def objective(trial):
        return [trial.suggest_float("x", 0, 1), -trial.params["x"]][:n_objectives]

    study = optuna.create_study(directions=["minimize"] * n_objectives, sampler=GSOMSampler(seed=0))
    space = {"x": FloatDistribution(0, 1)}
    shares = [(n + 1) / 2000 for n in range(1998)]
    study.add_trials(
        create_trial(params={"x": x}, distributions=space, values=[x, -x][:n_objectives])
        for x in shares
    )
    study.optimize(objective, n_trials=4)
    leaves = n_objectives == 1
    last = study.get_trials(deepcopy=False)[-4:]
    assert [*map(is_bare, last)] == [False, False, leaves, leaves]


def test_every_swarm_takes_costs_a_default_and_earlier_studies(swarm_class):
    def objective(trial):
        return two_wells(trial), trial.params["x"]

    earlier = run(optuna.samplers.RandomSampler(0), objective, 30, directions=["minimize"] * 2)
    study = optuna.create_study(
        directions=["minimize"] * 2, sampler=swarm_class(seed=0, earlier=[earlier])
    )
    study.enqueue_trial({"x": 1.2, "y": 0.5})
    study.optimize(objective, n_trials=30)

    def best_of_the_cheaper_well(trials):
        return min(trial.values[0] for trial in trials if trial.values[1] < 0)

    assert best_of_the_cheaper_well(study.trials[:6]) < 0.2  # It lies far from the default.
    assert best_of_the_cheaper_well(study.trials) < best_of_the_cheaper_well(earlier.trials) / 2


def test_a_swarm_on_the_model_is_told_only_ratings(monkeypatch):
    told, tell = [], swarms.PSO.tell
    monkeypatch.setattr(swarms.PSO, "tell", lambda *a: (told.append(len(a[1])), tell(*a)))
    study = run(PSOSampler(seed=0, population=13), bowl, 12)
    assert max(told) == 13
    assert sum(told) > 20 * len(study.trials)
