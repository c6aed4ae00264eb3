"""`minimize`: a swarm on a cheap function of arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from optuna_glowworm.swarms import SWARMS, Swarm
from optuna_glowworm.swarms.niching.glowworm import Glowworm
from optuna_glowworm.swarms.options import Array, choice, unknown_options, whole

__all__ = ["minimize"]

METHODS: dict[str, type[Swarm]] = {"glowworm": Glowworm, **SWARMS}


def minimize(
    f: Callable[[Array], Any],
    bounds: ArrayLike,
    method: str = "glowworm",
    *,
    max_evals: int = 20_000,
    seed: Any = None,
    vectorized: bool = False,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise `f` within `bounds`, and return every optimum found as well as the best.

    >>> result = minimize(lambda x: (x[0] ** 2 - 1) ** 2, [(-2, 2)], method="gsom", seed=0)
    >>> sorted(result.peaks_x.round(3).tolist())
    [[-1.0], [1.0]]

    Args:
        f: Maps a point of shape (d,) to a number. NaN and infinite values count as worst.
        bounds: One (low, high) pair an axis, or a `scipy.optimize.Bounds`.
        method: "glowworm", the best peak finder, or a named swarm in lower case.
        max_evals: The number of points to evaluate. It is never exceeded.
        seed: Anything that `numpy.random.default_rng` takes.
        vectorized: Whether `f` maps an (n, d) array to n values.
        options: The swarm's own settings, such as `{"population": 40, "as_published": True}`.

    Returns:
        A scipy result with `x`, `fun`, `nfev`, `nit`, `success` and `message`, and the distinct
        optima, best first, in `peaks_x` and `peaks_fun`. If no value was finite, `success` is
        false, `fun` is infinite and there are no peaks. `nit` counts batches. Particles,
        beetles and LWGSODE return few peaks.
    """
    if not callable(f):
        raise TypeError(f"f must be a function, got {f!r}")
    max_evals = whole("max_evals", max_evals, 1)
    swarm = _build(method, bounds, max_evals, seed, options)
    evaluate = _evaluate_together if vectorized else _evaluate_each
    nfev = nit = 0
    while nfev < max_evals:
        asked = swarm.ask()
        x = asked[: max_evals - nfev]
        values = np.full(len(asked), np.inf)  # what the budget cuts off counts as worst
        values[: len(x)] = evaluate(f, x.copy())
        swarm.tell(asked, values)
        nfev, nit = nfev + len(x), nit + 1
    peaks_x, peaks_fun = swarm.peaks()
    found = len(peaks_fun) > 0
    return OptimizeResult(
        x=(peaks_x if found else x)[0].copy(),
        fun=float(peaks_fun[0]) if found else np.inf,
        nfev=nfev,
        nit=nit,
        success=found,
        message="Spent max_evals evaluations." if found else "f returned no finite value.",
        peaks_x=peaks_x,
        peaks_fun=peaks_fun,
    )


def _build(
    method: str, bounds: ArrayLike, max_evals: int, seed: Any, options: Mapping[str, Any] | None
) -> Swarm:
    method = method.lower() if isinstance(method, str) else method
    swarm = METHODS[choice("method", method, METHODS)]
    options = {} if options is None else options
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, as in {{'population': 40}}; got {options!r}")
    for name in ("max_evals", "seed"):
        if name in options:
            raise ValueError(f"pass {name} to minimize() itself, not in options")
    if problem := unknown_options(swarm, options):
        raise ValueError(problem)
    return swarm(bounds, max_evals=max_evals, seed=seed, **options)


def _evaluate_together(f: Callable[[Array], Any], x: Array) -> Array:
    values = _real_numbers(f(x))
    if values.shape not in ((len(x),), (len(x), 1)):
        raise ValueError(
            f"with vectorized=True, f must return one value a row: shape ({len(x)},) for points "
            f"of shape {x.shape}, but it returned shape {values.shape}"
        )
    return values.ravel()


def _evaluate_each(f: Callable[[Array], Any], x: Array) -> Array:
    values = np.empty(len(x))
    for row, point in enumerate(x):
        value = _real_numbers(f(point))
        if value.size != 1:
            raise ValueError(
                f"f must return one number for a point, but it returned shape {value.shape}; "
                "if f takes many points at once, pass vectorized=True"
            )
        values[row] = value.item()
    return values


def _real_numbers(returned: Any) -> Array:
    try:
        values = np.asarray(returned)
        # A cast alone would read None as NaN and "1" as 1, and drop an imaginary part.
        if values.dtype.kind == "O":
            return np.array([float(value) for value in values.flat]).reshape(values.shape)
        return values.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise TypeError(f"f must return real numbers, but it returned {returned!r}") from None
