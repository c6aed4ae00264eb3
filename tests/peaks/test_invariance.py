"""What must not matter to the table."""

import numpy as np
import optuna
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState, create_trial

from optuna_glowworm import find_peaks

SPACE = {
    "x": FloatDistribution(0, 1),
    "n": IntDistribution(0, 8),
    "kind": CategoricalDistribution(["a", "b"]),
}
quickly = settings(max_examples=10, deadline=None, derandomize=True, database=None)
seeds, switches = st.integers(0, 10_000), st.booleans()


def runs_of(seed, with_cost=False):
    """Forty settings on two wells, as (params, values)."""
    rng = np.random.default_rng(seed)
    left, right, tilt = rng.uniform(0.1, 0.3), rng.uniform(0.7, 0.9), rng.uniform(0, 0.2)
    runs = []
    for x, n, kind in zip(rng.random(40), rng.integers(9, size=40), "ab" * 20, strict=True):
        loss = (
            1 + 3 * min(abs(x - left), abs(x - right)) + tilt * x + 1 / (2 + n) + (kind == "b") / 9
        )
        runs.append(({"x": float(x), "n": int(n), "kind": kind}, [loss, 2.0**n][: 1 + with_cost]))
    return runs


def table(runs, direction="minimize", stop_past=np.inf):
    study = optuna.create_study(directions=[direction] + ["minimize"] * (len(runs[0][1]) - 1))
    for params, values in runs:
        trial = {"params": params, "distributions": SPACE, "values": values}
        if stop_past < np.inf:
            trial["intermediate_values"] = {step: values[0] + 1 / step for step in range(1, 9)}
        if values[0] > stop_past:
            reports = {1: values[0] + 1}
            trial |= {"values": None, "state": TrialState.PRUNED, "intermediate_values": reports}
        study.add_trial(create_trial(**trial))
    return find_peaks(study, 4)


def rows(peaks):
    return [(peak.params, peak.kind) for peak in peaks]


@quickly
@given(seeds, switches, st.sampled_from([1, 9]))
def test_the_order_and_numbers_of_the_trials_even_with_ties(seed, with_cost, digits):
    runs = [(params, np.round(v, digits).tolist()) for params, v in runs_of(seed, with_cost)]
    rising = sorted(runs, key=lambda run: run[1])
    tables = [table(order) for order in (runs, rising, rising[::-1])]
    assert all((rows(t), t.notes) == (rows(tables[0]), tables[0].notes) for t in tables)


@quickly
@given(seeds, switches, st.sampled_from([-3.0, 0.0, 5.0]))
def test_a_constant_cost(seed, with_cost, cost):
    runs = runs_of(seed, with_cost)
    priced = table([(params, [*values, cost]) for params, values in runs])
    assert [(p.params, p.is_weak) for p in priced] == [(p.params, p.is_weak) for p in table(runs)]


@quickly
@given(seeds, switches, st.lists(st.integers(0, 39), min_size=10, max_size=60))
def test_exact_repeats(seed, with_cost, repeated):
    runs = runs_of(seed, with_cost)
    more, plain = table([runs[place] for place in repeated] + runs), table(runs)
    assert (rows(more), more.notes) == (rows(plain), plain.notes)


@quickly
@given(seeds, switches, st.sampled_from([1e-6, 100, -1, -1000]))
def test_the_unit_and_direction(seed, with_cost, factor):
    runs = runs_of(seed, with_cost)
    scaled = [(params, [factor * loss, *costs]) for params, (loss, *costs) in runs]
    assert rows(table(scaled, "minimize" if factor > 0 else "maximize")) == rows(table(runs))


@quickly
@given(seeds)
def test_whether_hopeless_runs_were_pruned_or_finished(seed):
    runs = runs_of(seed)
    hopeless = np.quantile([values[0] for _, values in runs], 0.7)
    stopped, finished = table(runs, stop_past=hopeless), table(runs)
    assert rows(stopped) == rows(finished)
    assert stopped.notes[-1] == finished.notes[-1]  # The others rest on complete runs alone.
