"""Training, validation and test splits: those that came with the data, and the rest made here."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from optuna_glowworm.detection.data import dealing
from optuna_glowworm.detection.data.copies import find_copies
from optuna_glowworm.detection.data.dataset import SPLITS, DetectionData, Sample
from optuna_glowworm.detection.data.dealing import Dealt, has_boxes, is_usable
from optuna_glowworm.detection.data.groups import grouped, joined
from optuna_glowworm.detection.data.leaks import leak_notes
from optuna_glowworm.detection.data.videos import VIDEO_FIELDS, find_videos, last_number
from optuna_glowworm.detection.errors import DetectionError

_ROBOFLOW_COPY = re.compile(r"(_[A-Za-z]+)?\.rf\.\w+$")


@dataclass(frozen=True)
class Splits:
    samples: dict[str, list[Sample]]
    notes: list[str]
    leaks: Sequence[str] = ()  # those of the notes that say that scores will be too high

    def __str__(self) -> str:
        return ", ".join(f"{len(self.samples[name])} {name}" for name in SPLITS)

    def fingerprint(self) -> str:
        members = [[sample.digest for sample in self.samples[name]] for name in SPLITS]
        return hashlib.sha256(repr(members).encode()).hexdigest()[:12]


def split_data(
    data: DetectionData,
    group_by: str | None = None,
    *,
    resplit: bool = False,
    find_related: bool = True,
) -> Splits:
    """Three splits that each have boxes. No seed enters, so all studies of a set are comparable.

    ``resplit`` sets aside the splits that came with the data. ``find_related`` keeps the copies of
    a photo, and the frames of a video, together.
    """
    groups = {sample: _group_of(sample, group_by) for sample in data.samples}
    videos = find_videos(data.samples) if find_related else []
    copies = find_copies(data.samples, videos) if find_related else []
    if find_related and group_by and _may_be_cut(group_by, groups):
        in_order = sorted(groups, key=lambda s: last_number(_ROBOFLOW_COPY.sub("", s.path.stem)))
        videos = list(grouped(in_order, groups.__getitem__).values())

    def divide(samples: list[Sample], names: list[str]) -> Dealt:
        plain = list(grouped(samples, groups.__getitem__).values())
        if not (copies or videos):
            return dealing.deal(plain, names)
        whole = dealing.deal(
            joined(samples, [*plain, *copies, *([] if group_by else videos)]), names
        )
        if is_usable(whole) if group_by else dealing.is_balanced(whole):
            return whole
        ways = [whole]
        if not group_by or _may_be_cut(group_by, groups):
            ways.insert(0, dealing.deal_stretches(samples, names, copies, videos))
            ways.append(dealing.deal_stretches(samples, names, [], videos))
        ways.append(
            dealing.deal(plain, names)
        )  # splits that leak, and say so, serve better than none
        return next(filter(is_usable, ways), whole)

    notes: list[str] = []
    kept = None if resplit else _complete(data.samples, groups, group_by, divide, notes)
    splits = kept or divide(_pool(data.samples, resplit), list(SPLITS))
    _check(splits, notes, group_by, data)
    is_given = kept and any(sample.split for sample in data.samples)
    fix = "; --resplit (resplit=True) makes new splits that keep them together" if is_given else ""
    together, leaks = leak_notes(splits, copies, videos, fix)
    return Splits(splits, [*notes, *leaks, *together], leaks)


def _given(samples: Sequence[Sample]) -> Dealt:
    return {name: [sample for sample in samples if sample.split == name] for name in SPLITS}


def _pool(samples: Sequence[Sample], resplit: bool) -> list[Sample]:
    if resplit:
        return list(samples)
    parts = (part for name, part in _given(samples).items() if name == "train" or has_boxes(part))
    return [s for part in parts for s in part] + [s for s in samples if s.split is None]


def _complete(
    samples: Sequence[Sample],
    groups: dict[Sample, str],
    group_by: str | None,
    divide: Callable[[list[Sample], list[str]], Dealt],
    notes: list[str],
) -> Dealt | None:
    """The given splits, with the missing ones cut from train, or None if they cannot be kept."""
    given = _given(samples)
    loose = [sample for sample in samples if sample.split is None]
    for name in SPLITS[1:]:
        if given[name] and not has_boxes(given[name]):
            notes.append(f"the given {name} split has no boxes, so its images are left out")
            given[name] = []
    if group_by and _straddle(given, groups):
        notes.append(f"the given splits part images of one {group_by}, so they are made anew")
        return None
    held_out = {groups[s] for name in SPLITS[1:] for s in given[name]} if group_by else set()
    if not has_boxes(given["train"] + loose) or held_out.intersection(groups[s] for s in loose):
        return None
    if loose and any(given.values()):
        notes.append(f"{len(loose)} images in no given split are used for training")
    missing = [name for name in SPLITS[1:] if not given[name]]
    if len(missing) == 1:
        notes.append(f"no {missing[0]} split came with the data, so one is cut from train")
    return given | divide(given["train"] + loose, ["train", *missing])


def _may_be_cut(field: str, groups: dict[Sample, str]) -> bool:
    """Whether the groups are too few to deal, and are videos, unlike patients or sites."""
    n_groups = len({group for sample, group in groups.items() if sample.n_boxes})
    if field == "prefix":
        return n_groups < len(SPLITS)
    return n_groups == 1 and field in (*VIDEO_FIELDS, "folder")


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


def _straddle(splits: dict[str, list[Sample]], groups: dict[Sample, str]) -> bool:
    places = {(groups[sample], name) for name, samples in splits.items() for sample in samples}
    return len(places) > len({group for group, _ in places})


def _check(splits: Dealt, notes: list[str], group_by: str | None, data: DetectionData) -> None:
    if not is_usable(splits):
        unit = f"values of {group_by!r}" if group_by else "images"
        raise DetectionError(
            f"too few {unit} have boxes: the training, validation and test splits each need one"
            + "; without --group-by, videos are cut into stretches" * bool(group_by)
        )
    for name, samples in splits.items():
        present = {label for s in samples for label in s.labels[~s.crowd].tolist()}
        if absent := [c for label, c in enumerate(data.classes, 1) if label not in present]:
            notes.append(f"the {name} split has no box of: {', '.join(absent)}")
