"""The time of a decision in a large study: python -m benchmarks.deadline.pruner_speed"""

import time

import numpy as np
import optuna
from optuna.distributions import FloatDistribution

from optuna_glowworm import GlowwormPruner

TRIALS, STEPS, TIMED = 1000, 1000, 20
SPACE = {f"x{axis}": FloatDistribution(0, 1) for axis in range(7)}


def _curve(end: float) -> dict[int, float]:
    return {step: end + (step + 1) ** -0.5 for step in range(STEPS)}


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rng = np.random.default_rng(0)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0), pruner=GlowwormPruner())
    for setting in rng.random((TRIALS, len(SPACE))).tolist():
        curve = _curve(sum(setting))
        study.add_trial(
            optuna.create_trial(
                params=dict(zip(SPACE, setting, strict=True)),
                distributions=SPACE,
                intermediate_values=curve,
                value=curve[STEPS - 1],
            )
        )
    spent = []
    for number in range(TIMED):
        # Each beats the last, so it runs to its end, and is judged on every rung.
        trial = study.ask(SPACE)
        for step, value in _curve(-number).items():
            trial.report(value, step)
            start = time.process_time()
            trial.should_prune()
            spent.append(1000 * (time.process_time() - start))
        study.tell(trial, value)
    print(f"The first decision, which reads the study: {spent[0]:.0f} ms")
    print(f"The others: mean {np.mean(spent[1:]):.2f} ms, longest {max(spent[1:]):.0f} ms")


if __name__ == "__main__":
    main()
