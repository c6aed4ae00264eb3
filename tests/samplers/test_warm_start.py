import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from optuna_glowworm import GSOMSampler, find_peaks
from tests.samplers.problems import bowl, grid, run, settings


def needle(trial):
    """Flat but for one corner, which a search is unlikely to find by itself."""
    return min(np.linalg.norm([trial.suggest_float(name, 0, 1) - 0.8 for name in "abcd"]), 0.25)


HINTS = [dict.fromkeys("abcd", share) for share in (0.72, 0.75, 0.87)]


def by_enqueueing(study):
    for hint in HINTS:
        study.enqueue_trial(hint)
    study.optimize(needle, n_trials=len(HINTS))


def by_adding(study):
    by_enqueueing(donor := optuna.create_study())
    study.add_trials(donor.trials)


def by_another_sampler(study):
    own, study.sampler = study.sampler, optuna.samplers.RandomSampler(seed=0)
    study.optimize(needle, n_trials=10)
    by_enqueueing(study)
    study.sampler = own


@pytest.mark.parametrize("warm", [by_enqueueing, by_adding, by_another_sampler])
def test_earlier_trials_draw_the_search_to_them(typical_class, warm):
    hits = []
    for seed in range(3):
        warm(study := optuna.create_study(sampler=typical_class(seed=seed)))
        study.optimize(needle, n_trials=50)
        hits += [trial.value < 0.25 for trial in study.trials[-50:]]
    assert np.mean(hits) > 0.06  # Random search has under 0.02.


def test_cells_that_others_tried_are_not_repeated(typical_class):
    study = run(optuna.samplers.RandomSampler(seed=0), grid, 10)
    left = 24 - len(set(settings(study)))
    study.sampler = typical_class(seed=0)
    study.optimize(grid, n_trials=left)
    assert len(set(settings(study))) == 24


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_values_may_be_partial_or_out_of_range(typical_class):
    study = run(typical_class(seed=0), bowl, 12)
    study.enqueue_trial({"x": 1.5})
    study.enqueue_trial({"x": 50.0, "y": -1.0})
    study.optimize(bowl, n_trials=20)
    assert [trial.params["x"] for trial in study.trials[12:14]] == [1.5, 50.0]
    assert all(abs(trial.params["x"]) <= 5 for trial in study.trials[14:])


CHANGES = {
    "a new choice": (CategoricalDistribution(["a", "b"]), CategoricalDistribution(["c", "b", "a"])),
    "a choice less": (CategoricalDistribution([1, 2, None]), CategoricalDistribution([2, 1])),
    "to log": (FloatDistribution(-1, 1), FloatDistribution(1e-3, 1, log=True)),
    "from log": (IntDistribution(1, 64, log=True), IntDistribution(0, 64)),
    "to integers": (FloatDistribution(0, 9), IntDistribution(0, 9)),
    "to a range": (CategoricalDistribution([0.1, "auto", None]), FloatDistribution(0, 1)),
    "to choices": (IntDistribution(1, 9), CategoricalDistribution([2, 4, "all"])),
}


def with_parameter(study, distribution, n_trials):
    for _ in range(n_trials):
        trial = study.ask({"changed": distribution})
        study.tell(trial, bowl(trial))
    return study


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("old", "new"), CHANGES.values(), ids=CHANGES)
def test_a_parameter_may_be_of_another_kind_than_in_added_trials(typical_class, old, new):
    donor = with_parameter(optuna.create_study(sampler=optuna.samplers.RandomSampler(0)), old, 30)
    study = optuna.create_study(sampler=typical_class(seed=0))
    for _ in range(2):  # The second time, the old kind follows the new one.
        study.add_trials(donor.trials)
        for trial in with_parameter(study, new, 6).trials[-6:]:
            assert new._contains(new.to_internal_repr(trial.params["changed"]))
    assert find_peaks(study)[0].value == study.best_value
    if typical_class is GSOMSampler:
        assert min(trial.value for trial in study.trials[30:36]) < donor.best_value


def test_added_cells_are_known_by_their_choices_not_their_places(typical_class):
    def objective(choices):
        return lambda t: t.suggest_int("n", 0, 3) + len(t.suggest_categorical("kind", choices))

    study = optuna.create_study(sampler=typical_class(seed=0))
    study.add_trials(run(typical_class(seed=0), objective(["a", "bb"]), 8).trials)
    study.optimize(objective(["ccc", "bb", "a"]), n_trials=4)
    assert len(set(settings(study))) == 12
