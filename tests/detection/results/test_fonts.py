from pathlib import Path

import matplotlib
import pytest
from PIL import Image

from optuna_glowworm.detection.results import fonts
from optuna_glowworm.detection.results.picture import drawn

SHIPPED = Path(matplotlib.get_data_path(), "fonts", "ttf")


@pytest.fixture(autouse=True)
def system_fonts(monkeypatch):
    paths = [__file__, *map(str, SHIPPED.glob("Last*")), str(SHIPPED / "STIXGeneral.ttf")]
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", lambda: paths)
    fonts._best_font.cache_clear()
    yield
    fonts._best_font.cache_clear()


@pytest.mark.filterwarnings("ignore:no installed font")
@pytest.mark.parametrize(
    "names",
    ["猫狗", "개말", "กข", "कख", "ДЖ", [f"Arduino Mega 2560 -{c}-" for c in ("Black", "Blue")]],
)
def test_names_are_drawn_apart(names):
    image = Image.new("RGB", (96, 96))
    one, other = (drawn(image, [(name, 0.9, (20, 30, 60, 70))], 640) for name in names)
    assert one.tobytes() != other.tobytes()


def test_an_installed_font_is_used_for_the_letters_that_it_has():
    text, font = fonts.legible("の 0.90", 11)
    assert (text, font.getname()[0]) == ("の 0.90", "STIXGeneral")


def test_a_letter_that_no_font_has_is_spelt_with_a_warning():
    with pytest.warns(UserWarning, match="install one"):
        assert fonts.legible("é猫", 11)[0] == "é<732B>"
