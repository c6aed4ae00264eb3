"""Everything that a run shows beside peaks.json: the picture and the page."""

from collections.abc import Sequence

import torch
from torchvision.ops import box_iou

from optuna_glowworm.detection.data.dataset import Sample
from optuna_glowworm.detection.models.detector import Detector
from optuna_glowworm.detection.results.overlay import Objects, examples
from optuna_glowworm.detection.results.page import without_ap, write_page
from optuna_glowworm.detection.results.peaks import DetectorPeak, Results
from optuna_glowworm.detection.results.picture import write_picture

_EXAMPLES = 6
_HIT = 0.5  # IoU


def write_pages(results: Results, detectors: Sequence[Detector], test: Sequence[Sample]) -> None:
    """``detectors`` are those of ``results.peaks``, in their order."""
    samples = examples(test, _EXAMPLES)
    found: dict[int, list[Objects]] = {peak.trial: [] for peak in results.peaks}
    for sample in samples:
        image = sample.open()
        for peak, detector in zip(results.peaks, detectors, strict=True):
            found[peak.trial].append(detector.predict(image))
    write_picture(results, samples, found)
    pairs = zip(results.peaks, detectors, strict=True)
    missed = {peak.trial: _never_found(peak, detector, test) for peak, detector in pairs}
    write_page(results, detectors[0].task.classes, samples, found, missed)


def _never_found(peak: DetectorPeak, detector: Detector, test: Sequence[Sample]) -> list[str]:
    """A class may have a fair AP, and yet none of its boxes reach the detector's least score."""
    hopeless = without_ap(peak)
    sought = set(peak.class_AP or {}).difference(hopeless)
    for sample in test:
        names = [detector.task.classes[label - 1] for label in sample.labels[~sample.crowd]]
        if sought.isdisjoint(names):  # so a good detector sees about one image of each class
            continue
        truths = torch.tensor(sample.boxes[~sample.crowd])
        for name, _, box in detector.predict(sample.open()):
            if name in sought:
                own = truths[[name == other for other in names]]
                if (box_iou(own, torch.tensor([box])) >= _HIT).any():
                    sought.remove(name)
    return sorted([*hopeless, *sought])
