"""Values as text, and columns of them as a table that fits a terminal."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, FloatDistribution

WIDTH = 100
Columns = Sequence[Sequence[str]]


def cell(value: Any, digits: int = 4) -> str:
    """A value as text on one line."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e12:
        value = int(value)  # Optuna turns a count of weights into a float.
    text = f"{value:.{digits}g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else repr(text)


def names_cell(names: Sequence[object]) -> str:
    return ", ".join(map(cell, names[:4])) + f" and {len(names) - 4} more" * (len(names) > 4)


def param_cell(param: Any, distribution: BaseDistribution | None) -> str:
    """A choice or a step is given in full, and any other number to a thousandth of its range.

    A number never rounds to a value past its range, and 0.99999 never to 1.
    """
    if not isinstance(distribution, FloatDistribution) or not isinstance(param, float):
        return cell(param, 13)
    if distribution.step or distribution.single():
        return cell(param, 13)
    low, high = distribution.low, distribution.high
    digits = max(4, 3 + int(math.log10(max(abs(low), abs(high)) / (high - low) or 1)))
    while digits < 17 and low <= param <= high:
        shown = float(cell(param, digits))
        if low <= shown <= high and not (abs(shown) == 1 and abs(param) < 1):
            break
        digits += 1
    return cell(param, digits)


def _lines(columns: Columns) -> list[str]:
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)]


def lay_out(figures: Columns, params: Columns) -> Iterator[str]:
    """A row for each peak. If that is too wide, the parameters follow with a row for each."""
    whole = _lines([*figures, *params])
    if len(whole[0]) <= WIDTH or not params:
        yield from whole
        return
    yield from _lines(figures)
    names, *peaks = zip(figures[0], *params, strict=True)
    while peaks:
        blocks = [_lines([names, *peaks[: n + 1]]) for n in range(len(peaks))]
        count = max(1, sum(len(block[0]) <= WIDTH for block in blocks))
        yield from ["", *blocks[count - 1]]
        peaks = peaks[count:]
