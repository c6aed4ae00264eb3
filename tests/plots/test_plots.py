import functools
import io
import sys
import warnings

import numpy as np
import optuna
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from optuna.samplers import RandomSampler
from scipy.spatial.distance import cdist, pdist

from optuna_glowworm import GlowwormSampler, find_peaks
from optuna_glowworm.plots import (
    plot_flight,
    plot_front,
    plot_parallel_coordinate,
    plot_tradeoff,
    plot_trial_map,
)
from optuna_glowworm.studies._optuna import set_constraint


def make_study(objective, n_trials=40, direction="minimize"):
    study = optuna.create_study(sampler=RandomSampler(0), direction=direction)
    study.optimize(objective, n_trials=n_trials, catch=ZeroDivisionError)
    return study


def wells(x, y):
    return (x**2 - 1) ** 2 + np.log10(y) ** 2


def plane(trial):
    return wells(trial.suggest_float("x", -2, 2), trial.suggest_float("y", 0.1, 10, log=True))


def untidy(trial):
    kind = trial.suggest_categorical(r"$\oops$", [None, r"$\frac$", "b" * 200])
    depth = trial.suggest_int("depth", 1, 9) if kind else 0
    trial.suggest_int("fixed", 3, 3)
    trial.set_user_attr("cost", {5: "slow", 6: np.nan}.get(trial.number, depth))
    set_constraint(trial, "limit", float(trial.number == 3))
    value = depth + trial.suggest_float("rate", 0, 1)
    return {4: np.inf, 5: 1e300}.get(trial.number, value) + 0 / (trial.number - 6)


def constant(trial):
    trial.set_user_attr("cost", 1)
    return 0


def tradeoff(study, *args, **options):
    return plot_tradeoff(study, "cost", *args, **options)


@pytest.fixture(scope="module")
def study():
    return make_study(plane)


@pytest.fixture
def ax():
    return Figure(figsize=(4, 3), dpi=40).subplots()


def stars(ax):
    marks = [c for c in ax.collections if c.get_label()[0].isdigit()]
    return [mark.get_offsets()[0].tolist() for mark in marks]


@pytest.mark.parametrize("plot", [plot_parallel_coordinate, plot_trial_map, tradeoff])
@pytest.mark.parametrize(("objective", "n_trials"), [(untidy, 25), (constant, 1)])
def test_any_study_renders_with_all_its_peaks(plot, objective, n_trials, ax):
    study = make_study(objective, n_trials)
    assert plot(study, ax=ax) is ax
    ax.figure.savefig(io.BytesIO())
    assert len(ax.get_legend().get_texts()) == len(find_peaks(study))


def test_without_axes_a_figure_is_made(study):
    ax = plot_trial_map(study, [])
    assert ax.figure is pyplot.gcf()
    assert ax.get_legend() is None
    pyplot.close(ax.figure)


def test_parallel_lines_pass_through_the_peaks_values(study, ax):
    peaks = find_peaks(study)
    _, *lines = plot_parallel_coordinate(study, peaks, params=["y", "x"], ax=ax).lines
    assert [label.get_text() for label in ax.get_xticklabels()] == ["y", "x", "Objective value"]
    for line, peak in zip(lines, peaks, strict=True):
        shares = [(np.log10(peak.params["y"]) + 1) / 2, (peak.params["x"] + 2) / 4]
        np.testing.assert_allclose(line.get_ydata()[:2], shares)
        assert (line.get_linestyle() == "-") == (peak.kind == "summit")
    assert lines[0].get_ydata()[2] == 1


def test_the_map_colours_each_trial_by_its_nearest_peak(study, ax):
    peaks = find_peaks(study, 2)
    dots = plot_trial_map(study, peaks, ax=ax).collections[0]
    assert ax.get_yscale() == "log"
    assert stars(ax) == [list(peak.params.values()) for peak in peaks]
    for (x, y), colour in zip(dots.get_offsets(), dots.get_facecolors(), strict=True):
        gaps = [abs(x - a) / 4 + abs(np.log10(y / b)) / 2 for a, b in stars(ax)]
        assert tuple(colour[:3]) == to_rgb(f"C{np.argmin(gaps)}")
    assert dots.get_sizes().argmax() == study.best_trial.number


def test_one_parameter_is_drawn_against_the_objective(study, ax):
    plot_trial_map(study, params=["x"], ax=ax)
    assert stars(ax)[0] == [study.best_params["x"], study.best_value]


def test_a_flattened_map_keeps_distances_past_its_landmarks(ax):
    study = make_study(lambda t: sum(t.suggest_float(name, 0, 1) for name in "abc"), 230)
    places = plot_trial_map(study, [], ax=ax).collections[0].get_offsets()
    true = pdist([list(trial.params.values()) for trial in study.trials], "cityblock")
    assert np.corrcoef(true, pdist(places))[0, 1] > 0.75


@pytest.mark.parametrize(("direction", "front"), [("minimize", [1, 5]), ("maximize", [7, 5])])
def test_the_tradeoff_joins_the_unbeaten_peaks(direction, front, ax):
    def objective(trial):
        trial.suggest_int(f"only in trial {trial.number}", 0, 1)
        trial.set_user_attr("cost", [5, 7, 1, 3, None][trial.number])
        return 9 - trial.number

    tradeoff(make_study(objective, 5, "maximize"), direction=direction, ax=ax)
    assert stars(ax) == [[5, 9], [7, 8], [1, 7], [3, 6]]
    assert ax.lines[0].get_xdata().tolist() == front


