"""hub/glowworm, as OptunaHub loads it."""

import math
import re
import runpy
import socket
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

import optuna_glowworm

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "hub/glowworm"
README = (FOLDER / "README.md").read_text()


@pytest.fixture
def optunahub(monkeypatch):
    """Off the network. Its older versions send analytics unless they are told not to."""

    def refuse(*args, **options):
        pytest.fail(f"OptunaHub reached for the network: {args}")

    monkeypatch.setenv("OPTUNAHUB_NO_ANALYTICS", "1")
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    return pytest.importorskip("optunahub")


def test_it_offers_and_describes_each_of_the_packages_samplers(optunahub):
    module = optunahub.load_local_module(FOLDER.name, registry_root=str(FOLDER.parent))
    samplers = [name for name in optuna_glowworm.__all__ if name.endswith("Sampler")]
    assert set(module.__all__) == {*samplers, "find_peaks"}
    for name in module.__all__:
        assert getattr(module, name) is getattr(optuna_glowworm, name)
        assert f"`{name}" in README


def test_the_readmes_example_finds_both_minima(optunahub, monkeypatch):
    monkeypatch.chdir(ROOT)
    [code], names = re.findall(r"```python\n(.*?)```", README, re.DOTALL), {}
    exec(code, names)
    assert sorted(peak.params["x"] for peak in names["peaks"]) == pytest.approx([-1, 1], abs=0.1)


def test_the_script_finds_all_four_minima(optunahub):
    peaks = runpy.run_path(str(FOLDER / "example.py"), run_name="__main__")["peaks"]
    for minimum in [(3, 2), (-2.805, 3.131), (-3.779, -3.283), (3.584, -1.848)]:
        assert min(math.dist(minimum, (p.params["x"], p.params["y"])) for p in peaks) < 0.3


def test_it_has_what_the_registry_asks_for():
    fields = yaml.safe_load(README.split("---\n")[1])
    texts, lists = ["author", "title", "description", "license"], ["tags", "optuna_versions"]
    assert fields.keys() == {*texts, *lists}
    values = [fields[name] for name in texts] + [item for name in lists for item in fields[name]]
    assert all(isinstance(value, str) and value for value in values)
    assert "sampler" in fields["tags"]
    sections = ["Abstract", "Class or Function Names", "Installation", "Example", "Others"]
    assert re.findall(r"^## (.*)", README, re.MULTILINE) == sections
    licence = (FOLDER / "LICENSE").read_text()
    assert licence == (ROOT / "LICENSE").read_text()
    assert licence.startswith(fields["license"])
    assert Requirement((FOLDER / "requirements.txt").read_text().strip()).name == "optuna-glowworm"
