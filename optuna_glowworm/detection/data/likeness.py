"""How alike images are, judged by their thumbnails, without comparing every pair."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy.fft import dctn
from scipy.ndimage import uniform_filter

from optuna_glowworm.detection.data.dataset import Sample
from optuna_glowworm.detection.data.images import THUMBNAIL_SIDE
from optuna_glowworm.detection.data.neighbours import close_pairs

_BATCH = 512  # thumbnails that are held as floats at once
_NEIGHBOURS = 4  # compared with each image; a larger family of copies is joined link by link
_RADIUS = 0.2  # between outlines of length 1, within which a copy's lies
_NOISE = 1.5  # grey levels by which saving a photo again changes its thumbnail at most
_EDITED = 4.0  # the same for resizing it, or compressing it hard
_SAME_DETAIL = 0.98  # correlation of fine detail, which two pictures of one sky do not share
_LIKE_DETAIL = 0.85  # what is left of it after such edits
_SAME_BOXES = 0.05  # of the boxes' size: more than rounding, and less than labelling anew
_SCENE = 0.8  # correlation between neighbouring frames
_LAG = 8  # frames after which a moving scene has changed about twice as much as after one


def same_pictures(samples: Sequence[Sample]) -> Iterator[tuple[Sample, Sample]]:
    """Pairs that show one picture, though resized, saved again, brightened, flipped or turned."""
    if len(samples) < 2:
        return
    thumbnails = [sample.thumbnail for sample in samples]
    outlines = np.concatenate([_outline(_pixels(thumbnails, b)) for b in _batches(len(thumbnails))])
    pairs = close_pairs(outlines, _NEIGHBOURS, _RADIUS)
    layout = cache(lambda number: _layout(samples[number]))
    for batch in _batches(len(pairs)):
        a, b = (_pixels(thumbnails, side) for side in pairs[batch].T)
        same_boxes = np.array([_same_boxes(layout(i), layout(j)) for i, j in pairs[batch].tolist()])
        for first, second in pairs[batch][_are_copies(a, _laid_on(a, b), same_boxes)]:
            yield samples[first], samples[second]


def follows(thumbnails: Sequence[bytes]) -> np.ndarray:
    """For each image but the last, whether the next looks like the next frame of a video.

    From a fixed camera, the two share their fine detail. From a moving one, they are much closer
    than images further apart, which photos of similar things are not.
    """
    count = len(thumbnails)
    links = []
    for batch in _batches(count - 1):
        here, after = _pixels(thumbnails, batch), _pixels(thumbnails, batch + 1)
        near = _correlation(here, after)
        far = np.full(len(batch), -np.inf)
        for others in (batch - _LAG, batch + _LAG):
            likeness = _correlation(here, _pixels(thumbnails, others % count))
            far = np.where(others == others % count, np.maximum(far, likeness), far)
        moving = np.isfinite(far) & (1 - near < (1 - far) / 2)
        fixed = _correlation(_detail(here), _detail(after)) > _SCENE
        links.append((near > _SCENE) & (moving | fixed))
    return np.concatenate(links)


def _batches(count: int) -> Iterator[np.ndarray]:
    return (np.arange(start, min(start + _BATCH, count)) for start in range(0, count, _BATCH))


def _pixels(thumbnails: Sequence[bytes], which: np.ndarray) -> np.ndarray:
    """(n, side, side), each less its mean."""
    flat = np.frombuffer(b"".join(thumbnails[n] for n in which.tolist()), np.uint8)
    pixels = flat.reshape(-1, THUMBNAIL_SIDE, THUMBNAIL_SIDE).astype(np.float32)
    return pixels - pixels.mean((1, 2), keepdims=True)


def _outline(pixels: np.ndarray) -> np.ndarray:
    """The strengths of the coarsest waves, which neither flips nor quarter turns change."""
    waves = np.abs(dctn(pixels, axes=(1, 2))[:, :5, :5])
    rows, columns = np.triu_indices(5)
    outline = (waves[:, rows, columns] + waves[:, columns, rows])[:, 1:]
    return outline / (np.linalg.norm(outline, axis=1, keepdims=True) + 1e-6)


def _laid_on(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Each of ``b`` in that of its eight orientations which fits ``a`` best."""
    ways = [np.rot90(side, turns, (1, 2)) for side in (b, b[:, ::-1]) for turns in range(4)]
    best = np.argmax([_dot(a, way) for way in ways], axis=0)
    return np.choose(best[:, None, None], ways)


def _are_copies(a: np.ndarray, b: np.ndarray, same_boxes: np.ndarray) -> np.ndarray:
    """A fixed camera's pictures differ no more than edited copies do, but their boxes differ."""
    worst_spot = np.abs(a - b).max((1, 2))
    detail = _detail(a)
    shared = _correlation(detail, _detail(b))
    # Plain shapes on a plain ground share their edges without being copies.
    textured = (np.abs(detail) > _NOISE / 3).mean((1, 2)) > 1 / 3
    untouched = (shared > _SAME_DETAIL) & (worst_spot <= _NOISE)
    return untouched | (same_boxes & (shared > _LIKE_DETAIL) & (textured | (worst_spot <= _EDITED)))


def _layout(sample: Sample) -> list[float]:
    """The boxes' number, size and place, in terms that neither flips nor quarter turns change."""
    if not len(sample.boxes):
        return []
    boxes = sample.boxes / ((sample.width, sample.height) * 2)
    width, height = (boxes[:, 2:] - boxes[:, :2]).mean(0).tolist()
    x, y = np.abs(boxes[:, 2:] + boxes[:, :2] - 1).mean(0).tolist()
    return [width + height, abs(width - height), (x + y) / 2, abs(x - y) / 2, len(boxes)]


def _same_boxes(a: list[float], b: list[float]) -> bool:
    return bool(a and b) and all(
        abs(p - q) <= _SAME_BOXES * a[0] for p, q in zip(a, b, strict=True)
    )


def _detail(pixels: np.ndarray) -> np.ndarray:
    """What is finer than three cells, capped so that a few strong edges do not outvote the rest."""
    detail = (pixels - uniform_filter(pixels, (1, 3, 3)))[:, 1:-1, 1:-1]
    cap = np.maximum(np.abs(detail).mean((1, 2), keepdims=True), _NOISE)
    return detail.clip(-cap, cap)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nij->n", a, b)


def _correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _dot(a, b) / (np.sqrt(_dot(a, a) * _dot(b, b)) + 1e-6)
