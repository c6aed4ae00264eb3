import sys
from pathlib import Path

# The studies import each other by name, as they do when one of them runs as a script.
sys.path.insert(0, str(Path(__file__).parents[3] / "examples" / "system_identification"))
