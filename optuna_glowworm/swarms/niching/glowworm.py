"""`Glowworm`, the ask-and-tell face of the search."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optuna_glowworm.swarms.base import Swarm
from optuna_glowworm.swarms.niching.search import Search
from optuna_glowworm.swarms.options import Array

LARGEST_POPULATION = 2_000


class Glowworm(Swarm):
    """The default method of `minimize`, and for its use alone.

    Unlike the named swarms it needs its budget, takes no outside results and cannot be pickled.
    """

    def __init__(
        self, bounds: ArrayLike, *, max_evals: int, population: int | None = None, **options: Any
    ) -> None:
        self._budget = max_evals
        super().__init__(bounds, max_evals=max_evals, population=population, **options)
        if self.as_published:
            raise ValueError(
                "method 'glowworm' has no published form; "
                "for as_published=True name a swarm, such as method='gsom'"
            )
        if self.population > LARGEST_POPULATION:
            raise ValueError(
                f"population must be at most {LARGEST_POPULATION} for method 'glowworm', got "
                f"{population!r}; leave it out, since the search restarts until the budget is spent"
            )
        self._search = Search(self._dim, max_evals, self.population, self._rng)
        self._stages = self._search.run()
        self._asked = next(self._stages)
        self._values: Array | None = None

    def peaks(self) -> tuple[Array, Array]:
        x, values = self._search.atlas.with_best()
        return self._to_box(x), values.copy()

    def _default_population(self) -> int:
        return int(np.clip(0.6 * self._budget**0.5, 4, 200))

    def _to_box(self, x: Array) -> Array:
        return np.clip(self._low * (1 - x) + self._high * x, self._low, self._high)

    def _ask(self) -> Array:
        # The stages go on here and not in `_tell`, so that they never judge a batch that the
        # budget cut short. They compute with infinite values on purpose.
        if self._values is not None:
            with np.errstate(all="ignore"):
                self._asked = self._stages.send(self._values)
        return self._to_box(self._asked)

    def _tell(self, x: Array, values: Array) -> None:
        self._search.ledger.record(self._asked, values)
        self._values = values

    def _adopt(self, x: Array, values: Array) -> None:
        raise TypeError("method 'glowworm' takes no outside results; use a named swarm")
