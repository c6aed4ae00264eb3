"""export, predict and report, on a run that the first release stored."""

import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import onnxruntime
import pytest
from PIL import Image

from optuna_glowworm.detection import load_results, main
from optuna_glowworm.detection.results.page import PROGRAM
from tests.detection.toy import ONE_FCOS, RUN_V1, TOY, tune


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(RUN_V1, tmp_path / "run")


@pytest.fixture
def images(squares, tmp_path):
    folder = tmp_path / "images"
    (folder / "day 2").mkdir(parents=True)
    shutil.copy(squares.samples[7].path, folder / "day 2" / "é.BMP")
    Image.new("L", (50, 80), 30).save(folder / "empty.png")
    (folder / "notes.txt").write_text("no image")
    return folder


def command(*words, **options):
    return main(argv=[str(word) for word in words], **options)


def test_predict_prints_a_line_for_each_image_and_draws_it(run, images, tmp_path, capsys):
    assert command("predict", run, images, "--min-score=0.3", "--draw", tmp_path / "drawn") == 0
    lines = {line["image"]: line for line in map(json.loads, capsys.readouterr().out.splitlines())}
    assert lines.pop("empty.png") == {
        "image": "empty.png",
        "width": 50,
        "height": 80,
        "objects": [],
    }
    [(name, line)] = lines.items()
    found = load_results(run).peaks[0].load().predict(images / name, min_score=0.3)
    assert found
    assert [(o["label"], tuple(o["box"])) for o in line["objects"]] == [f[::2] for f in found]
    assert (tmp_path / "drawn" / "day 2" / "é.BMP.jpg").is_file()


def test_predict_goes_on_past_a_broken_image(run, images, tmp_path, capsys):
    (images / "broken.jpg").write_text("cut short")
    out = tmp_path / "new" / "found.jsonl"
    assert command("predict", run / "weights" / "trial-0.pt", images, "--out", out) == 1
    assert len(out.read_text().splitlines()) == 2
    assert "broken.jpg" in capsys.readouterr().err


def test_predict_names_an_image_whose_format_it_cannot_read(run, images, capsys):
    (images / "phone.HEIC").write_text("ftypheic")
    assert command("predict", run, images) == 1
    assert "phone.HEIC (no image of a known format" in capsys.readouterr().err


def test_long_names_are_drawn_apart(run, tmp_path):
    names = ["a" * 243, "a" * 251, "a" * 250 + "b", "猫" * 83, "z"]
    (tmp_path / "in").mkdir()
    for name in names:
        Image.new("RGB", (8, 8)).save(tmp_path / "in" / f"{name}.png")
    assert command("predict", run, tmp_path / "in", "--draw", tmp_path / "drawn") == 0
    assert len(list((tmp_path / "drawn").glob("*.jpg"))) == len(names)
    assert (tmp_path / "drawn" / f"{names[0]}.png.jpg").exists()


def test_predict_goes_on_past_a_picture_that_cannot_be_written(run, images, tmp_path, capsys):
    (tmp_path / "drawn" / "empty.png.jpg").mkdir(parents=True)
    assert command("predict", run, images, "--draw", tmp_path / "drawn") == 1
    said = capsys.readouterr()
    assert len(said.out.splitlines()) == 2
    assert "warning: cannot write" in said.err
    assert (tmp_path / "drawn" / "day 2" / "é.BMP.jpg").is_file()


def test_export_writes_the_peaks_beside_their_weights(run, capsys):
    assert command("export", run) == 0
    path = run / "weights" / "trial-0.onnx"
    assert str(path) in capsys.readouterr().out
    assert [one.name for one in onnxruntime.InferenceSession(path).get_inputs()] == ["image"]


def test_the_export_flag_is_checked_before_tuning_and_exports_after(squares_folder, tmp_path):
    flags = ["--data", squares_folder, "--out", tmp_path / "run", "--trials=1", "--epochs=1"]
    flags += ["--image-size=64", "--export"]
    assert command(*flags, tmp_path / "model.txt", recipe=ONE_FCOS) == 2
    assert not (tmp_path / "run").exists()
    assert command(*flags, tmp_path / "model.onnx", recipe=ONE_FCOS) == 0
    assert onnxruntime.InferenceSession(tmp_path / "model.onnx").get_outputs()[0].name == "boxes"


def test_a_run_without_a_report_gets_one_and_keeps_it(run, capsys):
    Image.new("RGB", (8, 8)).save(run / "detections.png")
    assert command("report", run) == 0
    printed = capsys.readouterr().out
    assert "0.744" in printed
    assert "Recommended: trial 0" in printed
    page = (run / "report.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("0.744", "data:image/png", f"{PROGRAM} export"))
    (run / "report.html").write_text("a fuller one")
    assert command("report", run) == 0
    assert (run / "report.html").read_text() == "a fuller one"


def test_an_own_recipe_needs_its_own_script(squares, images, tmp_path, capsys):
    tune(squares, tmp_path / "toy", n_trials=1)
    assert command("predict", tmp_path / "toy", images, recipe=TOY) == 0
    assert command("predict", tmp_path / "toy", images) == 2
    assert "script that tuned it" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("export run --trial 9", "choose from 0"),
        ("export run/weights/trial-0.pt --trial 0", "needs the run's folder"),
        ("export run --out run/weights/trial-0.pt", "ends in .onnx"),
        ("export images", "holds no peaks.json"),
        ("report run/weights/trial-0.pt", "not a run's folder"),
        ("predict images/empty.png run", "not a run's folder"),
        ("predict images/notes.txt run", "not a run's folder"),
        ("predict run absent", "does not exist"),
        ("predict run run/weights", "holds no images"),
        ("predict run images --draw images/drawn", "go outside it"),
        ("predict run images --draw images/../run/peaks.json", "cannot write"),
        ("predict run images --out run/peaks.json", "ends in .jsonl"),
    ],
)
def test_bad_input_is_named(words, message, run, images, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert command(*words.split()) == 2
    assert message in capsys.readouterr().err


def test_the_console_script_is_the_command_line():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert resolve_name(project["scripts"][PROGRAM])(argv=["report", "absent"]) == 2


def test_without_the_extra_the_command_says_one_line():
    script = (
        "import sys; sys.modules.update(torchvision=None, PIL=None, yaml=None)\n"
        "from optuna_glowworm.detection import main; sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert line.endswith("needs torchvision, PIL, yaml: pip install 'optuna-glowworm[detection]'")
    assert done.returncode == 2


def test_without_the_extra_an_import_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "yaml", None)
    with pytest.raises(ImportError, match=r"needs yaml: pip install .*\[detection\]"):
        from optuna_glowworm.detection import read_data  # noqa: F401
