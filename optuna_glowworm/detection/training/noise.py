"""How much of the gap between two validation scores may be luck."""

import math
import statistics
from collections.abc import Sequence


def noise(parts: Sequence[float], others: Sequence[float]) -> float:
    """Three standard errors of the gap between two models' scores, or 0 if that is not known.

    The gap is taken on each part of the validation split. The parts are runs of consecutive
    images, so that one scene's frames, which a model may happen to suit, mostly count once.
    """
    if not (parts and others):
        return 0.0
    gaps = [own - theirs for own, theirs in zip(parts, others, strict=True)]
    return 3 * statistics.stdev(gaps) / math.sqrt(len(gaps)) if len(gaps) > 1 else 1.0
