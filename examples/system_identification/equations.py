"""Wang et al.'s absolute value equations, A x - |x| = b."""

import itertools
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Equation:
    a: np.ndarray
    b: np.ndarray

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return x @ self.a.T - np.abs(x) - self.b

    def error(self, x: np.ndarray) -> np.ndarray:
        """The residual's norm, for a point or for each row of a population."""
        return np.linalg.norm(self.residuals(x), axis=-1)

    def solutions(self) -> np.ndarray:
        """All exact solutions. For each pattern of signs the equation is linear."""
        if np.linalg.svd(self.a, compute_uv=False).min() > 1:
            patterns = [np.ones(len(self.b))]  # There is one solution, here a positive one.
        else:
            patterns = list(np.array(list(itertools.product([-1, 1], repeat=len(self.b)))))
        candidates = np.array([np.linalg.solve(self.a - np.diag(s), self.b) for s in patterns])
        return candidates[(np.sign(candidates) == patterns).all(axis=1)]


SMALL = {
    1: ([[10, 1, 2, 0], [1, 11, 3, 1], [0, 2, 12, 1], [1, 7, 0, 13]], [12, 15, 14, 20]),
    2: ([[0.1, 0.02], [0.2, 0.01]], [-1, -2]),
    3: ([[0.01, 0.02, 0.03], [0.02, 0.03, 0.01], [0.03, 0.02, 0.01]], [-1, -2, -3]),
}


def equation(number: int, dim: int, seed: int) -> Equation:
    """AVE1 to AVE7. The last four have `dim` unknowns, which are all 1 at the solution."""
    if number in SMALL:
        return Equation(*(np.array(part, dtype=float) for part in SMALL[number]))
    noise, eye = np.random.default_rng(seed).random((dim, dim)), np.eye(dim)
    if number == 4:
        upper = np.triu(1 + noise, 1)
        a = upper + upper.T + 500 * eye
    elif number in (5, 6):
        a = (1 if number == 5 else 100) * noise.T @ noise + dim * eye
    elif number == 7:
        band = 4 * eye + np.eye(dim, k=1) + np.eye(dim, k=-1)
        a = np.where(band > 0, dim * band, 0.5)
    else:
        raise ValueError(f"there are AVE1 to AVE7, but no AVE{number}")
    return Equation(a, (a - eye).sum(axis=1))
