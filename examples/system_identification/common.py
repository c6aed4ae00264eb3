"""The flags, tables and plots that the studies in this folder share.

Each study is a script that imports its neighbours by name, so the folder can be copied anywhere:

    python examples/system_identification/narx.py --method pso --seed 1
"""

import argparse
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from optuna_glowworm.swarms import SWARMS


def at_least(least: int) -> Callable[[str], int]:
    """An argparse type for a whole number."""

    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"needs a whole number >= {least}, not {text!r}")
        return int(text)

    return convert


def folder(text: str) -> Path:
    """An argparse type that makes the folder at once, so that no run ends unable to save."""
    try:
        Path(text).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise argparse.ArgumentTypeError(f"cannot make folder {text}: {error.strerror}") from None
    return Path(text)


def make_parser(description: str | None, *, method: str | None) -> argparse.ArgumentParser:
    """A parser with --method (whose default is `method`), --seed and --out."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--method",
        type=str.lower,
        choices=["glowworm", *sorted(SWARMS)],
        default=method,
        help="the swarm that fits the model" + (" (default: %(default)s)" if method else ""),
    )
    parser.add_argument("--seed", type=at_least(0), default=0, help="(default: %(default)s)")
    parser.add_argument(
        "--out",
        type=folder,
        default="runs/system_identification",
        help="the folder for the plot (default: %(default)s)",
    )
    return parser


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table with aligned columns. Floats get three significant digits."""
    cells = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("|", " | ".join(map(str.ljust, row, widths)), "|")


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 999 < abs(value) < 1e6 else f"{value:.3g}"


def new_figure(rows: int = 1, columns: int = 1) -> Figure:
    """A figure with a grid of `figure.axes`. It needs no display."""
    figure = Figure(figsize=(max(4.2 * columns, 8), max(2.6 * rows, 3.4)), layout="constrained")
    figure.subplots(rows, columns)
    return figure


def save_plot(figure: Figure, out: Path, name: str) -> None:
    path = out / f"{name}.png"
    figure.savefig(path, dpi=90)
    print(f"Saved {path}")
