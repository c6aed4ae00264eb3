import pytest
from matplotlib import pyplot

from optuna_glowworm import plots
from tests.scheduling.toy import STEPS, Toy, new_study


@pytest.mark.parametrize("costs", [0, 1])
def test_each_run_has_one_curve_and_each_peak_is_marked_at_its_end(tmp_path, costs):
    class WithCosts(Toy):
        def value(self, trial, run, x, y):
            return super().value(trial, run, x, y), *[x] * costs

    toy, study = WithCosts(), new_study(directions=["minimize"] * (1 + costs))
    peaks = toy.tune(study, tmp_path, 250)
    ax = plots.plot_curves(study, peaks)
    ends = {setting: stop for setting, _, stop in toy.calls}
    grey = ax.lines[: -len(peaks)]
    assert sorted(line.get_xdata()[-1] for line in grey) == sorted(ends.values())
    marks = [tuple(each.get_offsets()[0]) for each in ax.collections]
    assert marks == [(STEPS, peak.value) for peak in peaks]
    assert all(ax.get_ylim()[0] < peak.value < ax.get_ylim()[1] for peak in peaks)
    pyplot.close(ax.figure)


def test_a_study_without_curves_is_refused():
    study = new_study(default=False)
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), 3)
    with pytest.raises(ValueError, match="no trial has a curve"):
        plots.plot_curves(study)