def test_a_diverged_trial_does_not_flatten_the_tradeoff(ax):
    study = make_study(untidy, 25)
    low, high = tradeoff(study, ax=ax).get_ylim()
    assert all(low < peak.value < high < 20 for peak in find_peaks(study))


def test_a_flight_shows_the_trials_in_order_over_the_function(study, ax):
    calls = []
    plot_flight(study, lambda y, x: calls.append((x, y)) or wells(x, y), params=["y", "x"], ax=ax)
    ax.figure.savefig(io.BytesIO())
    np.testing.assert_allclose([min(calls), max(calls)], [(-2, 0.1), (2, 10)])
    dots = ax.collections[1]
    assert dots.get_offsets().tolist() == [[t.params["y"], t.params["x"]] for t in study.trials]
    assert dots.get_array().tolist() == list(range(40))


@functools.cache
def priced():
    def objective(trial):
        x, waste = trial.suggest_float("x", 0, 3), trial.suggest_float("waste", 0, 1)
        trial.set_user_attr("cost", waste)
        return x - waste, 100**x, -(100**x)

    directions = ["maximize", "minimize", "maximize"]
    study = optuna.create_study(sampler=GlowwormSampler(seed=0), directions=directions)
    with warnings.catch_warnings(action="ignore"):
        study.set_metric_names(["quality", "size", "speed"])
    study.optimize(objective, 20)
    return study


@pytest.mark.parametrize(("cost", "place", "scale"), [(1, 1, "log"), ("speed", 2, "symlog")])
def test_the_front_joins_optuna_s_best_trials_and_carries_the_peaks(cost, place, scale, ax):
    study = priced()
    plot_front(study, cost=cost, ax=ax).figure.savefig(io.BytesIO())
    best = sorted(trial.values for trial in study.best_trials)
    assert ax.lines[0].get_xydata().tolist() == [[values[place], values[0]] for values in best]
    assert stars(ax) == [[peak.values[place], peak.value] for peak in find_peaks(study)]
    assert (ax.get_xlabel(), ax.get_xscale()) == (study.metric_names[place], scale)


@pytest.mark.parametrize("plot", [plot_parallel_coordinate, plot_trial_map, tradeoff, plot_flight])
def test_the_other_plots_take_several_objectives(plot, ax):
    texts = plot(priced(), ax=ax).get_legend().get_texts()
    assert [text.get_text().count(";") for text in texts] == [2] * len(find_peaks(priced()))


def test_each_objective_has_an_axis_with_the_best_at_the_top(ax):
    first, *_, last = plot_parallel_coordinate(priced(), params=[], ax=ax).lines[1:]
    assert [label.get_text() for label in ax.get_xticklabels()] == priced().metric_names
    assert (first.get_ydata() > last.get_ydata()).tolist() == [True, False, False]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optuna_s_own_plot_draws_the_front():
    names = {"targets": lambda trial: trial.values[:2], "target_names": ["quality", "size"]}
    ax = optuna.visualization.matplotlib.plot_pareto_front(priced(), **names)
    assert len(ax.collections[-1].get_offsets()) == len(priced().best_trials)
    pyplot.close(ax.figure)


def test_the_map_measures_in_the_ranges_that_find_peaks_does(ax):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1000 if trial.number < 4 else 1)
        return x + trial.suggest_float("y", 0, 1)

    study = make_study(objective)
    peaks = find_peaks(study, 3)
    dots = plot_trial_map(study, peaks, ax=ax).collections[0]
    gaps = cdist(dots.get_offsets(), stars(ax), "cityblock")[4:]
    assert [tuple(c[:3]) for c in dots.get_facecolors()[4:]] == [
        to_rgb(f"C{n}") for n in gaps.argmin(axis=1)
    ]


MISTAKES = {
    r"search\.study_": lambda study: plot_trial_map(find_peaks(study)),
    "Nothing to plot": lambda study: plot_trial_map(optuna.create_study()),
    "use plot_tradeoff": plot_front,
    r"one of \[1, 2, 'size', 'speed'\]": lambda _: plot_front(priced(), cost="quality"),
    "study's own": lambda study: plot_trial_map(study, find_peaks(make_study(constant, 1))),
    "no parameter 'z'": lambda study: plot_parallel_coordinate(study, params=["z"]),
    "list of names": lambda study: plot_trial_map(study, params="x"),
    "one or two": lambda study: plot_trial_map(study, params=[]),
    r"choose from \['cost'\]": lambda _: plot_tradeoff(make_study(constant, 1), "size"),
    "direction must be": lambda study: tradeoff(study, direction="down"),
    "two numeric": lambda _: plot_flight(make_study(untidy, 9)),
    "must be callable": lambda study: plot_flight(study, find_peaks(study)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named_and_leaves_no_figure(message, study):
    before = pyplot.get_fignums()
    with pytest.raises((TypeError, ValueError), match=message):
        MISTAKES[message](study)
    assert pyplot.get_fignums() == before


def test_a_missing_matplotlib_is_named(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot_trial_map(study)
