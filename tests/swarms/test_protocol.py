"""What `minimize` and the samplers rely on, in every swarm and both forms."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from optuna_glowworm.swarms import GSO, SWARMS

BOX = [(-1, 3), (10, 11), (-500, 500)]
both_forms = pytest.mark.parametrize("published", [False, True])
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def bowl(x):
    return (((x - [2, 10.3, 100]) / [4, 1, 1000]) ** 2).sum(axis=1)


@both_forms
def test_seed_and_calls_determine_a_swarm_across_pickling(kind, published, fly):
    swarm, twin, other = (kind(BOX, seed=seed, as_published=published) for seed in (0, 0, 1))
    first = fly(swarm, bowl, 50)[0]
    assert_array_equal(first, fly(twin, bowl, 50)[0])
    assert not np.array_equal(first[0], other.ask()[0])
    twin.peaks()
    twin = pickle.loads(pickle.dumps(twin))
    assert_array_equal(fly(swarm, bowl, 150)[0], fly(twin, bowl, 150)[0])


@both_forms
@given(data=st.data())
@pytest.mark.parametrize("method", SWARMS)
def test_any_results_in_any_order_leave_it_sound(method, published, data):
    budget = data.draw(st.sampled_from([None, 1, 20, 500]))
    swarm = SWARMS[method](BOX, seed=0, as_published=published, max_evals=budget, population=4)
    extremes = st.sampled_from([0.0, 1.0, -1e307, 1e307, np.inf, -np.inf, np.nan])
    pool = data.draw(st.lists(extremes, min_size=1, max_size=4))
    rng, (low, high), seen = np.random.default_rng(0), np.transpose(BOX), []
    for adopts in data.draw(st.lists(st.booleans(), min_size=8, max_size=12)):
        x = swarm.ask()
        assert len(x)
        assert ((low <= x) & (x <= high)).all()
        if adopts:
            seen.extend(rng.choice(pool, 3))
            swarm.adopt(rng.uniform(low, high, (3, 3)).round(), seen[-3:])
        seen.extend(rng.choice(pool, len(x)))
        swarm.tell(x.round(), seen[-len(x) :])
    finite = sorted(value for value in seen if np.isfinite(value))
    assert list(swarm.peaks()[1][:1]) == finite[:1]
    assert swarm.evaluations == len(seen)


@both_forms
@pytest.mark.parametrize("value", [0.0, np.inf])
def test_it_keeps_asking_on_a_flat_function_and_past_its_budget(kind, published, value, fly):
    swarm = kind(BOX, seed=0, as_published=published, max_evals=60)
    x, _ = fly(swarm, lambda x: np.full(len(x), value), 300)
    assert len(np.unique(x, axis=0)) > 0.9 * len(x)


def test_calls_out_of_turn_are_refused():
    swarm = GSO(BOX, seed=0)
    with pytest.raises(RuntimeError, match="needs an ask"):
        swarm.tell(np.zeros((1, 3)), [0])
    x = swarm.ask()
    with pytest.raises(RuntimeError, match="called twice"):
        swarm.ask()
    with pytest.raises(ValueError, match="rows asked for"):
        swarm.tell(x[1:], bowl(x[1:]))
    with pytest.raises(ValueError, match="points of shape"):
        swarm.tell(x[:, :2], bowl(x))
    with pytest.raises(ValueError, match="must be finite"):
        swarm.tell(x * np.nan, bowl(x))
    swarm.tell(x, bowl(x))
    assert swarm.evaluations == len(x)
