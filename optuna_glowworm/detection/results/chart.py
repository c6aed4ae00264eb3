"""The front as SVG: each peak's accuracy against its cost."""

from collections.abc import Iterator

import numpy as np

from optuna_glowworm.detection.results.markup import Markup, tag
from optuna_glowworm.detection.results.peaks import Results
from optuna_glowworm.detection.results.table import METRICS, cheapest_first, cost_of

_WIDTH, _HEIGHT = 400, 260
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 372, 28, 216
_COSTS = {"latency_ms": "milliseconds for one image", "n_parameters": "parameters"}


def front_chart(results: Results) -> Markup:
    """A line joins the peaks that no cheaper one beats on the validation split."""
    peaks, cost = cheapest_first(results), cost_of(results)
    x_ticks = _ticks(max(peak.metrics[cost] for peak in peaks))
    y_ticks = _ticks(max(max(peak.value, peak.metrics["mAP"]) for peak in peaks))
    marks, front, best = [], [], -1.0
    for peak in peaks:
        x = _along(peak.metrics[cost], x_ticks, _LEFT, _RIGHT)
        val, test = (_along(y, y_ticks, _BOTTOM, _TOP) for y in (peak.value, peak.metrics["mAP"]))
        if peak.value > best:
            front.append(f"{x:.1f},{val:.1f}")
            best = peak.value
        hint = (
            f"trial {peak.trial}: val {peak.value:.3f}, test {peak.metrics['mAP']:.3f}, "
            f"{peak.metrics[cost]:{METRICS[cost][1]}} {_COSTS[cost]}"
        )
        parts = (
            tag("title", hint),
            tag("line", x1=x, x2=x, y1=val, y2=test, class_="pair"),
            tag("circle", cx=x, cy=test, r=4, class_="test"),
            tag("circle", cx=x, cy=val, r=5, class_="val"),
            tag("text", peak.trial, x=x, y=min(val, test) - 10),
        )
        marks.append(tag("a", *parts, href=f"#trial-{peak.trial}"))
    return tag(
        "svg",
        *_axes(x_ticks, y_ticks, _COSTS[cost]),
        tag("polyline", points=" ".join(front)),
        *marks,
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        id="front",
        aria_label=f"mAP against {_COSTS[cost]}",
    )


def _ticks(largest: float) -> list[float]:
    """At most six round steps, from zero to just past ``largest``."""
    largest = largest or 1.0
    steps = 10 ** np.floor(np.log10(largest / 6)) * np.array([1, 2, 5, 10, 20])
    step = steps[steps * 6 > largest][0]
    return (step * np.arange(largest // step + 2)).tolist()


def _along(value: float, ticks: list[float], start: float, end: float) -> float:
    return start + (end - start) * value / ticks[-1]


def _axes(x_ticks: list[float], y_ticks: list[float], x_name: str) -> Iterator[Markup]:
    for value in x_ticks:
        x = _along(value, x_ticks, _LEFT, _RIGHT)
        yield tag("line", x1=x, x2=x, y1=_TOP, y2=_BOTTOM)
        yield tag("text", f"{value:,.10g}", x=x, y=_BOTTOM + 18)
    for value in y_ticks:
        y = _along(value, y_ticks, _BOTTOM, _TOP)
        yield tag("line", x1=_LEFT, x2=_RIGHT, y1=y, y2=y)
        yield tag("text", f"{value:.3g}", x=_LEFT - 24, y=y + 4)
    yield tag("text", x_name, x=(_LEFT + _RIGHT) / 2, y=_HEIGHT - 8)
    yield tag("text", "mAP", x=_LEFT - 24, y=_TOP - 14)
