"""Whether mirrored or turned images may serve for training: a left arrow must stay one."""

import numpy as np
from PIL import Image

from optuna_glowworm.detection.training.frames import Frames

_SIDE = 12  # pixels of the patch that stands for an object
_MOST_IMAGES, _MOST_IN_ONE = 150, 10
_LEAST_SHARE = 1 / 3  # of the objects; where sides make no difference, it is a half


def safe_changes(n_classes: int, train: Frames, val: Frames) -> tuple[bool, bool]:
    """Whether images may be mirrored, and whether they may be turned.

    If a class faces all ways, a validation object's closest match among the training objects is a
    changed one about as often as not. This can miss a small mark that tells two classes apart, so
    several are never mirrored. Turns are only offered to the search, where `val` can refuse them.
    """
    (known_labels, known), (new_labels, new) = _patches(train), _patches(val)
    mirror, turns = n_classes == 1, []
    for label in set(known_labels) & set(new_labels):
        own, asked = known[known_labels == label], new[new_labels == label]
        views = own, own[:, :, ::-1], np.rot90(own, 1, (1, 2)), np.rot90(own, 2, (1, 2))
        plain, *changed = (np.tensordot(asked, view, ([1, 2], [1, 2])).max(1) for view in views)
        mirrored, *turned = (int((match >= plain - 1e-3).sum()) for match in changed)
        least = _LEAST_SHARE * len(asked)
        mirror &= mirrored >= least
        # One standard error is allowed, or among so many counts one would fall short by chance.
        turns.append(min(turned) >= least - (least * (1 - _LEAST_SHARE)) ** 0.5)
    return mirror, bool(turns) and all(turns)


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
