"""report.html: one file, with no script and nothing to fetch."""

import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from optuna_glowworm.detection.data.dataset import Sample
from optuna_glowworm.detection.models.builtin import BY_NAME
from optuna_glowworm.detection.results import table
from optuna_glowworm.detection.results.chart import front_chart
from optuna_glowworm.detection.results.gallery import figures, image_store
from optuna_glowworm.detection.results.markup import Markup, data_url, tag
from optuna_glowworm.detection.results.overlay import Objects
from optuna_glowworm.detection.results.peaks import PICTURE_FILE, REPORT_FILE, DetectorPeak, Results
from optuna_glowworm.detection.stored import writing

PROGRAM = "glowworm-detect"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_RUN_AGAIN = "Run the tuning command again, with its data, to add this."


def write_page(
    results: Results,
    classes: Sequence[str] = (),
    samples: Sequence[Sample] = (),
    found: Mapping[int, Sequence[Objects]] | None = None,
    missed: Mapping[int, Collection[str]] | None = None,
) -> Path:
    """``found`` holds what each trial detects in ``samples``. Without, the run's picture serves.

    ``missed`` holds the classes that each trial never finds. Without, those with no AP serve.
    """
    missed = missed or {peak.trial: without_ap(peak) for peak in results.peaks}
    title = f"Detectors of {results.folder.resolve().name}"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(Path(__file__).with_name("page.css").read_text("utf-8"))),
    )
    body = tag(
        "body",
        tag("h1", title),
        _recommendation(results, missed),
        *_overview(results),
        tag("h2", "AP of each class"),
        *_class_scores(results, missed),
        tag("h2", "Detections and export"),
        _note(
            "Blue: labelled. Orange: detected. The test images were chosen blind to the results."
        ),
        *([image_store(samples, classes)] if found else _stored_picture(results)),
        *(
            _section(
                peak, results, figures(samples, found[peak.trial], classes) if found else iter(())
            )
            for peak in table.cheapest_first(results)
        ),
    )
    path = results.folder / REPORT_FILE
    with writing(path) as scratch:
        # A file's name may hold bytes that are no text.
        page = f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return path


def without_ap(peak: DetectorPeak) -> list[str]:
    return [name for name, ap in (peak.class_AP or {}).items() if ap == 0]


def _recommendation(results: Results, missed: Mapping[int, Collection[str]]) -> Markup:
    peak = results.choose()
    doubts = list(results.setup.get("leaks", ()))
    if missed[peak.trial]:
        doubts.append(f"In the test images it never finds: {', '.join(missed[peak.trial])}.")
    return tag(
        "div",
        tag("h2", f"Recommended: trial {peak.trial}"),
        tag(
            "p",
            f"{_summary(peak, results)}, {table.reason_for(peak, results, 'latency')}. ",
            tag("a", "See its detections.", href=f"#trial-{peak.trial}"),
        ),
        *(tag("p", doubt, class_="warning") for doubt in doubts),
        _export_command(peak, results),
        id="recommended",
    )


def _overview(results: Results) -> Iterator[Markup]:
    setup = results.setup
    # The data and the splits end in a digest, which tells a reader nothing.
    facts = (str(setup[key]).partition(" [")[0] for key in ("model", "data", "splits"))
    yield tag("p", "{} on {} ({}).".format(*facts))
    if notes := setup.get("notes"):
        yield tag("ul", *(tag("li", note) for note in notes), class_="note")
    yield tag("h2", "The front")
    yield front_chart(results)
    yield _note("Dots: validation split. Rings: test split. Numbers: trials.")
    yield tag("h2", "The peaks")
    yield _table(table.score_rows(results), "scores", cards=True)
    yield from map(_note, table.legend(results))
    yield _table(table.setting_rows(results), "settings", cards=True)


def _class_scores(results: Results, missed: Mapping[int, Collection[str]]) -> Iterator[Markup]:
    peaks = table.cheapest_first(results)
    names = dict.fromkeys(name for peak in peaks for name in peak.class_AP or {})
    if not names:
        yield _note(_RUN_AGAIN)
        return

    def cell(peak: DetectorPeak, name: str) -> str:
        text = f"{peak.class_AP[name]:.3f}" if peak.class_AP and name in peak.class_AP else "-"
        return tag("mark", f"{text} never found") if name in missed[peak.trial] else text

    rows = [[name, *(cell(peak, name) for peak in peaks)] for name in names]
    yield _table([["class", *(f"trial {peak.trial}" for peak in peaks)], *rows], "classes")
    yield _note("Over IoU 0.5 to 0.95, for the classes that have boxes in the test split.")
    if any(missed.values()):
        yield _note("AP also counts guesses that score too low for the detector to return them.")


def _stored_picture(results: Results) -> list[Markup]:
    path = results.folder / PICTURE_FILE
    if not path.is_file():
        return [_note(_RUN_AGAIN)]
    return [tag("img", src=data_url(path.read_bytes(), "image/png"), alt="the peaks' detections")]


def _section(peak: DetectorPeak, results: Results, pictures: Iterator[Markup]) -> Markup:
    return tag(
        "section",
        tag("h3", f"Trial {peak.trial}: {_summary(peak, results)}"),
        _export_command(peak, results),
        tag("div", *pictures, class_="gallery"),
        id=f"trial-{peak.trial}",
    )


def _summary(peak: DetectorPeak, results: Results) -> str:
    weak = " (weak)" * table.is_weak(peak, results)
    return f"{peak.metrics['latency_ms']:.1f} ms, test mAP {peak.metrics['mAP']:.3f}{weak}"


def _export_command(peak: DetectorPeak, results: Results) -> Markup:
    # Only the script that tuned a user's own recipe can build its model.
    program = [PROGRAM] if results.setup["model"] in BY_NAME else ["python", "YOUR_SCRIPT.py"]
    command = [*program, "export", str(results.folder.resolve()), "--trial", str(peak.trial)]
    return tag("pre", tag("code", shlex.join(command)))


def _table(rows: table.Rows, name: str, *, cards: bool = False) -> Markup:
    """With ``cards``, a narrow screen shows each row as a card, with a heading over each value."""
    headings = [{"data_heading": heading} if cards else {} for heading in rows[0]]
    head = tag("thead", tag("tr", *(tag("th", cell) for cell in rows[0])))
    body = (
        tag(
            "tr", *(tag("td", cell, **heading) for cell, heading in zip(row, headings, strict=True))
        )
        for row in rows[1:]
    )
    whole = tag("table", head, tag("tbody", *body), id=name, class_="cards" * cards)
    return tag("div", whole, class_="wide")


def _note(text: str) -> Markup:
    return tag("p", text, class_="note")
