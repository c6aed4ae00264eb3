"""The table of the cells that have been run."""

import json
from pathlib import Path
from typing import Any

Cell = dict[str, Any]  # A result.json. Its models are in the order that validation prefers.

LATENCY = 0.6  # A quick model takes at most this share of the best one's time.


def quick_model(cell: Cell) -> dict[str, float] | None:
    """The best on validation of those that take at most LATENCY of the first model's time."""
    ceiling = LATENCY * cell["models"][0]["latency"]
    return next((model for model in cell["models"] if model["latency"] <= ceiling), None)


def table(cells: list[Cell]) -> list[str]:
    rows = [["contender", "seed", "settings", "minutes", "best", f"within {LATENCY}x its latency"]]
    rows.append(["---"] * len(rows[0]))
    for cell in cells:
        scores = [
            "{mAP:.3f} ({imgsz} px, {latency:.2f}x)".format(**model) if model else "none"
            for model in (cell["models"][0], quick_model(cell))
        ]
        spent = [cell["settings"], f"{cell['minutes']:.1f}"]
        rows.append([cell["contender"], cell["seed"], *spent, *scores])
    return [f"| {' | '.join(map(str, row))} |" for row in rows]


def report(folder: Path) -> str:
    cells = [json.loads(path.read_text()) for path in sorted(folder.glob("*/result.json"))]
    return "\n".join(table(cells))
