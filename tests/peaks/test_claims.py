"""Each note is false in at most one study in ten, and appears where it is plainly true."""

import functools
import itertools
import re

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.trial import TrialState

from optuna_glowworm import GlowwormSampler, confirm_peaks, find_peaks
from tests.peaks.climber import Climber
from tests.samplers.problems import run

SEEDS = range(100, 130)
ALLOWED, MOST = len(SEEDS) // 10, 2 * len(SEEDS) // 3
# The number of parameters, the true loss on the unit cube, and the noise's deviation.
PROBLEMS = {
    "noise": (6, lambda x: 0, 1),
    "default is best": (3, lambda x: ((x - 0.5) ** 2).sum(), 0.05),
    "two of ten": (10, lambda x: (x[0] - 0.8) ** 2 + (x[1] - 0.2) ** 2, 0),
    "near the ends": (4, lambda x: (x[0] - 0.9) ** 2 + (x[1] - 0.1) ** 2, 0.02),
    "past an end": (4, lambda x: (x[0] + 0.5) ** 2 + (x[1] - 0.3) ** 2, 0),
    "a faint third": (4, lambda x: (x[0] - 0.7) ** 2 + (x[1] - 0.3) ** 2 + x[2] / 20, 0.01),
}
# Our own sampler takes most of the time, so it searches one problem with no gain and one with.
SAMPLERS = dict.fromkeys(PROBLEMS, Climber) | dict.fromkeys(
    ["noise", "two of ten"], GlowwormSampler
)


def objective_of(problem, seed):
    """The ranges are from 2 to 3, so that no end looks like a limit."""
    (dim, loss, sd), rng = PROBLEMS[problem], np.random.default_rng(seed)

    def objective(trial):
        point = np.array([trial.suggest_float(f"x{axis}", 2, 3) - 2 for axis in range(dim)])
        return loss(point) + sd * rng.normal()

    return objective


@functools.cache
def begun(problem, seed):
    study = optuna.create_study(sampler=SAMPLERS[problem](seed=seed))
    study.enqueue_trial({f"x{axis}": 2.5 for axis in range(PROBLEMS[problem][0])})
    return study, objective_of(problem, seed)


def searched(problem, n_trials, seed):
    """A copy of the first trials of one search, which goes on only as far as a test needs it."""
    (study, objective), copy = begun(problem, seed), optuna.create_study()
    while len(done := study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])) < n_trials:
        study.optimize(objective, n_trials=1)
    copy.add_trials(done[:n_trials])
    return copy


def confirmed(problem, seed):
    return str(confirm_peaks(searched(problem, 12, seed), objective_of(problem, [seed, 1])))


@functools.cache
def tables(problem, n_trials):
    return [find_peaks(searched(problem, n_trials, seed)) for seed in SEEDS]


def claims(pattern, problem, n_trials):
    """For each study with such a note, the parameters that it names."""
    found = (re.search(pattern, "\n".join(peaks.notes)) for peaks in tables(problem, n_trials))
    return [set(re.findall(r"x\d", match[0])) for match in found if match]


@pytest.mark.parametrize("problem", ["noise", "default is best"])
def test_luck_is_not_called_a_gain(problem):
    for n_trials in 10, 20:
        assert len(claims("beats", problem, n_trials)) <= ALLOWED
    assert sum("beats" in confirmed(problem, seed) for seed in SEEDS) <= ALLOWED


def test_a_real_gain_is_claimed():
    assert len(claims("beats the default", "near the ends", 20)) >= MOST
    assert all("beats the default" in confirmed("near the ends", seed) for seed in SEEDS[:5])


@pytest.mark.parametrize("problem", ["two of ten", "near the ends"])
def test_the_gain_is_not_credited_to_a_parameter_that_does_nothing(problem):
    for n_trials in 10, 20:
        named = claims("through.*", problem, n_trials)
        assert sum(not names <= {"x0", "x1"} for names in named) <= ALLOWED
    assert len(named) >= MOST


@pytest.mark.parametrize("problem", ["noise", "two of ten", "near the ends"])
def test_a_range_that_holds_the_optimum_is_not_to_be_widened(problem):
    for n_trials in 10, 20:
        assert len(claims("Widen", problem, n_trials)) <= ALLOWED


def test_a_range_that_cuts_off_the_optimum_is_named():
    named = claims(r"range of x0 \(lower\).*", "past an end", 20)
    assert named.count({"x0"}) >= MOST


