import copy
import json
import pickle
from functools import partial

import optuna
import pytest

from optuna_glowworm import samplers
from optuna_glowworm.studies import tags
from tests.samplers.problems import (
    NAMES,
    SOME_NAMES,
    bowl,
    everything,
    grid,
    open_storage,
    run,
    settings,
    start_worker,
)


@pytest.mark.parametrize(("kind", "names"), [("sqlite", SOME_NAMES), ("journal", NAMES)])
def test_a_new_process_continues_the_same_study(kind, names, tmp_path):
    where = f"sqlite:///{tmp_path}/s.db" if kind == "sqlite" else str(tmp_path / "s.log")
    storage = open_storage(where)
    for name in names:
        run(getattr(samplers, name)(seed=0), everything, 22, storage=storage, study_name=name)
    assert start_worker(where, "everything", 12, "alone").wait() == 0
    for name in names:
        resumed = optuna.load_study(study_name=name, storage=open_storage(where))
        assert settings(resumed) == settings(run(getattr(samplers, name)(seed=0), everything, 34))


@pytest.mark.parametrize(("surrogate", "count"), [(True, 25), (False, 30)])
def test_a_new_sampler_for_every_trial_changes_nothing(swarm_class, surrogate, count):
    study, make = optuna.create_study(), partial(swarm_class, seed=3, surrogate=surrogate)
    for _ in range(count):
        study.sampler = make()
        study.optimize(everything, n_trials=1)
    assert settings(study) == settings(run(make(), everything, count))


def test_a_study_too_large_to_model_whole_resumes_alike():
    whole = run(optuna.samplers.RandomSampler(seed=0), bowl, 290)
    whole.sampler = samplers.GlowwormSampler(seed=0)
    whole.optimize(bowl, n_trials=40)
    resumed = optuna.create_study(sampler=samplers.GlowwormSampler(seed=0))
    resumed.add_trials(whole.trials[:320])
    resumed.optimize(bowl, n_trials=10)
    assert settings(resumed) == settings(whole)


def test_seeds_differ_and_so_do_unseeded_samplers(sampler_class):
    studies = [run(sampler_class(seed=seed), bowl, 3) for seed in (0, 1, None, None)]
    assert len({setting for study in studies for setting in settings(study)}) == 12


def test_an_unseeded_sampler_draws_anew_for_a_study_of_the_same_name(typical_class):
    sampler = typical_class()
    studies = [run(s, bowl, 3, study_name="s") for s in (sampler, sampler, copy.copy(sampler))]
    assert len({setting for study in studies for setting in settings(study)}) == 9


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_copy_of_a_used_sampler_goes_on_alike(sampler_class, clone):
    study = run(sampler_class(seed=0), bowl, 14)
    study.sampler = clone(study.sampler)
    study.optimize(bowl, n_trials=4)
    assert settings(study) == settings(run(sampler_class(seed=0), bowl, 18))


@pytest.mark.parametrize("shared_storage", [False, True])
def test_one_sampler_keeps_two_studies_apart(typical_class, shared_storage):
    sampler = typical_class(seed=0)
    storage = optuna.storages.InMemoryStorage() if shared_storage else None
    first = optuna.create_study(sampler=sampler, storage=storage)
    second = optuna.create_study(sampler=sampler, storage=storage, direction="maximize")
    for _ in range(20):
        first.optimize(bowl, n_trials=1)
        second.optimize(grid, n_trials=1)
    assert settings(first) == settings(run(typical_class(seed=0), bowl, 20))
    assert settings(second) == settings(run(typical_class(seed=0), grid, 20, direction="maximize"))


def test_a_deleted_study_leaves_nothing_to_its_successor(typical_class, tmp_path):
    sampler, storage = typical_class(seed=0), open_storage(f"sqlite:///{tmp_path}/s.db")
    run(sampler, bowl, 3, storage=storage, study_name="s")
    optuna.delete_study(study_name="s", storage=storage)
    study = run(sampler, grid, 5, storage=storage, study_name="s")
    assert settings(study) == settings(run(typical_class(seed=0), grid, 5))


def test_what_is_stored_is_small_versioned_json(typical_class):
    study = run(typical_class(seed=0), bowl, 60)
    for trial in study.trials[1:]:
        assert trial.system_attrs[tags.KEY]["version"] == 1
        assert len(json.dumps(trial.system_attrs)) < 200


def test_a_newer_format_is_refused_and_no_trial_is_lost(typical_class):
    study = run(typical_class(seed=0), bowl, 3)
    newer = copy.deepcopy(study.trials[-1])
    newer.system_attrs[tags.KEY] = {"version": 99}
    study.add_trial(newer)
    with pytest.raises(ValueError, match=r"version 99.*Upgrade optuna-glowworm"):
        study.optimize(bowl, n_trials=1)
    assert len(study.get_trials(states=[optuna.trial.TrialState.COMPLETE])) == 4
