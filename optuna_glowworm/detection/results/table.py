"""The peaks as rows of text, for the console and for the page."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from optuna_glowworm.detection.results.detector_peak import DetectorPeak, credited

# Each metric's heading, its format, and the sign that makes less better.
METRICS = {
    "mAP": ("mAP", ".3f", -1),
    "AP50": ("AP50", ".3f", -1),
    "AP75": ("AP75", ".3f", -1),
    "latency_ms": ("ms", ".1f", 1),
    "background_sensitivity": ("background", ".0%", 1),
    "light_sensitivity": ("lighting", ".0%", 1),
    "n_parameters": ("size", ",", 1),
}
# By default, a peak is chosen among those within this much mAP of the best.
WITHIN = 0.02
# A much faster detector fairly gives up a third of the mAP. Beyond that it is seldom a choice.
_WEAK_SHARE = 0.6
_WEAK_AP50 = 0.3  # however the others do: it misses most objects, or most of its boxes are false

Rows = list[list[str]]


class Run(Protocol):
    """What the table reads of ``Results``, which prints itself with it."""

    @property
    def peaks(self) -> Sequence[DetectorPeak]: ...

    @property
    def setup(self) -> Mapping[str, Any]: ...


def cost_of(results: Run) -> str:
    """The metric that the run traded against accuracy."""
    return "n_parameters" if results.setup.get("cost") == "size" else "latency_ms"


def cheapest_first(results: Run) -> list[DetectorPeak]:
    return sorted(results.peaks, key=lambda peak: (peak.metrics[cost_of(results)], peak.value))


def leader_of(results: Run) -> DetectorPeak:
    """The most accurate peak that the validation split can vouch for."""
    return max(results.peaks, key=lambda peak: (credited(peak.value, peak.noise), -peak.noise))


def reason_for(chosen: DetectorPeak, results: Run, metric: str, within: float = WITHIN) -> str:
    """Why ``Results.choose`` took this peak."""
    top = max(results.peaks, key=lambda peak: peak.value)
    if chosen.value >= top.value - within:
        return (
            f"the best {metric} of those that can be shown to be within {within:g} of the top val"
        )
    return (
        f"the most accurate that the validation split can vouch for: trial {top.trial} leads it by "
        f"{top.value - chosen.value:.3f}, but that may be luck (noise {top.noise:.3f})"
    )


def is_weak(peak: DetectorPeak, results: Run) -> bool:
    best = max(other.value for other in results.peaks)
    return peak.value < _WEAK_SHARE * best or peak.metrics["AP50"] < _WEAK_AP50


def score_rows(results: Run) -> Rows:
    rows = [["trial", "val", *(heading for heading, _, _ in METRICS.values()), ""]]
    for peak in cheapest_first(results):
        cells = [format(peak.metrics[name], form) for name, (_, form, _) in METRICS.items()]
        rows.append([str(peak.trial), f"{peak.value:.3f}", *cells, "weak" * is_weak(peak, results)])
    return rows


def setting_rows(results: Run) -> Rows:
    settings = {peak.trial: _setting(peak) for peak in cheapest_first(results)}
    names = list(dict.fromkeys(name for setting in settings.values() for name in setting))
    rows = [["trial", *names]]
    for trial, setting in settings.items():
        values = (setting.get(name, "") for name in names)
        rows.append([str(trial), *(f"{v:.3g}" if isinstance(v, float) else str(v) for v in values)])
    return rows


def legend(results: Run) -> list[str]:
    first = "Smallest" if cost_of(results) == "n_parameters" else "Fastest"
    lines = [
        f"{first} first. val: mAP on the validation split, which was tuned. "
        "All else is from the test split.",
        "background, light: share of mAP lost when they change. size: parameters.",
    ]
    if any("from" in _setting(peak) for peak in results.peaks):
        lines.append("from: the trial whose weights it started with, before its own epochs.")
    lines += _gains(results)
    weak = [is_weak(peak, results) for peak in results.peaks]
    if any(weak):
        lines.append(f"weak: under {_WEAK_SHARE:.0%} of the best val, or AP50 under {_WEAK_AP50}.")
    if all(weak):
        lines.append(
            "All are weak: train for longer, on more images, or from --pretrained weights."
        )
    return lines


def as_text(results: Run) -> str:
    if not results.peaks:
        return "No peaks: no trial has been completed."
    tables = map(_aligned, (score_rows(results), setting_rows(results)))
    return "\n\n".join([*tables, "\n".join(legend(results))])


def _gains(results: Run) -> Iterator[str]:
    """What tuning gave over the known setting, and what the validation split cannot show."""
    if not (base := results.setup.get("base")):
        return
    name, cost = f"trial {base['trial']}", cost_of(results)
    if base["is known"]:
        yield f"The known setting is {name}, with a val of {base['value']:.3f}."
    others = [peak for peak in cheapest_first(results) if peak.trial != base["trial"]]
    for peak in others:
        noise = f" (noise {peak.noise:.3f})" * bool(peak.noise)
        share = f", at {peak.metrics[cost] / base[cost]:.0%} of its cost" if base.get(cost) else ""
        gap = peak.value - base["value"]
        yield f"Trial {peak.trial} against {name}: {gap:+.3f} in val{noise}{share}."
    if close := [str(p.trial) for p in others if abs(p.value - base["value"]) < p.noise]:
        yield (
            f"The validation split is too small to tell {name} from {', '.join(close)}: "
            "a gap within the noise may be luck."
        )


def _setting(peak: DetectorPeak) -> dict[str, Any]:
    made: dict[str, Any] = {"image_size": peak.image_size, "epochs": peak.epochs}
    if peak.training and len(peak.training) > 1:
        parent, own = peak.training[-2:]
        if parent["params"] != own["params"]:
            made |= {"epochs": float(own["epochs"]), "from": parent["trial"]}
    return peak.params | {name: value for name, value in made.items() if value is not None}


def _aligned(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)
