"""What a search steers by: one score, and perhaps what that score costs."""

from collections.abc import Collection
from typing import Any, Literal

TIMES = ("fit_time", "score_time")


class Objectives:
    """The choice among the user's metrics. A callable names its own only once it has scored.

    Attributes:
        metric: Which of several metrics is the score: the one that `refit` names, or else the
            first that is not the cost.
        cost: One of `TIMES`, another metric, or None.
        is_guess: Whether another metric might have been meant as the score.
    """

    def __init__(self, scoring: Any, refit: Any, cost: str | None) -> None:
        self._refit, self.cost = refit, cost
        self.metric: str | None = None
        self.is_guess = False
        if isinstance(scoring, dict | list | tuple | set):
            self.choose(scoring)
        elif not callable(scoring):
            self.choose([])

    def choose(self, metrics: Collection[str]) -> None:
        """Settle on one of the metrics, of which a single score has none."""
        if self.cost not in (None, *TIMES, *metrics):
            raise ValueError(
                f"cost must be one of {[*TIMES, *metrics]}, not {self.cost!r}. For a cost of your "
                "own, give scoring a dict with a scorer of that name beside the one for quality."
            )
        others = [metric for metric in metrics if metric != self.cost]
        if self.cost in metrics and self.cost in TIMES:
            raise ValueError(f"cost={self.cost!r} is both a time and a scorer. Rename the scorer.")
        if self.cost in metrics and (self.cost == self._refit or not others):
            raise ValueError(
                f"cost={self.cost!r} is also the scorer that ranks the candidates. Give scoring "
                "another for their quality, and name that one in refit."
            )
        if others:
            self.metric = self._refit if isinstance(self._refit, str) else others[0]
            self.is_guess = not isinstance(self._refit, str) and len(others) > 1

    def likely_metric(self, metrics: Collection[str]) -> str | None:
        """What `choose` would settle on. It leaves the complaints about bad names to `choose`."""
        ranked = sorted(metrics, key=lambda metric: (metric != self._refit, metric == self.cost))
        return self.metric or next(iter(ranked), None)

    @property
    def directions(self) -> list[Literal["minimize", "maximize"]]:
        """Times are better low, and every scorer is better high."""
        if self.cost is None:
            return ["maximize"]
        return ["maximize", "minimize" if self.cost in TIMES else "maximize"]

    @property
    def columns(self) -> list[str]:
        """Their names in `cv_results_`."""
        score = f"mean_test_{self.metric or 'score'}"
        if self.cost is None:
            return [score]
        return [score, f"mean_{self.cost}" if self.cost in TIMES else f"mean_test_{self.cost}"]
