import re
from pathlib import Path
from statistics import fmean

import pytest
from optuna.trial import TrialState

PAGE = Path(__file__).parents[1] / "docs/frameworks.md"


def test_lightgbm_with_early_stopping_is_pruned_and_keeps_its_peaks(capsys):
    pytest.importorskip("lightgbm")
    snippet = re.search(r"## LightGBM.*?```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1]
    best = []
    for seed in range(3):
        exec(snippet.replace("seed=0", f"seed={seed}"), names := {})
        assert len(re.findall(r"^ +\d ", capsys.readouterr().out, re.M)) >= 3

        study = names["study"]
        complete = study.get_trials(states=[TrialState.COMPLETE])
        pruned = study.get_trials(states=[TrialState.PRUNED])
        assert len(complete) + len(pruned) == 30
        lengths = {len(trial.intermediate_values) for trial in complete}
        assert len(lengths) > 2  # Early stopping ended them, each at its own round.
        assert len(pruned) >= 5  # Few are stopped once a slow starter has ended best.
        best.append(study.best_value)
    assert fmean(best) < 0.22
