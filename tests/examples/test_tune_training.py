import itertools
from functools import partial

import pytest

from examples import tune_training
from optuna_glowworm import tune


@pytest.mark.parametrize("flags", [[], ["--trade-off"]])
def test_the_example_loads_its_best_model(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(tune_training, "EPOCHS", 4)
    monkeypatch.setattr(tune_training, "tune", partial(tune, clock=itertools.count().__next__))
    tune_training.main(["--seconds", "40", "--out", str(tmp_path), *flags])
    last = capsys.readouterr().out.splitlines()[-1]
    assert float(last.split()[-1].rstrip("%.")) > 90
    assert (tmp_path / "curves.png").exists()
