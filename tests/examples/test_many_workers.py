import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "examples" / "many_workers.py"


def test_the_workers_fill_one_study(tmp_path):
    command = [sys.executable, SCRIPT, "--workers", "2", "--trials", "8"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert output.stdout.startswith("16 trials")
    assert "summit" in output.stdout
