"""Training, validation and test splits: those that came with the data, and the rest made here."""

import hashlib
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from optuna_glowworm.detection.data.dataset import SPLITS, DetectionData, Sample
from optuna_glowworm.detection.errors import DetectionError

_SHARES = {"train": 0.6, "val": 0.2, "test": 0.2}
_ROBOFLOW_COPY = re.compile(r"(_[A-Za-z]+)?\.rf\.\w+$")


@dataclass(frozen=True)
class Splits:
    samples: dict[str, list[Sample]]
    notes: list[str]

    def __str__(self) -> str:
        return ", ".join(f"{len(self.samples[name])} {name}" for name in SPLITS)

    def fingerprint(self) -> str:
        members = [[sample.digest for sample in self.samples[name]] for name in SPLITS]
        return hashlib.sha256(repr(members).encode()).hexdigest()[:12]


def split_data(data: DetectionData, group_by: str | None = None) -> Splits:
    """Three splits that each have boxes. No seed enters, so all studies of a set are comparable."""
    groups = {sample: _group_of(sample, group_by) for sample in data.samples}
    given = {name: [s for s in data.samples if s.split == name] for name in SPLITS}
    loose = [s for s in data.samples if s.split is None]
    notes = []

    for name in SPLITS[1:]:
        if given[name] and not _has_boxes(given[name]):
            notes.append(f"the given {name} split has no boxes, so its images are left out")
            given[name] = []
    if group_by and _straddle(given, groups):
        notes.append(f"the given splits part images of one {group_by}, so they are made anew")
    elif _has_boxes(given["train"] + loose):
        if loose and any(given.values()):
            notes.append(f"{len(loose)} images in no given split are used for training")
        held_out = {groups[s] for name in SPLITS[1:] for s in given[name]} if group_by else set()
        if not held_out.intersection(groups[s] for s in loose):
            missing = [name for name in SPLITS[1:] if not given[name]]
            if len(missing) == 1:
                notes.append(f"no {missing[0]} split came with the data, so one is cut from train")
            given |= _divide(given["train"] + loose, ["train", *missing], groups)
            return _checked(given, notes, group_by, data)
    pool = [s for samples in given.values() for s in samples] + loose
    return _checked(_divide(pool, list(SPLITS), groups), notes, group_by, data)


def _group_of(sample: Sample, field: str | None) -> str:
    # Roboflow's augmented copies of one photo differ only in a suffix, and belong together.
    stem = _ROBOFLOW_COPY.sub("", sample.path.stem)
    if field is None:
        return f"{stem}/{sample.path.parent}"
    fields = {
        "prefix": re.sub(r"\d+$", "", stem),
        **sample.fields,
        "folder": sample.fields.get("folder", str(sample.path.parent)),
    }
    if field not in fields:
        raise DetectionError(
            f"{sample.path} has no field {field!r} to group by; it has {', '.join(sorted(fields))}"
        )
    return fields[field]


def _has_boxes(samples: list[Sample]) -> bool:
    return any(sample.n_boxes for sample in samples)


def _straddle(splits: dict[str, list[Sample]], groups: dict[Sample, str]) -> bool:
    places = {(groups[sample], name) for name, samples in splits.items() for sample in samples}
    return len(places) > len({group for group, _ in places})


def _divide(
    samples: list[Sample], names: list[str], groups: dict[Sample, str]
) -> dict[str, list[Sample]]:
    """Deal out whole groups, rarest class first, each to the split that lacks its class most."""
    members: dict[str, list[Sample]] = defaultdict(list)
    for sample in samples:
        members[groups[sample]].append(sample)
    frequency = Counter(label for s in samples for label in set(s.labels[~s.crowd].tolist()))

    def rarest_class(group: list[Sample]) -> tuple[float, int]:
        labels = (label for s in group for label in s.labels[~s.crowd].tolist())
        return min(((frequency[label], label) for label in labels), default=(float("inf"), 0))

    dealt: dict[str, list[Sample]] = {name: [] for name in names}
    counts: Counter[tuple[str, int]] = Counter()
    n_with_boxes = sum(map(_has_boxes, members.values()))
    # The digests shuffle the groups, the same way wherever the folder is.
    for group in sorted(members.values(), key=lambda g: (rarest_class(g), -len(g), g[0].digest)):
        label = rarest_class(group)[1]
        empty = [name for name in names if not dealt[name]]
        choices = empty if 0 < n_with_boxes <= len(empty) else names
        name = min(choices, key=lambda n: (counts[n, label] + len(group) / 2) / _SHARES[n])
        dealt[name] += group
        counts[name, label] += len(group)
        n_with_boxes -= 1
    return dealt


def _checked(
    splits: dict[str, list[Sample]], notes: list[str], group_by: str | None, data: DetectionData
) -> Splits:
    if not all(map(_has_boxes, splits.values())):
        unit = f"values of {group_by!r}" if group_by else "images"
        raise DetectionError(
            f"too few {unit} have boxes: the training, validation and test splits each need one"
        )
    for name, samples in splits.items():
        present = {label for s in samples for label in s.labels[~s.crowd].tolist()}
        if absent := [c for label, c in enumerate(data.classes, 1) if label not in present]:
            notes.append(f"the {name} split has no box of: {', '.join(absent)}")
    if group_by is None and all("video" in s.fields and not s.split for s in data.samples):
        notes.append("frames of one video may be in different splits; group by 'video' to stop it")
    return Splits(splits, notes)
