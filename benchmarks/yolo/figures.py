"""The table of the cells that have been run, and whether the example meets its targets."""

import json
from pathlib import Path
from typing import Any

Cell = dict[str, Any]  # A result.json. Its models are in the order that validation prefers.

RIVALS = ["model.tune", "long"]
MARGIN = 0.01  # How far our best test mAP may be below a rival's.
LATENCY, SHARE = 0.6, 0.9  # A peak should have this share of our best mAP at that of its latency.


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


def targets(ours: Cell, cells: list[Cell]) -> list[str]:
    best, lines = ours["models"][0], []
    rivals = {cell["contender"]: cell for cell in cells if cell["seed"] == ours["seed"]}
    for name in RIVALS:
        if name in rivals:
            lead = best["mAP"] - rivals[name]["models"][0]["mAP"]
            lines.append(f"{lead:+.3f} against {name}: {'met' if lead >= -MARGIN else 'missed'}")
        else:
            lines.append(f"{name} has not been run")
    if (quick := quick_model(ours)) and best["mAP"]:
        share, latency = quick["mAP"] / best["mAP"], quick["latency"] / best["latency"]
        verdict = "met" if share >= SHARE else "missed"
        lines.append(f"{share:.1%} of the best mAP at {latency:.2f}x its latency: {verdict}")
    else:
        lines.append(f"no useful peak within {LATENCY}x the best one's latency: missed")
    return [f"Seed {ours['seed']}: {line}" for line in lines]


def report(folder: Path) -> str:
    cells = [json.loads(path.read_text()) for path in sorted(folder.glob("*/result.json"))]
    lines = [*table(cells), ""]
    for cell in cells:
        if cell["contender"] == "ours":
            lines += targets(cell, cells)
    return "\n".join(lines)
