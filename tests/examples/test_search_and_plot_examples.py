import re
import runpy
import sys
from pathlib import Path

from matplotlib import pyplot

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(script, arguments, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")


def test_grid_search_swap_shows_the_ensembles_gain(monkeypatch, capsys):
    run("grid_search_swap.py", ["--splits", "2"], monkeypatch)
    scores = dict(re.findall(r"^  (\D+?) +(0\.\d+)$", capsys.readouterr().out, re.MULTILINE))
    assert list(scores) == ["best model", "top five", "peaks", "ensemble"]
    assert float(scores["ensemble"]) > float(scores["best model"])
    assert min(map(float, scores.values())) > 0.3


def test_plot_peaks_saves_its_picture(monkeypatch, tmp_path, capsys):
    picture = tmp_path / "new" / "peaks.png"
    run("plot_peaks.py", ["--seeds", "1", "--trials", "15", "--output", str(picture)], monkeypatch)
    pyplot.close()
    assert pyplot.imread(picture).std() > 0.1
    assert capsys.readouterr().out.count("of 4 optima") == 2
