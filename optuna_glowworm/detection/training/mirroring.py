"""Whether mirrored or turned images may serve for training: a left arrow must stay one."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from optuna_glowworm.detection.training.frames import Frames

_SIDE = 12  # pixels of the patch that stands for an object
_MOST_IMAGES, _MOST_IN_ONE = 150, 10
_LEAST_SHARE = 1 / 3  # of the objects; where sides make no difference, it is a half


def is_safe_to_mirror(classes: Sequence[str], train: Frames, val: Frames) -> bool:
    """Never with several classes, since one may be another's mirror image in the subtlest way.

    With one class, the objects must face both ways: a validation object's closest match among the
    training objects is then a mirrored one about as often as not.
    """
    if len(classes) > 1:
        return False
    known, new = _patches(train)[1], _patches(val)[1]
    return _count_as_well(new, known, known[:, :, ::-1]) >= _LEAST_SHARE * len(new)


def is_safe_to_turn(train: Frames, val: Frames) -> bool:
    """Within each class, the objects must face all four ways.

    This can miss a small mark that tells two classes apart. But turns are only offered to the
    search, where the validation split then speaks against them.
    """
    (known_labels, known), (new_labels, new) = _patches(train), _patches(val)
    for label in set(known_labels) & set(new_labels):
        own, asked = known[known_labels == label], new[new_labels == label]
        # One standard error is allowed, or among so many counts one would fall short by chance.
        least = _LEAST_SHARE * len(asked) - (_LEAST_SHARE * (1 - _LEAST_SHARE) * len(asked)) ** 0.5
        if any(_count_as_well(asked, own, np.rot90(own, n, (1, 2))) < least for n in (1, 2)):
            return False
    return bool(set(known_labels) & set(new_labels))


def _count_as_well(new: np.ndarray, known: np.ndarray, changed: np.ndarray) -> int:
    """How many new objects match a changed one as closely as any known one."""
    plain, other = (
        np.tensordot(new, patches, ([1, 2], [1, 2])).max(1, initial=-1)
        for patches in (known, changed)
    )
    return int((other >= plain - 1e-3).sum())


def _patches(frames: Frames) -> tuple[np.ndarray, np.ndarray]:
    """Objects' labels, and their greys, scaled so that the product of two is their correlation."""
    labelled = [index for index, sample in enumerate(frames.samples) if sample.n_boxes]
    labels, patches = [], []
    for index in labelled[:: len(labelled) // _MOST_IMAGES + 1]:
        frame = frames.at(None)[index]
        image = Image.fromarray(frame.pixels).convert("L")
        for label in np.unique(frame.labels):
            boxes = frame.boxes[~frame.crowd & (frame.labels == label)]
            for box in boxes[:_MOST_IN_ONE].clip(0, image.size * 2).tolist():
                patch = np.array(image.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR, box))
                centred = patch - patch.mean()
                patches.append(centred / (np.linalg.norm(centred) + 1e-6))
                labels.append(label)
    return np.array(labels), np.reshape(patches, (-1, _SIDE, _SIDE))
