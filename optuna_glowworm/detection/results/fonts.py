"""A font that has a text's letters. One that lacks them draws the same empty box for each."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageFont

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont

_NO_LETTER = "\uffff"


def legible(text: str, size: int) -> tuple[str, Font]:
    """The text and its font. Letters that no installed font has are spelt by their code points."""
    font, lacking = _best_font(frozenset(letter for letter in text if not letter.isascii()), size)
    return "".join(f"<{ord(c):X}>" if c in lacking else c for c in text), font


@cache
def _best_font(letters: frozenset[str], size: int) -> tuple[Font, set[str]]:
    tried = []
    for font in _fonts(size):
        empty_box = bytes(font.getmask(_NO_LETTER))
        tried.append((font, {c for c in letters if bytes(font.getmask(c)) == empty_box}))
        if not tried[-1][1]:
            return tried[-1]
        tried = [min(tried, key=lambda one: len(one[1]))]
    warnings.warn(
        "no installed font has all the letters of the classes' names, so some are drawn as code "
        "points; install one that has, such as Noto Sans CJK",
        stacklevel=1,
    )
    return tried[0]


def _fonts(size: int) -> Iterator[Font]:
    """matplotlib's font, which has the European scripts, and then the system's."""
    spec = find_spec("matplotlib")
    own = (
        Path(spec.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
        if spec and spec.origin
        else None
    )
    yield ImageFont.truetype(own, size) if own and own.is_file() else ImageFont.load_default(size)
    if not own:
        return
    from matplotlib.font_manager import findSystemFonts

    for path in sorted(findSystemFonts()):
        with suppress(OSError):  # a damaged font, or one of fixed sizes
            font = ImageFont.truetype(path, size)
            # A last-resort font has a box for each script, and some others have no digits.
            if "lastresort" not in path.lower() and bytes(font.getmask("0")) != bytes(
                font.getmask("1")
            ):
                yield font
