import gyro
import numpy as np
import pytest
from drift import fit_drift, low_pass
from gyro_at_rest import read_gyro
from servo import TURNTABLE, close_loop, identify, sweep
from table import LogError


@pytest.mark.parametrize("method", ["gsomldw", "least_squares"])
def test_the_sweep_identifies_the_servo(method):
    servo = identify(*sweep(np.random.default_rng(0)), method, seed=0)
    assert servo == pytest.approx(TURNTABLE, rel=0.05)


def test_the_loop_turns_a_sensor_bias_into_a_rate_error():
    rates = close_loop(TURNTABLE, 100.0, 300, lambda step, rate: rate + 7)
    assert rates[-1] == pytest.approx(93, abs=1e-3)


def test_the_low_pass_keeps_a_slow_signal_under_uneven_timestamps():
    rng = np.random.default_rng(0)
    time = np.sort(np.append(rng.uniform(0, 49, 9_000), rng.uniform(51, 100, 3_000)))
    noisy = np.sin(time / 20) + np.sin(time * 9) + rng.normal(0, 0.3, len(time))
    when, slow = low_pass(time, np.column_stack([time, noisy])).T
    assert np.sqrt(np.mean((slow - np.sin(when / 20)) ** 2)) < 0.08


def test_a_drift_model_does_not_extrapolate():
    x = np.column_stack([np.linspace(20, 30, 50), np.zeros(50)])
    model = fit_drift(x, 2 * x[:, 0], method="pso", max_evals=50, seed=0)["linear least squares"]
    assert model(np.array([(22, 0), (90, 5)])) == pytest.approx([44, 60])


def test_compensation_cuts_the_position_error_tenfold(tmp_path, capsys):
    scores = gyro.main(["--out", str(tmp_path)])
    angles = {name: angle for name, (_, angle) in scores.items()}
    assert angles["none"] == pytest.approx(1_500, rel=0.1)
    assert angles["network, gsomldw"] < angles["none"] / 10
    assert angles["network, gsomldw"] < min(angles["constant bias"], angles["bias at power-on"])
    assert "Simulation" in capsys.readouterr().out
    assert (tmp_path / "gyro.png").stat().st_size


def test_a_recorded_drift_that_follows_temperature_is_removed(tmp_path):
    time = np.arange(2_000) / 10
    temperature = 25 + np.sin(time / 10)
    table = np.column_stack([time, 3 + 0.2 * temperature, temperature])
    np.savetxt(tmp_path / "log.csv", table, delimiter=";", header="Time (s);$z^$;Temp", comments="")
    flags = ["--data", str(tmp_path / "log.csv"), "--max-evals", "3000", "--out", str(tmp_path)]
    angles = gyro.main(flags)
    assert angles["network, gsomldw"][0] < angles["constant bias"][0] / 3
    assert (tmp_path / "gyro_at_rest.png").stat().st_size


@pytest.mark.parametrize(
    ("text", "message"),
    [("t,gx\n0,1\n1,2\n", "one called temp"), ("t,gx,temp\n0,1,20\n1,2,20\n", "at least 400")],
)
def test_an_unusable_gyro_log_is_refused(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(LogError, match=message):
        read_gyro(tmp_path / "log.csv", None)


def test_reads_the_mpu6050_log(real_data):
    x, readings = read_gyro(real_data("gyro_mpu6050_static") / "gyro.csv", None)
    assert x[-1, 2] == pytest.approx(655, abs=1)
    assert [rates.mean().round(1) for rates in readings.values()] == [4.5, 0.0, 1.1]