def test_a_parameter_with_a_faint_effect_is_not_called_free():
    named = claims("No effect seen.*", "a faint third", 30)
    assert sum(names != {"x3"} for names in named) <= ALLOWED


def listed(distribution, settings, losses):
    study = optuna.create_study()
    study.add_trials(
        optuna.create_trial(params={"x": x}, distributions={"x": distribution}, value=loss)
        for x, loss in zip(settings, losses, strict=True)
    )
    return str(find_peaks(study))


@pytest.mark.parametrize(
    ("distribution", "end", "is_named"),
    [
        (FloatDistribution(0, 1), "lower", False),
        (FloatDistribution(0, 1), "upper", False),
        (FloatDistribution(0.01, 1, log=True), "upper", True),
        (FloatDistribution(0.5, 1), "lower", True),
        (FloatDistribution(0, 0.5), "upper", True),
        (FloatDistribution(1, 10), "lower", True),
        (IntDistribution(1, 10), "lower", False),
        (IntDistribution(1, 10), "upper", True),
    ],
)
def test_an_end_that_looks_like_a_limit_is_passed_over(distribution, end, is_named):
    settings = np.linspace(distribution.low, distribution.high, 10)
    table = listed(distribution, settings.tolist(), settings if end == "lower" else -settings)
    assert (f"end of the range of x ({end})" in table) == is_named


def test_of_all_orders_of_four_values_only_the_two_steady_ones_are_a_slope():
    orders = itertools.permutations(range(4))
    named = [o for o in orders if "Widen" in listed(IntDistribution(3, 6), range(3, 7), o)]
    assert named == [(0, 1, 2, 3), (3, 2, 1, 0)]


@pytest.mark.parametrize("settings", [[3, 4, 5], [3, 6, 7, 8, 9]], ids=["three", "a gap"])
def test_a_slope_that_few_settings_only_hint_at_is_not_named(settings):
    assert "Widen" not in listed(IntDistribution(3, 9), settings, settings)


def test_equal_values_teach_nothing():
    study = run(GlowwormSampler(seed=0), lambda trial: 0.5 + 0 * trial.suggest_float("x", 0, 1), 9)
    [note] = find_peaks(study).notes
    assert note.startswith("Nothing was learnt: every setting scored 0.5.")


@pytest.mark.parametrize("reports_the_objective", [False, True])
def test_equal_final_values_teach_nothing_unless_stopped_runs_scored_less(reports_the_objective):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        trial.report(max(x, 0.5) if reports_the_objective else 1 + x, 1)
        if x > 0.5:
            raise optuna.TrialPruned
        return 0.5

    peaks = find_peaks(run(optuna.samplers.RandomSampler(0), objective, 20))
    is_said = "Nothing was learnt: every finished setting scored 0.5." in str(peaks)
    assert is_said != reports_the_objective


def test_a_default_that_diverged_by_chance_is_not_called_beaten():
    def is_claimed(seed):
        rng = np.random.default_rng(seed)

        def objective(trial):
            for name in "abcd":
                trial.suggest_float(name, 0, 1)
            return rng.normal(0, 0.01) + (trial.number == 0 or rng.random() < 0.05)

        study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        study.enqueue_trial(dict.fromkeys("abcd", 0.5))
        study.optimize(objective, n_trials=20)
        return "beats" in str(find_peaks(study))

    assert sum(map(is_claimed, SEEDS)) <= ALLOWED


def repeated(seed, n_trials, score):
    """What is printed of a space so small that its settings run again and again."""
    rng = np.random.default_rng(seed)
    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(seed))
    study.enqueue_trial({"depth": 3})
    study.optimize(lambda trial: score(trial.suggest_int("depth", 2, 6), rng), n_trials=n_trials)
    return str(find_peaks(study))


def test_repeats_in_the_study_can_show_a_gain():
    for seed in SEEDS[:5]:
        assert "beats the default" in repeated(seed, 20, lambda x, rng: rng.normal(x, 0.2))


@pytest.mark.parametrize("n_trials", [4, 8, 20])
def test_repeats_that_tie_by_chance_show_no_gain(n_trials):
    printed = [repeated(seed, n_trials, lambda _, rng: rng.binomial(30, 0.95)) for seed in SEEDS]
    assert sum("beats" in table for table in printed) <= ALLOWED
