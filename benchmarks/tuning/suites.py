"""The sets of problems, each with its budget and the samplers that meet on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from benchmarks.tuning import hazards
from benchmarks.tuning.ceilings import ceiling_problem, started_problem
from benchmarks.tuning.landscapes import LANDSCAPES, landscape_problem
from benchmarks.tuning.problem import Problem
from benchmarks.tuning.tables import TABLES, table_problem

IDLE = ("hills/2/2/11", "hills/2/6/12", "hills/3/3/13", "hills/4/6/14")
WIDE = ("hills/5/15/11", "hills/10/10/13", "hills/20/0/14")


@dataclass(frozen=True)
class Suite:
    """`in_flight` trials run at once: the oldest finishes when another is asked for.

    Unless the judge `lists_peaks`, a peer's figures owe nothing to this package.
    """

    problem: Callable[[str, int], Problem]
    tasks: tuple[str, ...]
    trials: int = 100
    samplers: tuple[str, ...] = ("gsom", "tpe", "random")
    in_flight: int = 1
    lists_peaks: bool = True


_ALL = ("gsom", "gp", "tpe", "five-tpe", "random")
_SEVERAL = ("gsom", "gp", "tpe", "nsga2", "random")
SUITES = {
    "ceilings": Suite(ceiling_problem, TABLES, samplers=_SEVERAL),
    "short-ceilings": Suite(started_problem, TABLES, 20, _SEVERAL),
    "tables": Suite(table_problem, TABLES, samplers=_ALL),
    "peaks": Suite(landscape_problem, LANDSCAPES, 200, _ALL),
    "idle": Suite(partial(landscape_problem, categories=2), IDLE, 200),
    "30-trials": Suite(table_problem, TABLES, 30),
    "300-trials": Suite(table_problem, TABLES, 300),
    "noisy": Suite(partial(table_problem, noisy=True), TABLES),
    "wide": Suite(partial(landscape_problem, regrets=True), WIDE),
    "8-in-flight": Suite(table_problem, TABLES, in_flight=8),
    "conditional": Suite(hazards.conditional_problem, hazards.BRANCHES),
    "constrained": Suite(hazards.constrained_problem, hazards.NETWORKS),
    "pruned": Suite(hazards.pruned_problem, hazards.NETWORKS),
    "failing": Suite(hazards.failing_problem, hazards.NETWORKS),
}
