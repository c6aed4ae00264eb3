"""An input and output log: the user's own, or a simulated one."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common import at_least
from table import Column, LogError, read_columns

FEWEST_SAMPLES, MOST_SAMPLES = 40, 100_000
MOST_INPUTS = 8
TIME_NAMES = ("t", "time", "timestamp", "seconds", "sample", "index")
INPUT_NAMES, OUTPUT_NAMES = ("u", "x", "in", "input"), ("y", "out", "output")


@dataclass(frozen=True)
class Log:
    """Evenly spaced samples: `u` is (samples, inputs) and `y` is (samples,)."""

    u: np.ndarray
    y: np.ndarray
    source: str


def add_decimal_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--decimal", choices=".,", metavar="MARK", help=". or , if the file leaves it open"
    )


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="a CSV log, or one file a signal with the output last (default: a simulated plant)",
    )
    parser.add_argument("--input", nargs="+", metavar="COLUMN", help="names, or numbers from 1")
    parser.add_argument("--output", metavar="COLUMN", help="a name, or a number from 1")
    parser.add_argument(
        "--every", type=at_least(1), default=1, metavar="N", help="keep every Nth sample"
    )
    add_decimal_flag(parser)


def log_from_flags(parser: argparse.ArgumentParser, args: argparse.Namespace) -> Log:
    if not args.data:
        if args.input or args.output or args.decimal or args.every > 1:
            parser.error("--input, --output, --every and --decimal need --data")
        return simulate_log(args.seed)
    try:
        return read_log(args.data, args.input, args.output, args.every, args.decimal)
    except LogError as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")


def simulate_log(seed: int, samples: int = 1_000) -> Log:
    """The plant of Xu et al., eq. 16, driven by random steps and measured with a little noise."""
    rng = np.random.default_rng(seed)
    u, y = rng.uniform(-2, 2, samples).repeat(rng.integers(1, 4, samples)), np.zeros(samples)
    for t in range(2, samples):
        last, before = y[t - 1], y[t - 2]
        y[t] = last * before * (last + 2.5) / (1 + last**2 + before**2) + u[t - 1]
    return Log(u[:samples, None], y + rng.normal(0, 0.02, samples), "a simulated plant")


def read_log(
    paths: Sequence[Path],
    inputs: Sequence[str] | None = None,
    output: str | None = None,
    every: int = 1,
    decimal: str | None = None,
) -> Log:
    """Read the files side by side. Columns that are not named are chosen where that is clear."""
    tables = [read_columns(path, decimal) for path in paths]
    if len({len(table[0].cells) for table in tables}) > 1:
        counts = ", ".join(f"{table[0].path} has {len(table[0].cells)}" for table in tables)
        raise LogError(f"the files must have equally many samples, but {counts}")
    columns = [column for table in tables for column in table]
    chosen = _choose(columns, inputs, output, one_a_file=1 < len(tables) == len(columns))
    for column in columns:
        if column not in chosen and column.is_named(*TIME_NAMES) and column.is_numeric():
            check_order(column)
    signals = np.column_stack([column.numbers()[::every] for column in chosen])
    if not FEWEST_SAMPLES <= len(signals) <= MOST_SAMPLES:
        raise LogError(
            f"the log gives {len(signals):,} samples with --every {every}, but a model needs "
            f"{FEWEST_SAMPLES} to {MOST_SAMPLES:,}; change --every or the log's length"
        )
    half = len(signals) // 2
    for column, signal in zip(chosen, signals.T, strict=True):
        if np.ptp(signal[:half]) == 0 or (column is chosen[-1] and np.ptp(signal[half:]) == 0):
            raise LogError(
                f"{column.path}: {column} is constant over a half of the log; "
                "identification needs signals that vary in both halves"
            )
    *used, result = (f"{column.path.name} {column}" for column in chosen)
    return Log(signals[:, :-1], signals[:, -1], f"input {', '.join(used)}; output {result}")


def check_order(time: Column) -> None:
    back = np.flatnonzero(np.diff(time.numbers()) < 0)
    if len(back):
        line = time.cells.index[back[0] + 1]
        raise LogError(f"{time.path}, line {line}: time goes back in {time}; sort the rows by it")


def find_column(columns: Sequence[Column], name: str) -> Column:
    """The column with this name, or with this number, counted from 1 across the files."""
    named = [column for column in columns if column.is_named(name)]
    if len(named) == 1:
        return named[0]
    if not named and name.isdecimal() and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    problem = "several columns are" if named else "no column is"
    raise LogError(f"{problem} called {name!r}; give a name or number of: {_listing(columns)}")


def _choose(
    columns: list[Column], inputs: Sequence[str] | None, output: str | None, *, one_a_file: bool
) -> list[Column]:
    """The input columns, then the output's."""
    first = [find_column(columns, name) for name in inputs or []]
    last = [find_column(columns, output)] if output else []
    rest = [column for column in columns if column not in first + last]
    first = first or [column for column in rest if column.is_named(*INPUT_NAMES)]
    last = last or [column for column in rest if column.is_named(*OUTPUT_NAMES)]
    rest = [column for column in rest if column not in first + last and column.is_numeric()]
    rest = [column for column in rest if not column.is_named(*TIME_NAMES)]
    missing = (not first) + (not last)
    if len(rest) > missing > 0 and rest[0] is columns[0] and _is_clock(rest[0]):
        rest = rest[1:]
    if len(rest) == missing or (one_a_file and len(rest) > missing):
        last = last or [rest.pop()]
        first = first or rest
    if not first or len(last) != 1 or last[0] in first:
        raise LogError(
            "cannot tell one output column and its inputs apart; pass --input and --output "
            f"(or --decimal , if a decimal comma split a column). Found: {_listing(columns)}"
        )
    if len(first) > MOST_INPUTS:
        raise LogError(f"a model takes at most {MOST_INPUTS} inputs, not {len(first)}")
    return first + last


def _is_clock(column: Column) -> bool:
    return bool((np.diff(column.numbers()) > 0).all())


def _listing(columns: Sequence[Column]) -> str:
    return ", ".join(
        f"{number} ({' '.join(column.labels)!r} in {column.path.name})"
        if column.labels
        else f"{number} (unnamed in {column.path.name})"
        for number, column in enumerate(columns[:30], start=1)
    )
