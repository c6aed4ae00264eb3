import doctest
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_importing_loads_no_heavy_library():
    slow = {"torch", "matplotlib", "sklearn", "scipy.stats"}
    code = f"import sys, optuna_glowworm; print({slow} & {{*sys.modules}})"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"set()"


@pytest.mark.parametrize("module", ["samplers.glowworm", "peaks.study"])
def test_docstring_examples(module):
    result = doctest.testmod(importlib.import_module(f"optuna_glowworm.{module}"))
    assert result.attempted
    assert not result.failed


@pytest.mark.filterwarnings("error")
def test_the_readme_example_beats_its_default_and_offers_small_models(
    capsys, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.S)[1], {})
    lines = capsys.readouterr().out.splitlines()
    rows = [line.split() for line in lines[1:6]]
    assert [row[0] for row in rows] == list("12345")
    assert rows[0][4] == rows[-1][4] == "front"
    assert float(rows[0][2]) < 0.09
    assert float(rows[0][3]) > 10 * float(rows[-1][3])
    assert re.match(r"Peak 1 scored 0.0[1-9]\d* better than the default", lines[6])
    assert (tmp_path / "front.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
