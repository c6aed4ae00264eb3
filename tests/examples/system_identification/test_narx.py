import narx
import numpy as np
import pytest
import structures
from dynamics import Lagged, relative_rms
from logs import Log, simulate_log
from scipy.signal import lfilter

LATER = slice(100, None)


@pytest.fixture
def linear_log():
    u = np.random.default_rng(0).normal(size=(200, 2))
    return Log(u, 40 + lfilter([0, 1, 0.5], [1, -0.9, 0.3], u @ [1, -2]), "a test")


def test_a_linear_plant_is_recovered_exactly(linear_log):
    lagged = Lagged.of(linear_log, 2, 2, 100)
    model = lagged.fit_linear()
    assert lagged.one_step(model, LATER) == pytest.approx(linear_log.y[LATER])
    assert lagged.free_run(model, LATER) == pytest.approx(linear_log.y[LATER])


def test_neither_the_fit_nor_the_free_run_sees_later_outputs():
    log, runs = simulate_log(0, 200), []
    for y in (log.y, np.append(log.y[:100], np.full(100, 9.0))):
        lagged = Lagged.of(Log(log.u, y, "a test"), 2, 3, 100)
        model = lagged.fit_network(2, method="least_squares", penalty=0, max_evals=200, seed=0)
        runs.append(lagged.free_run(model, LATER).tolist())
    assert runs[0] == runs[1]


def test_a_diverging_free_run_scores_infinity(linear_log):
    run = Lagged.of(linear_log, 1, 1, 100).free_run(lambda x: 5 * x[:, 0] + 1, LATER)
    assert relative_rms(run, linear_log.y[LATER]) == np.inf


def test_the_network_beats_the_linear_model(tmp_path):
    errors = narx.main(["--max-evals", "8000", "--out", str(tmp_path)])
    assert errors["NARX, glowworm"][0] < errors["linear ARX"][0] / 2
    assert (tmp_path / "narx.png").stat().st_size


def test_a_bad_log_ends_with_a_message(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        narx.main(["--data", str(tmp_path / "absent.csv"), "--out", str(tmp_path)])
    assert "cannot read" in capsys.readouterr().err


def test_the_motor_generator(real_data, tmp_path):
    files = [str(real_data("dc_motor_generator") / f"{name}_cc.csv") for name in "xy"]
    errors = narx.main(["--data", *files, "--every", "500", "--out", str(tmp_path)])
    assert errors["linear ARX"][0] == pytest.approx(0.29, abs=0.01)
    assert errors["NARX, glowworm"][0] <= 0.06


def test_the_study_shows_several_structures(tmp_path, capsys):
    peaks = structures.main(["--trials", "14", "--max-evals", "400", "--out", str(tmp_path)])
    assert len(peaks) > 1
    assert peaks[-1].value <= 2 * peaks[0].value
    # The table's models are fitted again, and must be the ones that the study scored.
    table = capsys.readouterr().out
    assert all(f"| {peak.value:.3g} " in table for peak in peaks)
    assert (tmp_path / "structures.png").stat().st_size
