"""Keeps Ultralytics off the network, and away from the user's own settings."""

import json
import shutil
from pathlib import Path

import matplotlib

# Its analytics, and the trackers that it starts whenever their packages are installed.
SWITCHED_OFF = ["sync", "clearml", "comet", "dvc", "mlflow", "raytune", "tensorboard", "wandb"]


def environment(folder: Path) -> dict[str, str]:
    """The variables to set before Ultralytics is imported. Its settings go into `folder`."""
    settings = folder / "Ultralytics"
    settings.mkdir(parents=True, exist_ok=True)
    if not (settings / "settings.json").exists():
        (settings / "settings.json").write_text(json.dumps(dict.fromkeys(SWITCHED_OFF, False)))
    # Even offline, it downloads this font unless it finds a file of that name.
    font = Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf"
    shutil.copy(font, settings / "Arial.ttf")
    return {
        "YOLO_OFFLINE": "1",
        "YOLO_AUTOINSTALL": "false",
        "YOLO_CONFIG_DIR": str(folder),
        "ULTRALYTICS_API_KEY": "",
    }
