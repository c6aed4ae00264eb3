import os

import joblib
import numpy as np
import pytest
from optuna.samplers import NSGAIISampler
from sklearn.datasets import load_iris
from sklearn.model_selection import KFold
from sklearn.svm import SVC

from optuna_glowworm import GlowwormSearchCV, SwarmSearchCV
from tests.search.toys import Toy, X, worker_id, y


def outcome(n_jobs):
    grid = {"C": np.logspace(-2, 3, 20), "gamma": np.logspace(-4, 1, 20)}
    search = GlowwormSearchCV(SVC(), grid, n_iter=16, cv=2, refit_peaks=True, random_state=0)
    search.set_params(n_jobs=n_jobs).fit(*load_iris(return_X_y=True))
    results = search.cv_results_
    supports = [model.support_.tolist() for model in search.peak_estimators_]
    return results["params"], results["mean_test_score"].tolist(), supports


def test_processes_and_threads_give_the_same_result():
    alone = outcome(1)
    assert outcome(2) == alone
    with joblib.parallel_config(backend="threading"):
        assert outcome(3) == alone


def test_fits_spread_over_workers_though_the_folds_and_sampler_cannot_be_pickled():
    search = SwarmSearchCV(Toy(), {"a": range(100)}, sampler=NSGAIISampler(), n_iter=40, n_jobs=2)
    search.set_params(cv=KFold(2).split(X), scoring=worker_id).fit(X, y)
    workers = {*search.cv_results_["split0_test_score"], *search.cv_results_["split1_test_score"]}
    assert len(workers - {os.getpid()}) == 2


def test_a_local_dask_cluster_does_the_fits_and_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, **local
        ) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        spread = outcome(-1)
        assert all(worker.state.executed_count for worker in cluster.workers.values())
    assert spread == outcome(1)
