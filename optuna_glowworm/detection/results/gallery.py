"""The peaks' detections as SVG. Each image is held once, however many peaks are drawn on it."""

import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from unicodedata import east_asian_width

from PIL import Image

from optuna_glowworm.detection.data.dataset import Sample
from optuna_glowworm.detection.data.images import fit, fitted_size
from optuna_glowworm.detection.results.markup import Markup, data_url, tag
from optuna_glowworm.detection.results.overlay import FOUND, TRUTH, Objects, marks

_SIDE = 340  # as the page shows it
_STORED_SIDE = 2 * _SIDE  # sharp on a dense screen, or when zoomed
_LETTER = 6.6  # the width of one in the labels' font


def image_store(samples: Sequence[Sample], classes: Sequence[str]) -> Markup:
    """The images with their labelled boxes, unseen until :func:`figures` refers to them."""
    groups = (tag("g", *_labelled(s, classes), id=f"image-{n}") for n, s in enumerate(samples))
    return tag("svg", tag("defs", *groups), class_="store", aria_hidden="true")


def figures(
    samples: Sequence[Sample], found: Sequence[Objects], classes: Sequence[str]
) -> Iterator[Markup]:
    for number, (sample, objects) in enumerate(zip(samples, found, strict=True)):
        width, height = fitted_size(sample.width, sample.height, _SIDE)
        picture = tag(
            "svg",
            tag("use", href=f"#image-{number}"),
            *_detected(objects, width / sample.width, (width, height)),
            viewBox=f"0 0 {width} {height}",
        )
        truth = _counted(classes[label - 1] for label in sample.labels[~sample.crowd])
        counts = f"Labelled: {truth}. Detected: {_counted(name for name, _, _ in objects)}."
        yield tag("figure", picture, tag("figcaption", tag("div", sample.path.name), counts))


def _counted(names: Iterable[str]) -> str:
    return ", ".join(f"{n} {name}" for name, n in sorted(Counter(names).items())) or "nothing"


def _labelled(sample: Sample, classes: Sequence[str]) -> Iterator[Markup]:
    image = sample.open()
    jpeg = io.BytesIO()
    Image.fromarray(fit(image, min(_STORED_SIDE, max(image.size)))).save(jpeg, "JPEG", quality=85)
    width, height = fitted_size(*image.size, _SIDE)
    yield tag("image", href=data_url(jpeg.getvalue(), "image/jpeg"), width=width, height=height)
    for box, label in zip(sample.boxes[~sample.crowd], sample.labels[~sample.crowd], strict=True):
        hint = tag("title", f"labelled: {classes[label - 1]}")
        yield _rect((box * width / sample.width).tolist(), hint, stroke=TRUTH, class_="box")


def _detected(objects: Objects, scale: float, size: tuple[int, int]) -> Iterator[Markup]:
    drawn = marks(objects, scale, size, _width_of)
    for (name, score, _), mark in zip(objects, drawn, strict=True):
        yield _rect(mark.box, tag("title", f"{name} {score:.2f}"), stroke=FOUND, class_="box")
    for _, text, place in drawn:
        if place:
            left, _, right, bottom = place
            yield _rect(place, class_="label")
            # The length is forced, since the reader's font is not known.
            fitted = {"textLength": right - left - 4, "lengthAdjust": "spacingAndGlyphs"}
            yield tag("text", text, x=left + 2, y=bottom - 3, fill=FOUND, **fitted)


def _width_of(text: str) -> float:
    return _LETTER * sum(1.7 if east_asian_width(letter) in "WF" else 1 for letter in text) + 4


def _rect(box: Sequence[float], *children: Markup, **attributes: object) -> Markup:
    left, top, right, bottom = box
    size = {"width": right - left, "height": bottom - top}
    return tag("rect", *children, x=left, y=top, **size, **attributes)
