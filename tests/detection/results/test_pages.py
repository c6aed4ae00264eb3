import shlex
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PIL import Image

from optuna_glowworm.detection import Detector, Task, load_results
from optuna_glowworm.detection.results.overlay import examples, marks
from optuna_glowworm.detection.results.page import write_page
from optuna_glowworm.detection.results.pages import write_pages
from tests.detection.results.browser import ask, needs_chromium
from tests.detection.toy import RUN_V1, Fixed, tune

CLASSES = ("<script>document.title='x'</script>", '"><b>a&amp;b</b>', "鳥\nДж")
FILE_NAME = "<img src=x onerror=alert(1)> & 'é'.bmp"
QUESTION = """page => {
    const all = selector => [...page.querySelectorAll(selector)];
    const texts = selector => all(selector).map(node => node.textContent);
    const edges = node => (r => [r.left, r.top, r.right, r.bottom])(node.getBoundingClientRect());
    return {
        title: page.title,
        intruders: all("script, b, img").length,
        links: all("[href], [src]").map(n => n.getAttribute("href") ?? n.getAttribute("src")),
        trials: texts("#scores td:first-child"),
        classes: all("#classes tbody tr").map(row => [...row.cells].map(c => c.textContent)),
        dots: all("#front .val").map(edges),
        captions: texts("figcaption div"),
        commands: texts("section code"),
        images: all("figure use").map(edges),
        labels: all("figure text").map(edges),
        opening: page.querySelector("h1 + *").textContent,
        scrolled: all(".wide").map(node => node.scrollWidth - node.clientWidth),
        chartLetters: all("#front text").map(node => node.getBoundingClientRect().height),
        overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    };
}"""


def overlap(a, b, slack=0):
    return min(a[2], b[2]) - max(a[0], b[0]) > slack and min(a[3], b[3]) - max(a[1], b[1]) > slack


@needs_chromium
def test_the_page_in_a_browser(squares, tmp_path):
    stored = load_results(RUN_V1)
    [peak] = stored.peaks
    peaks = tuple(
        replace(
            peak,
            trial=trial,
            value=value,
            metrics=peak.metrics | {"latency_ms": ms},
            class_AP=dict.fromkeys(CLASSES, value),
        )
        for trial, value, ms in [(7, 0.7, 9.0), (3, 0.6, 4.0), (5, 0.5, 1.5)]
    )
    setup = stored.setup | {"leaks": ["<b>3 images leak"], "notes": ["<b>a note"]}
    results = replace(stored, peaks=peaks, setup=setup, folder=tmp_path / "it's $HOME; <b>")
    sample = replace(squares.samples[0], path=tmp_path / FILE_NAME)
    shutil.copy(squares.samples[0].path, sample.path)
    task = Task(classes=CLASSES, image_size=64, small_box=8, large_box=40)
    crowd = [(10 + 5 * n, 12, 16 + 5 * n, 20, 0.9, n + 1) for n in range(3)]
    write_pages(results, [Detector(Fixed(crowd), {}, task, 0.5)] * 3, [sample])

    seen = ask(results.folder / "report.html", QUESTION, tmp_path / "elsewhere", width=375)
    assert seen["title"] == "Detectors of it's $HOME; <b>"
    assert seen["intruders"] == 0
    assert all(link.startswith(("#", "data:")) for link in seen["links"])
    assert seen["trials"] == ["5", "3", "7"]
    cells = [f"{ap} never found" for ap in ("0.500", "0.600", "0.700")]
    assert seen["classes"] == [[name, *cells] for name in CLASSES]
    assert seen["opening"].startswith("Recommended: trial 7")
    assert "<b>3 images leak" in seen["opening"]
    assert seen["scrolled"] == [0, 0, 0]
    assert min(seen["chartLetters"]) >= 11
    assert (np.diff(np.array(seen["dots"])[:, :2], axis=0) * [1, -1] > 0).sum() == 4
    assert seen["captions"] == [FILE_NAME] * 3
    assert shlex.split(seen["commands"][0])[1:] == ["export", str(results.folder), "--trial", "5"]
    assert [right - left > 250 for left, _, right, _ in seen["images"]] == [True] * 3
    assert len(seen["labels"]) == 9
    assert not any(overlap(a, b, slack=2) for a, b in combinations(seen["labels"], 2))
    assert seen["overflow"] == 0


def test_a_run_writes_its_picture_and_its_page(squares, tmp_path):
    [peak] = tune(squares, tmp_path, n_trials=1).peaks
    assert peak.class_AP == {"square": pytest.approx(peak.metrics["mAP"])}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"<td>square</td><td>{peak.metrics['mAP']:.3f}</td>" in page
    assert "python YOUR_SCRIPT.py export" in page
    with Image.open(tmp_path / "detections.png") as picture:
        assert (255, 157, 0) in {colour for _, colour in picture.getcolors(1 << 20)}


def test_the_page_opens_with_the_chosen_peak_its_leaks_and_what_it_misses(squares, tmp_path):
    stored, names = load_results(RUN_V1), ("found", "faint", "astray", "unseen")
    peak = replace(stored.peaks[0], class_AP=dict(zip(names, (0.9, 0.8, 0.1, 0.0), strict=True)))
    setup = stored.setup | {"leaks": ["3 images leak"], "notes": ["2 boxes were clipped"]}
    results = replace(stored, peaks=(peak,), setup=setup, folder=tmp_path)
    boxes = np.array([[20.0 * n, 0, 20 * n + 10, 10] for n in range(4)])
    labels = {"labels": np.arange(1, 5), "crowd": np.zeros(4, bool)}
    model = Fixed([(0, 0, 10, 10, 0.9, 1), (20, 0, 30, 10, 0.2, 2), (40, 50, 50, 60, 0.9, 3)])
    task = Task(classes=names, image_size=128, small_box=8, large_box=40)
    sample = replace(squares.samples[0], boxes=boxes, **labels)
    write_pages(results, [Detector(model, {}, task, 0.5)], [sample])
    opening, rest = (tmp_path / "report.html").read_text("utf-8").split("<h2>The front")
    wanted = ("Recommended: trial 0", "3 images leak", "clipped", "finds: astray, faint, unseen.")
    assert [part for part in wanted if part not in opening] == []
    assert rest.count("never found</mark>") == 3
    # Without the data, only an AP of zero tells.
    assert "never finds: unseen." in write_page(results).read_text("utf-8")


def test_labels_stay_apart_and_on_the_image_however_crowded():
    corners = np.random.default_rng(0).uniform(0, 190, (80, 2))
    objects = [("bird", 0.5, (x, y, x + 10, y + 10)) for x, y in corners]
    laid_out = marks(objects, 1.0, (200, 200), lambda text: 6.0 * len(text))
    places = [mark.place for mark in laid_out if mark.place]
    assert len(laid_out) == 80
    assert len(places) > 15
    assert not any(overlap(a, b) for a, b in combinations(places, 2))
    assert 0 <= np.min(places) <= np.max(places) <= 200


def test_the_examples_include_a_rare_class(squares):
    samples = list(squares.samples)
    samples[4] = replace(samples[4], labels=samples[4].labels + 1)
    chosen = examples(samples, 3)
    assert len(set(chosen)) == 3
    assert samples[4] in chosen
