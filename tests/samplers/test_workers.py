import json
import os
import subprocess
import time
import uuid

import numpy as np
import optuna
import pytest
import sqlalchemy
from optuna.trial import TrialState
from scipy.spatial.distance import pdist

from optuna_glowworm import GlowwormSampler, find_peaks
from tests.samplers.problems import (
    SOME_NAMES,
    big_grid,
    bowl,
    grid,
    in_batches,
    open_storage,
    run,
    settings,
    start_worker,
)

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}


@pytest.mark.parametrize("objective", [bowl, big_grid])
def test_threads_never_repeat_a_setting(typical_class, objective):
    def slow(trial):
        time.sleep(0.001)
        return objective(trial)

    study = optuna.create_study(sampler=typical_class(seed=0))
    study.optimize(slow, n_trials=40, n_jobs=4)
    assert len(set(settings(study))) == 40


@pytest.mark.parametrize("finished", [0, 1, 14])
@pytest.mark.parametrize("objective", [bowl, big_grid])
def test_sixteen_asks_before_any_tell_differ(typical_class, objective, finished):
    study = run(typical_class(seed=0), objective, finished)
    in_batches(study, objective, 32, 16)
    assert len(set(settings(study))) == finished + 32


def test_trials_in_flight_fill_a_grid_without_repeats(typical_class):
    study = optuna.create_study(sampler=typical_class(seed=0))
    in_batches(study, grid, 24, 8)
    assert len(set(settings(study))) == 24


def log_grid(trial):
    """24 cells, some far likelier than others."""
    return trial.suggest_int("a", 1, 6, log=True) + trial.suggest_int("b", 1, 4, log=True)


def layers(trial):
    """14 cells."""
    return sum(trial.suggest_int(f"w{i}", 1, 2) for i in range(trial.suggest_int("n", 1, 3)))


@pytest.mark.parametrize("seeds", [[0] * 24, range(24), [None] * 24], ids=["one", "own", "none"])
@pytest.mark.parametrize(("objective", "cells"), [(grid, 24), (log_grid, 24), (layers, 14)])
def test_the_first_workers_fill_a_grid_whatever_their_seeds(objective, cells, seeds):
    study = optuna.create_study()
    for seed in seeds[:cells]:
        study.sampler = GlowwormSampler(seed=seed)
        objective(study.ask())
    assert len(set(settings(study))) == cells


def test_first_workers_that_ask_in_step_fill_a_grid():
    study = optuna.create_study(sampler=GlowwormSampler())
    trials = [study.ask() for _ in range(24)]
    for name, high in [("a", 3), ("b", 4), ("c", 2)]:
        for trial in trials:
            trial.suggest_int(name, 1, high, log=True)
    assert len(set(settings(study))) == 24


def test_workers_that_ask_in_step_share_out_a_dependent_range(typical_class):
    def objective(trial):
        return trial.suggest_int("b", 0, trial.suggest_int("a", 0, 7))

    study = run(typical_class(seed=0), objective, 20)
    for _ in range(3):
        trials = [study.ask() for _ in range(4)]
        for trial in trials:
            trial.suggest_int("a", 0, 7)
        for trial in trials:
            study.tell(trial, objective(trial))
    assert len(set(settings(study))) == 32


def test_workers_see_each_other_s_long_plans(typical_class):
    names = [f"{'model.encoder.layers.' * 22}{i}" for i in range(5)]
    study = run(typical_class(seed=0), lambda t: sum(t.suggest_int(n, 0, 1) for n in names), 12)
    trials = [study.ask() for _ in range(20)]
    for name in names:
        for trial in trials:
            trial.suggest_int(name, 0, 1)
    assert len(set(settings(study))) == 32
    stored = [value for trial in study.trials for value in trial.system_attrs.values()]
    assert max(len(json.dumps(value)) for value in stored) <= 2045


def test_a_trial_that_never_ends_holds_nothing_up(typical_class):
    study = run(typical_class(seed=0), bowl, 2)
    bowl(study.ask())
    study.optimize(bowl, n_trials=150)
    values = [trial.value for trial in study.trials[3:]]
    assert np.median(values[-50:]) < 15  # Random search has 17, give or take 3.
    assert min(values) < 0.5


def test_running_trials_push_the_next_ones_away():
    study = run(GlowwormSampler(seed=0), bowl, 12)
    for _ in range(8):
        bowl(study.ask())
    assert pdist([list(trial.params.values()) for trial in study.trials[12:]]).min() > 0.05


def work_together(where, workers, n_trials):
    """Start each study in all workers at the same moment, and wait for them to end."""
    processes = [start_worker(where, "big_grid", n_trials, "together", **PIPES) for _ in workers]
    for _ in SOME_NAMES:
        assert all(process.stdout.readline() for process in processes)
        for process in processes:
            process.stdin.write("go\n")
            process.stdin.flush()
        yield
    for process in processes:
        process.communicate()
        assert process.returncode == 0


def create_studies(where):
    storage = open_storage(where)
    return [optuna.create_study(study_name=name, storage=storage) for name in SOME_NAMES]


def test_processes_with_one_seed_never_repeat_a_setting(tmp_path):
    studies = create_studies(where := str(tmp_path / "s.log"))
    list(work_together(where, range(3), 12))
    assert [len(set(settings(study))) for study in studies] == [36] * len(SOME_NAMES)


@pytest.fixture
def postgres():
    url = os.environ.get("GLOWWORM_TEST_POSTGRES")
    if not url:
        pytest.skip("set GLOWWORM_TEST_POSTGRES to the URL of a PostgreSQL server for tests")
    name = f"glowworm_{uuid.uuid4().hex}"
    server = sqlalchemy.create_engine(url, isolation_level="AUTOCOMMIT")
    with server.connect() as connection:
        connection.execute(sqlalchemy.text(f"CREATE DATABASE {name}"))
        opened = []

        def note(driver_connection, _):
            opened.append(driver_connection)

        sqlalchemy.event.listen(sqlalchemy.Pool, "connect", note)
        yield server.url.set(database=name).render_as_string(hide_password=False)
        sqlalchemy.event.remove(sqlalchemy.Pool, "connect", note)
        # Optuna's storages never close theirs, which would warn in whichever test collects them.
        for driver_connection in opened:
            driver_connection.close()
        connection.execute(sqlalchemy.text(f"DROP DATABASE {name} WITH (FORCE)"))
    server.dispose()


def test_four_workers_on_postgres_outlive_the_death_of_one(postgres):
    studies = create_studies(postgres)
    with start_worker(postgres, "big_grid", 2, "hang", **PIPES) as victim:
        assert victim.stdout.readline() == "in mid-trial\n"
        for _ in work_together(postgres, range(3), 7):
            victim.kill()
    assert victim.returncode != 0
    for study in studies:
        states = [trial.state for trial in study.trials]
        assert states.count(TrialState.COMPLETE) == 2 + 3 * 7
        assert states.count(TrialState.RUNNING) == 1
        assert len(set(settings(study))) == len(states)
        assert find_peaks(study)[0].value == study.best_value
