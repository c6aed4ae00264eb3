"""MLflow's autolog takes a search for a GridSearchCV. It patches scikit-learn, so it runs apart."""

import importlib.util
import os
import subprocess
import sys

import pytest
from sklearn.model_selection import GridSearchCV

from optuna_glowworm import search

AUTOLOG = """
import pickle
import mlflow.sklearn
from sklearn.datasets import load_iris
from sklearn.svm import SVC
from optuna_glowworm import GlowwormSearchCV

logged = []
mlflow.sklearn.log_model = lambda model, **options: logged.append(pickle.dumps(model))
mlflow.set_tracking_uri("./runs")  # A database would take seconds to set up.
mlflow.sklearn.autolog(log_model_signatures=False, silent=True)
grid = {"C": [0.01, 1, 10], "gamma": [0.01, 0.1, 1]}
search = GlowwormSearchCV(SVC(), grid, n_iter=6, cv=2, ensemble=True, refit_peaks=True)
search.set_params(random_state=0).fit(*load_iris(return_X_y=True))

runs = mlflow.search_runs(output_format="list")
[run] = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
assert len(runs) == 1 + 5, len(runs)
assert run.data.metrics["best_cv_score"] == search.best_score_
assert run.data.params["best_C"] == str(search.best_params_["C"])
assert pickle.loads(logged[0]).ensemble_.weights == search.ensemble_.weights
"""


@pytest.mark.parametrize("name", search.__all__)
def test_every_class_is_a_grid_search(name):
    assert issubclass(getattr(search, name), GridSearchCV)


@pytest.mark.skipif(not importlib.util.find_spec("mlflow"), reason="needs mlflow-skinny")
def test_a_search_with_all_its_refits_is_one_run(tmp_path, pytestconfig):
    quiet = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}
    env = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW_")}
    env |= quiet | {"MLFLOW_ALLOW_FILE_STORE": "true", "PYTHONPATH": str(pytestconfig.rootpath)}
    subprocess.run([sys.executable, "-c", AUTOLOG], cwd=tmp_path, env=env, check=True)
