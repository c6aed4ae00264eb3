"""The order in which the goals take turns. Each way to combine goals is itself a goal."""

import numpy as np

from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.guide.goals import (
    Goal,
    beat_best,
    climb,
    enter_set,
    explore,
    polish,
    raise_basin,
    second_chance,
)
from optuna_glowworm.guide.tradeoffs import advance_front, raise_top

# A set is weak if its last member is behind its first by this share of `Glowworms.span`.
_WEAK = 0.45


def first_of(*goals: Goal) -> Goal:
    """Each goal passes its turn to the next."""

    def goal(choice: Choice) -> np.ndarray:
        for each in goals:
            if len(candidates := each(choice)):
                break
        return candidates

    return goal


def in_turns(*goals: Goal) -> Goal:
    return lambda choice: goals[choice.turn % len(goals)](choice)


def every(period: int, start: int, goal: Goal, otherwise: Goal) -> Goal:
    """Once in `period` turns `goal` goes first."""
    first = first_of(goal, otherwise)
    return lambda choice: (first if choice.turn % period == start else otherwise)(choice)


def by_strength(strong: Goal, weak: Goal) -> Goal:
    """While the set is weak, new basins offer more than the known ones' slopes do."""

    def goal(choice: Choice) -> np.ndarray:
        swarm = choice.beliefs.swarm
        is_weak = choice.last_level - swarm.levels[0] > _WEAK * swarm.span
        return (weak if is_weak else strong)(choice)

    return goal


_basins = first_of(raise_basin, explore)
_best = first_of(beat_best, _basins)
_set = first_of(enter_set, _basins)

PEAKS = every(
    8,
    3,
    second_chance,
    otherwise=by_strength(
        strong=in_turns(polish, *[_set] * 4, _best, _set, _set, climb, *[_set] * 3),
        weak=in_turns(
            *(polish, explore, climb, _set, explore, _best),
            *(explore, _basins, climb, explore, _set, climb),
        ),
    ),
)
# Once the front is finished, the different settings behind it are next.
_front = first_of(advance_front, _set)
TRADE_OFFS = in_turns(first_of(raise_top, _front), _front, _front)
# Many users stop after 10 to 20 trials, so the runners-up wait for this many.
_ONLY_THE_BEST = 16
BEST_AND_SET = in_turns(polish, *[first_of(enter_set, polish)] * 2)


def scheduled(choice: Choice) -> np.ndarray:
    """The goal whose turn it is."""
    beliefs = choice.beliefs
    if beliefs.fits.has_costs:
        return TRADE_OFFS(choice)
    if beliefs.few:
        return (polish if beliefs.seen.valued.sum() < _ONLY_THE_BEST else BEST_AND_SET)(choice)
    # Where most runs are stopped, they map the poor ground, and complete ones are too few to spare.
    return (BEST_AND_SET if beliefs.seen.stopped.mean() > 0.5 else PEAKS)(choice)
