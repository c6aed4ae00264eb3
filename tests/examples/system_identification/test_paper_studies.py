import absolute_value_equations
import miso
import numpy as np
import pytest
import siso
from equations import equation
from numpy.testing import assert_allclose


def table(module, capsys, out, *flags):
    """Run a study, and return its printed rows by their first cell."""
    module.main(["--runs", "1", "--out", str(out), *flags])
    assert (out / f"{module.__name__}.png").stat().st_size > 0
    lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    return {row[0]: dict(zip(rows[0], row, strict=True)) for row in rows[2:]}


def test_siso_swarm_beats_a_line(capsys, tmp_path):
    rows = table(siso, capsys, tmp_path, "--method", "gsomldw", "--iterations", "400")
    assert list(rows) == ["linear least squares", "scipy least_squares", "gsomldw"]
    assert float(rows["gsomldw"]["mean"]) < float(rows["linear least squares"]["mean"])


def test_miso_beats_the_paper_on_fitted_and_later_samples(capsys, tmp_path):
    rows = table(miso, capsys, tmp_path, "--seed", "3")
    assert {"pso", "gso", "lwgso"} < set(rows)
    assert max(float(rows["gsomldw"][column]) for column in ("mean", "next 50")) < 0.1232


def test_the_plant_by_hand():
    x, y = miso.simulate(np.array([1.0, 0.0]))
    first = 0.026 / 1.02 + 1
    assert_allclose(x, [[0.1, 0.1, 1], [first, 0.1, 0]])
    assert_allclose(y, [first, 0.175364], rtol=1e-5)


@pytest.mark.parametrize(("number", "count"), list(enumerate([1, 4, 8, 1, 1, 1, 1], start=1)))
def test_exact_solutions(number, count):
    problem = equation(number, dim=30, seed=0)
    assert len(problem.solutions()) == count
    assert problem.error(problem.solutions()).max() < 1e-8


def test_one_run_finds_all_solutions(capsys, tmp_path):
    rows = table(absolute_value_equations, capsys, tmp_path, "--max-evals", "30000", "--dim", "2")
    assert rows["AVE2"]["siggso: all found"] == rows["AVE3"]["siggso: all found"] == "1 of 1"
