"""The order in which the goals take turns."""

import numpy as np

from optuna_glowworm.guide.choice import Choice
from optuna_glowworm.guide.goals import Goal, climb, enter_set, polish, second_chance
from optuna_glowworm.guide.tradeoffs import advance_front, probe_costs, raise_top

# A set is weak if its last member is behind its first by this share of `Posteriors.span`.
_WEAK = 0.45
# Many users stop after 10 to 20 trials, so the runners-up wait for this many.
_ONLY_THE_BEST = 16
# One trial in this many may go to a second chance. A prime keeps it out of step with the goals.
_SECOND_CHANCES = 7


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


_set = first_of(enter_set, climb)
# Once the front is finished, the different settings behind it are next.
_front = first_of(advance_front, _set)

TRADE_OFFS = in_turns(first_of(raise_top, _front), _front, _front)
BEST_AND_SET = in_turns(polish, *[first_of(enter_set, polish)] * 2)
STRONG_SET = in_turns(polish, _set, _set, climb, _set, _set)
# While the set is weak, new basins offer more than the known ones' slopes do.
WEAK_SET = in_turns(polish, climb, climb, _set, climb, climb)


def scheduled(choice: Choice) -> np.ndarray:
    """The goal whose turn it is."""
    if len(probes := probe_costs(choice)):
        return probes
    if (posteriors := choice.posteriors).surrogates.has_costs:
        return TRADE_OFFS(choice)
    if posteriors.few and posteriors.seen.valued.sum() < _ONLY_THE_BEST:
        return polish(choice)
    # Where most runs are stopped, they map the poor ground, and complete ones are too few to spare.
    if posteriors.few or posteriors.seen.stopped.mean() > 0.5:
        return BEST_AND_SET(choice)
    is_weak = choice.entry_threshold - posteriors.targets[0] > _WEAK * posteriors.span
    goal = WEAK_SET if is_weak else STRONG_SET
    # It goes ahead of the turn's own goal, which is needed if its settings have all been tried.
    ahead = [second_chance(choice)] if choice.turn % _SECOND_CHANCES == 0 else []
    return np.vstack([*ahead, goal(choice)])
