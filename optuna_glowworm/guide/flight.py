"""A swarm's flight on the model, where an evaluation costs no trial.

Vizier maximises its acquisition function by a swarm too (Song et al. 2024, arXiv:2408.11527).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from optuna_glowworm.guide.box import Box
from optuna_glowworm.guide.moves import scatter
from optuna_glowworm.model.cube import Cube
from optuna_glowworm.model.ensemble import PointFunction
from optuna_glowworm.swarms import Swarm

# A swarm's class with the user's options.
Maker = partial[Swarm]

_POPULATION, _ITERATIONS = 32, 10
# This share of the agents starts at random. The others start near the leaders, by these steps.
_FAR, _STEPS = 0.25, (0.01, 0.3)


def fly(
    make: Maker,
    cube: Cube,
    rate: PointFunction,
    leaders: Callable[[int], np.ndarray],
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Every setting that was rated on the swarm's way to the highest ratings, and its rating."""
    box, population = Box(cube), make.keywords.get("population") or _POPULATION
    budget = int(_ITERATIONS * population)
    swarm = make(box.bounds, max_evals=budget, seed=rng, population=population)
    positions = swarm.ask()
    n_far = int(_FAR * len(positions))
    near = scatter(cube, rng, leaders(len(positions) - n_far), _STEPS)
    points = [np.vstack([near, cube.random(rng, n_far)])]
    ratings = [rate(points[0])]
    swarm.tell(box.positions(points[0], positions), -ratings[0])
    while swarm.evaluations < budget:
        points.append(box.points(positions := swarm.ask()))
        ratings.append(rate(points[-1]))
        swarm.tell(positions, -ratings[-1])
    return np.vstack(points), np.concatenate(ratings)
