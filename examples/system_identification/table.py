"""A table of numbers in a text file, however it was saved.

It may be in UTF-8, UTF-16 or a one-byte code page. Commas, semicolons, tabs, bars or spaces may
separate its cells.
"""

import csv
import io
import json
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

LARGEST_FILE = 30_000_000
MOST_COLUMNS = 1_000
# The layout is judged on this many lines from the top, and as many from the bottom.
SAMPLE = 200


class LogError(ValueError):
    """A log that cannot be used. The message names the cause and the fix."""


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands}'\u00a0\u202f]\d{{3}})+|\d+)"
    return re.compile(rf"[-+\u2212]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
PLAIN = {
    ".": str.maketrans("\u2212", "-", ",'\u00a0\u202f"),
    ",": str.maketrans("\u2212,", "-.", ".'\u00a0\u202f"),
}


@dataclass(frozen=True, eq=False)
class Column:
    """A column's text, indexed by line number. `labels` are its cells in the header rows."""

    path: Path
    position: int
    labels: list[str]
    cells: pd.Series
    decimal: str | None  # None if the file does not show which mark it uses

    def __str__(self) -> str:
        return f"column {self.position}" + (f" {' '.join(self.labels)!r}" if self.labels else "")

    def is_named(self, *names: str) -> bool:
        """Whether a label is one of the names, in any case, with or without a unit in brackets."""
        labels = [*self.labels, *(re.sub(r"\s*[(\[].*", "", label) for label in self.labels)]
        return any(label.casefold() == name.casefold() for label in labels for name in names)

    def is_numeric(self) -> bool:
        return self.cells.head(100).map(_is_number).mean() > 0.5

    def numbers(self) -> np.ndarray:
        codes, texts = pd.factorize(self.cells.to_numpy())
        return np.array([self._number(text) for text in texts])[codes]

    def _number(self, text: str) -> float:
        decimal = self.decimal or "."
        if self.decimal is None and re.fullmatch(r".?\d+[.,]\d{3}", text):
            fault = "could have a decimal or a thousands mark; pass --decimal . or --decimal ,"
        elif not NUMBERS[decimal].fullmatch(text):
            fault = f"is not a plain number with the decimal mark {decimal!r}; mend that cell"
        elif abs(value := float(text.translate(PLAIN[decimal]))) > 1e100:
            fault = "is beyond 1e100; mend that cell"
        else:
            return value
        line, held = (self.cells == text).idxmax(), repr(text[:40]) if text else "an empty cell"
        raise LogError(f"{self.path}, line {line}: {self} holds {held}, which {fault}")


def read_columns(path: Path, decimal: str | None = None) -> list[Column]:
    """The table's columns. Titles above it, comments and blank rows are passed over."""
    text = _read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(' \t\u00a0,;|"') and not line.startswith("```")
    }
    listed = list(lines.values())
    separator = _separator(listed[-SAMPLE:], decimal)
    head, tail = ([_split(x, separator) for x in xs] for xs in (listed[:SAMPLE], listed[-SAMPLE:]))
    tail = [row for row in tail if any(map(_is_number, row))]
    if not tail:
        raise LogError(f"{path} holds no rows of numbers; it needs one sample a row")
    above = _rows_above(head, statistics.mode(tuple(map(_is_number, row)) for row in tail))
    width = statistics.mode(map(len, tail))
    header = [row for row in above if len(row) >= width]
    if separator == "," and not header and above and len(above[-1]) > 1:
        width = len(above[-1])  # decimal commas have split the cells, which is reported below
    elif header and separator != " ":
        width = len(header[-1])
    body = {n: lines[n] for n in islice(lines, len(above), None) if lines[n][:2] != "# "}
    cells = _cells(path, body, separator, width)
    decimal = decimal or _decimal_mark(set(pd.unique(cells.to_numpy().ravel())), separator)
    labels = [[row[i] for row in header if len(row) == width and row[i]] for i in range(width)]
    return [Column(path, i + 1, labels[i], cells[i], decimal) for i in range(width)]


def _cells(path: Path, lines: dict[int, str], separator: str, width: int) -> pd.DataFrame:
    widest = max(width, 1 + max((line.count(separator) for line in lines.values()), default=0))
    if not lines or widest > MOST_COLUMNS or widest * len(lines) > LARGEST_FILE:
        raise LogError(f"{path} must hold one sample a row, in at most {MOST_COLUMNS} columns")
    try:
        cells = pd.read_csv(
            io.StringIO("\n".join(lines.values())),
            sep=separator,
            names=range(widest),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        ).set_axis(list(lines))
    except ValueError:
        raise LogError(f'{path} has a quote (") that its line does not close; mend it') from None
    cells = cells.map(str.strip).astype(object)
    faulty = (cells.iloc[:, width:] != "").any(axis=1)
    if separator == " ":  # here a missing cell would shift the rest of its row
        faulty |= cells[width - 1] == ""
    if faulty.any():
        raise LogError(
            f"{path}, line {faulty.idxmax()}: the row does not fit the table's {width} columns; "
            "mend it, or if commas are decimal marks, separate the cells with semicolons"
        )
    return cells.iloc[:, :width]


def _read_text(path: Path) -> str:
    if path.is_dir():
        raise LogError(f"{path} is a folder; name the log's files in it")
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise LogError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > LARGEST_FILE:
        raise LogError(f"{path} is larger than {LARGEST_FILE // 10**6} MB; save a part of it")
    try:
        text = raw.decode(json.detect_encoding(raw))  # it tells UTF-8, -16 and -32 apart
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")  # code pages agree on digits
    if "\0" in text:
        raise LogError(f"{path} is not text; if it is a spreadsheet, save it as CSV")
    return text.rstrip("\x1a")


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in NUMBERS.values())


def _split(line: str, separator: str) -> list[str]:
    line = line[:100_000].removeprefix("# ")  # numpy writes its header as a comment
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(sample: Sequence[str], decimal: str | None) -> str:
    for mark in "\t;|":
        if 2 * sum(mark in line.strip() for line in sample) > len(sample):
            return mark

    def share_of_numbers(mark: str) -> float:
        cells = [cell for line in sample for cell in _split(line, mark)]
        return sum(map(_is_number, cells)) / max(len(cells), 1)

    if decimal == "," and share_of_numbers(" ") > 0.5:
        return " "
    # The title and header are text under either mark, so only a clear lead counts.
    by_comma = any("," in line for line in sample[-2:])
    return "," if by_comma and share_of_numbers(",") > 0.8 * share_of_numbers(" ") else " "


def _rows_above(head: list[list[str]], kinds: tuple[bool, ...]) -> list[list[str]]:
    """The titles and header rows. `kinds` says which cells of a sample are numbers."""
    start = 0
    for index, row in enumerate(head):
        found = [_is_number(cell) for cell, number in zip(row, kinds, strict=False) if number]
        if len(found) == sum(kinds) and all(found):
            break
        # A first sample with one bad cell is not a header: it stays, to be reported.
        if not any(found) or (len(row) != len(kinds) and not _is_number(row[0])):
            start = index + 1
    return head[:start]


def _decimal_mark(cells: set[str], separator: str) -> str | None:
    cells = {cell for cell in cells if "." in cell or "," in cell}
    point, comma = ({cell for cell in cells if NUMBERS[mark].fullmatch(cell)} for mark in ".,")
    if point != comma:
        return "." if len(point) >= len(comma) else ","
    # Only numbers such as 1.234 are left, and semicolons go with thousands points.
    return None if separator == ";" or any("," in cell for cell in comma) else "."
