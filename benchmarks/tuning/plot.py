"""Draw the finished runs of `tables` and `peaks`: python -m benchmarks.tuning.plot"""

import argparse
import itertools
from pathlib import Path

import matplotlib.pyplot as plt

from benchmarks.tuning.results import DEFAULT_PATH, Results
from benchmarks.tuning.suites import SUITES

PANELS = (
    ("tables", "best", "Best regret (lower is better)"),
    ("tables", "top5", "Top-5 regret (lower is better)"),
    ("peaks", "found", "Peaks found, % (higher is better)"),
)
SHOWN = ("glowworm", "gp", "tpe", "five-tpe", "gsom", "random")


def finished_seeds(results: Results, suite: str, sampler: str) -> range:
    def done(seed: int) -> bool:
        return all((suite, task, sampler, seed) in results.figures for task in SUITES[suite].tasks)

    return range(len(list(itertools.takewhile(done, itertools.count()))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, default=DEFAULT_PATH)
    parser.add_argument("--out", type=Path, default=Path("docs/images/samplers.png"))
    args = parser.parse_args()
    results = Results(args.results)
    if not finished_seeds(results, "tables", "glowworm"):
        parser.error("there is nothing to draw: run `python -m benchmarks.tuning tables peaks`")
    figure, panels = plt.subplots(1, 3, figsize=(10, 2.8), sharey=True, layout="constrained")
    for axes, (suite, name, title) in zip(panels, PANELS, strict=True):
        for row, sampler in enumerate(SHOWN):
            if seeds := finished_seeds(results, suite, sampler):
                mean, error, _ = results.summary(suite, SUITES[suite].tasks, sampler, seeds)[name]
                axes.barh(row, mean, xerr=error, color="C1" if sampler == "glowworm" else "0.7")
        axes.set_title(title, fontsize=11)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_yticks(range(len(SHOWN)), SHOWN)
    panels[0].invert_yaxis()
    figure.savefig(args.out, dpi=90)


if __name__ == "__main__":
    main()
