"""What the search achieves with several objectives."""

import numpy as np
import optuna
import pytest

from optuna_glowworm import GlowwormSampler, find_peaks


def search(objective, directions, n_trials=50):
    study = optuna.create_study(directions=directions, sampler=GlowwormSampler(seed=0))
    study.optimize(objective, n_trials=n_trials)
    return study


def size_and_mistuning(trial):
    size = trial.suggest_float("size", 0, 1)
    return size, sum((trial.suggest_float(name, 0, 1) - size / 2) ** 2 for name in "ab")


@pytest.mark.parametrize(
    ("directions", "values"),
    [
        (["minimize", "minimize"], lambda error, size: (error, 10 ** (4 * size))),
        (["maximize", "maximize"], lambda error, size: (-error, 1e-9 * 10 ** (-4 * size))),
        (["maximize", "minimize"], lambda error, size: (1e12 * (0.5 - error), size - 0.5)),
    ],
)
def test_five_peaks_lie_along_the_true_front(directions, values):
    def objective(trial):
        size, mistuning = size_and_mistuning(trial)
        trial.set_user_attr("share", mistuning / (0.25 + (1 - size) ** 2))
        return values((1 - size) ** 2 + mistuning, size)

    peaks = find_peaks(search(objective, directions))
    sizes = np.array([peak.params["size"] for peak in peaks])
    assert len(peaks) == 5
    # Errors are compared as ratios, so a poorer peak may be further from its best.
    assert max(peak.trial.user_attrs["share"] for peak in peaks) < 0.04
    assert sizes[0] > 0.9
    assert sizes[-1] < 0.35
    assert np.diff(sizes).max() < -0.05


def test_the_middle_of_a_concave_front_is_searched():
    def objective(trial):
        size, mistuning = size_and_mistuning(trial)
        return 1 - size**2 + mistuning, size

    front = search(objective, ["minimize"] * 2).best_trials
    sizes = [t.values[1] for t in front if t.values[0] < 1.01 - t.values[1] ** 2]
    assert np.histogram(sizes, [0.4, 0.55, 0.7, 0.85, 1])[0].all()


def test_a_loss_at_its_bound_is_not_polished():
    def objective(trial):
        size, mistuning = size_and_mistuning(trial)
        return max(0.5 - size + mistuning, 0), 10 ** (3 * size)

    late = search(objective, ["minimize"] * 2).trials[25:]
    assert sum(trial.params["size"] > 0.6 for trial in late) <= 2


def test_each_of_two_costs_gets_its_own_cheap_settings():
    def objective(trial):
        depth, width = trial.suggest_float("depth", 0, 1), trial.suggest_float("width", 0, 1)
        return 2 - depth - width + (trial.suggest_float("a", 0, 1) - 0.3) ** 2, 9**depth, 9**width

    front = search(objective, ["minimize"] * 3).best_trials
    leans = [t.params["depth"] - t.params["width"] for t in front if abs(t.params["a"] - 0.3) < 0.1]
    assert len(leans) > 25
    assert min(leans) < -0.4 < 0.4 < max(leans)


def test_a_front_of_one_point_leaves_trials_for_the_settings_behind_it():
    def objective(trial):
        loss = sum((trial.suggest_float(name, 0, 1) - 0.4) ** 2 for name in "xy")
        return loss, 1 + loss

    peaks = find_peaks(search(objective, ["minimize"] * 2, 40))
    assert [peak.is_summit for peak in peaks] == [True] + [False] * 4
    assert peaks[-1].value < 0.1  # 0.08 is the least at that distance.


def test_a_short_study_from_a_default_reaches_the_cheap_settings():
    """Most moves leave the size as it is, so many trials tie for the least cost so far."""

    def objective(trial):
        size = trial.suggest_int("size", 10, 25)
        gaps = [trial.suggest_float(f"x{axis}", 0, 1) - 0.6 for axis in range(9)]
        mistuning = sum(gap**2 / 2**axis for axis, gap in enumerate(gaps))
        return (1 - (25 - size) ** 2 / 900) * np.exp(-mistuning), 20 + size**2 / 4

    def least_size(seed):
        sampler = GlowwormSampler(seed=seed)
        study = optuna.create_study(directions=["maximize", "minimize"], sampler=sampler)
        study.enqueue_trial({"size": 20} | {f"x{axis}": 0.5 for axis in range(9)})
        study.optimize(objective, n_trials=20)
        return min(trial.params["size"] for trial in study.trials)

    assert sum(least_size(seed) <= 14 for seed in range(20)) >= 18


def from_a_default(seed, size, values, n_trials):
    """The sizes that are tried, where nine more parameters have no effect on the cost."""

    def objective(trial):
        mistuning = sum((trial.suggest_float(name, 0, 1) - 0.6) ** 2 for name in "abcdefghi")
        return values(trial.suggest_int("size", 320, 800, step=32), mistuning)

    study = optuna.create_study(directions=["minimize"] * 2, sampler=GlowwormSampler(seed=seed))
    study.enqueue_trial({"size": size} | dict.fromkeys("abcdefghi", 0.5))
    study.optimize(objective, n_trials=n_trials)
    return [trial.params["size"] for trial in study.trials]


@pytest.mark.parametrize(("size", "power"), [(640, 2), (416, -2)])
def test_the_parameter_that_sets_the_cost_is_moved_within_five_trials(size, power):
    for seed in range(10):
        rng = np.random.default_rng(seed)

        def values(size, mistuning, rng=rng):
            return 1 + mistuning + 30 / size, size**power * rng.normal(1, 0.02)

        sizes = from_a_default(seed, size, values, 5)
        assert min((each / size) ** power for each in sizes) <= 0.7


@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize("seed", range(5))
def test_while_all_losses_tie_costlier_settings_are_tried_too(seed, noise):
    rng = np.random.default_rng(seed)

    def values(size, _):
        return float(size < 700) + noise * rng.normal(), size

    assert max(from_a_default(seed, 640, values, 20)) > 700
