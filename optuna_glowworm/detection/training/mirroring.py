"""Whether mirror images may serve for training: a left arrow's is not a left arrow."""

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
    known, new = _patches(train), _patches(val)
    plain, mirrored = (
        np.tensordot(new, patches, ([1, 2], [1, 2])).max(1, initial=-1)
        for patches in (known, known[:, :, ::-1])
    )
    return bool((mirrored >= plain - 1e-3).sum() >= _LEAST_SHARE * len(new))


def _patches(frames: Frames) -> np.ndarray:
    """Objects in grey, scaled so that the product of two is their correlation."""
    labelled = [index for index, sample in enumerate(frames.samples) if sample.n_boxes]
    patches = []
    for index in labelled[:: len(labelled) // _MOST_IMAGES + 1]:
        frame = frames.at(None)[index]
        image = Image.fromarray(frame.pixels).convert("L")
        for box in frame.boxes[~frame.crowd][:_MOST_IN_ONE].clip(0, image.size * 2):
            patch = np.array(image.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR, tuple(box)))
            centred = patch - patch.mean()
            patches.append(centred / (np.linalg.norm(centred) + 1e-6))
    return np.reshape(patches, (-1, _SIDE, _SIDE))
