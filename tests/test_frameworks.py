import itertools
import re
from pathlib import Path
from statistics import fmean

import optuna
import pytest
from optuna.trial import FixedTrial, TrialState
from sklearn.datasets import make_classification
from sklearn.metrics import log_loss

from optuna_glowworm import GlowwormPruner, GlowwormSampler, Run, find_peaks, tune

PAGE = (Path(__file__).parents[1] / "docs/frameworks.md").read_text("utf-8")
SNIPPETS = dict(re.findall(r"^## (\w+)[^#]*?```python\n(.*?)```", PAGE, re.S | re.M))
NEEDS = {
    "Lightning": ["lightning"],
    "Hugging": ["accelerate", "transformers"],
    "LightGBM": ["lightgbm"],
    "XGBoost": ["xgboost"],
}


@pytest.fixture
def run_snippet(tmp_path, monkeypatch):
    """Runs a snippet with a few steps, on a clock that counts its readings. Gives its names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HUB_DISABLE_TELEMETRY", "1")

    def briefly(study, train, folder, **_):
        clock = itertools.count().__next__
        return tune(study, train, steps=2, timeout=10, folder=folder, clock=clock, progress=False)

    def run_snippet(heading):
        for module in NEEDS[heading]:
            pytest.importorskip(module)
        monkeypatch.setattr("optuna_glowworm.tune", briefly)
        exec(SNIPPETS[heading], names := {"__name__": __name__})
        return names

    return run_snippet


def test_every_snippet_has_a_test():
    assert SNIPPETS.keys() == NEEDS.keys()
    assert PAGE.count("```") == 2 * len(NEEDS)


@pytest.mark.filterwarnings("ignore")
def test_lightnings_snippet_loads_the_model_that_was_scored(run_snippet):
    names = run_snippet("Lightning")
    batch = next(iter(names["DataLoader"](names["rows"][1200:], 600)))
    loss = names["model"].cpu().training_step(batch).item()
    assert loss == pytest.approx(names["peaks"][0].value, rel=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_hugging_faces_snippet_loads_the_model_that_was_scored(run_snippet):
    names = run_snippet("Hugging")
    batch = names["torch"].utils.data.default_collate(names["rows"][128:])
    assert names["model"](**batch).loss.item() == pytest.approx(names["peaks"][0].value, rel=1e-4)


@pytest.mark.parametrize("heading", ["LightGBM", "XGBoost"])
def test_paused_boosting_stops_early_with_the_trees_of_an_unbroken_one(
    heading, run_snippet, tmp_path_factory
):
    names = run_snippet(heading)
    trial = FixedTrial({"rate": 0.3, "leaves": 16, "depth": 4, "features": 0.5})

    def train(*stops):
        folder = tmp_path_factory.mktemp("run")
        runs = [Run(*steps, 4000, folder) for steps in itertools.pairwise([0, *stops])]
        values = [names["train"](trial, run) for run in runs]
        return values, [run.is_finished for run in runs], next(folder.iterdir())

    (values, finished, path), ([value], _, whole) = train(6, 12, 1800), train(4000)
    assert finished == [False, False, True]
    assert values[0] > values[1] > values[2] == value
    model, unbroken = (type(names["model"])(model_file=file) for file in (path, whole))
    X = names["xgb"].DMatrix(names["X"][2000:]) if "xgb" in names else names["X"][2000:]
    assert (model.predict(X) == unbroken.predict(X)).all()
    assert log_loss(names["y"][2000:], model.predict(X)) == pytest.approx(value, rel=1e-4)


def test_lightgbm_with_early_stopping_is_pruned_and_keeps_its_peaks():
    lgb = pytest.importorskip("lightgbm")
    pruning = pytest.importorskip("optuna_integration").LightGBMPruningCallback
    X, y = make_classification(1500, n_informative=10, random_state=0)

    def objective(trial):
        params = {
            "learning_rate": trial.suggest_float("learning_rate", 0.005, 0.5, log=True),
            "num_leaves": trial.suggest_int("num_leaves", 4, 64, log=True),
            "feature_fraction": trial.suggest_float("feature_fraction", 0.2, 1),
        }
        booster = lgb.train(
            {"objective": "binary", "verbosity": -1, **params},
            lgb.Dataset(X[:1000], y[:1000]),
            num_boost_round=1000,
            valid_sets=[lgb.Dataset(X[1000:], y[1000:])],
            callbacks=[lgb.early_stopping(20, verbose=False), pruning(trial, "binary_logloss")],
        )
        return booster.best_score["valid_0"]["binary_logloss"]

    best = []
    for seed in range(3):
        study = optuna.create_study(sampler=GlowwormSampler(seed=seed), pruner=GlowwormPruner())
        study.optimize(objective, n_trials=30)
        assert len(find_peaks(study)) >= 3

        complete = study.get_trials(states=[TrialState.COMPLETE])
        pruned = study.get_trials(states=[TrialState.PRUNED])
        assert len(complete) + len(pruned) == 30
        lengths = {len(trial.intermediate_values) for trial in complete}
        assert len(lengths) > 2  # Early stopping ended them, each at its own round.
        assert len(pruned) >= 5  # Few are stopped once a slow starter has ended best.
        best.append(study.best_value)
    assert fmean(best) < 0.22
