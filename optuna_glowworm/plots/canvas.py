"""The look that the plots share. matplotlib is loaded only when something is drawn."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from optuna_glowworm.peaks import Peak

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "0.75"
# matplotlib's default colours, less the grey that the other trials wear.
_COLOURS = [f"C{number}" for number in (0, 1, 2, 3, 4, 5, 6, 8, 9)]
_LONGEST_LABEL = 40


def axes_or_new(ax: Axes | None, width: float = 7.5) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: run `pip install matplotlib`.") from error
    return pyplot.subplots(figsize=(width, 4.8), layout="constrained")[1]


def literal(value: Any) -> str:
    """A short label that matplotlib will not read as mathematics."""
    if isinstance(value, float):
        text = f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    else:
        text = " ".join(str(value).split())
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL // 2]}…{text[-_LONGEST_LABEL // 2 :]}"
    return text.replace("$", r"\$")


def colour(rank: int) -> str:
    return _COLOURS[rank % len(_COLOURS)]


def stands_out(peak: Peak) -> bool:
    """Whether it is a summit or on the front, and neither weak nor a copy."""
    return peak.kind in ("summit", "front")


def peak_label(rank: int, peak: Peak) -> str:
    values = "; ".join(map(literal, peak.values))
    return f"{rank + 1}: {values}" + ("" if stands_out(peak) else f" ({peak.kind})")


def add_legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(title="Peak", loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def mark_peaks(
    ax: Axes, peaks: Sequence[Peak], places: Iterable[Sequence[float]], numbered: bool = True
) -> None:
    """A numbered star for each that stands out, and a diamond for the others. NaN is left out."""
    for rank, (peak, (x, y)) in enumerate(zip(peaks, places, strict=True)):
        if x != x or y != y:
            continue
        marker, size = ("*", 320) if stands_out(peak) else ("D", 80)
        label = peak_label(rank, peak)
        ax.scatter(x, y, size, colour(rank), marker=marker, edgecolors="k", label=label, zorder=4)
        box = {"boxstyle": "round,pad=0.12", "color": "w", "alpha": 0.8, "linewidth": 0}
        offset: dict[str, Any] = {"xytext": (9, 8), "textcoords": "offset points"}
        if numbered:
            ax.annotate(str(rank + 1), (x, y), weight="bold", bbox=box, zorder=5, **offset)
    add_legend(ax)
