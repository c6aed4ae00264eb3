"""A call or a command that a release took is still taken. Arguments may only be added."""

import json

import pytest
from packaging.version import Version

from tests.release.surface import MODULES, REQUIRED, flags, names_in

# Defaults that were changed on purpose, as (name, argument). Calls that rely on them still work.
NEW_DEFAULTS = {
    ("load_detector", "recipe"),
    ("DetectorPeak.load", "recipe"),
    ("main", "recipe"),
    *(("tune_detector", name) for name in ("recipe", "n_trials", "pruner")),
}
# These became public after release 0.4.0.
LATER_MODULES = {"optuna_glowworm.integration"}


def breaks(released, today):
    for name, arguments in released.items():
        if name not in today:
            yield f"{name} is gone"
            continue
        for argument, (place, default) in arguments.items():
            if argument not in today[name]:
                yield f"{name} lost {argument}"
                continue
            new_place, new_default = today[name][argument]
            if place not in (None, new_place):
                yield f"{name} moved {argument}"
            if default not in (REQUIRED, new_default) and (name, argument) not in NEW_DEFAULTS:
                yield f"{name} has another default for {argument}"
        for argument, (_, default) in today[name].items():
            if default == REQUIRED and argument not in arguments:
                yield f"{name} now needs {argument}"


def test_public_names_take_what_they_took(release):
    """A release has a file for each module that was public then."""
    released = {path.stem: path for path in release.glob("optuna_glowworm*.json")}
    later = LATER_MODULES if Version(release.name) <= Version("0.4.0") else set()
    assert set(MODULES) - later <= released.keys() <= set(MODULES)
    for module, path in released.items():
        assert list(breaks(json.loads(path.read_text()), names_in(module))) == [], module


def test_flags_take_what_they_took(release):
    today = flags()
    for flag, was in json.loads((release / "flags.json").read_text()).items():
        assert today[flag]["takes_value"] == was["takes_value"], flag
        if choices := set(today[flag]["choices"]):
            assert set() < set(was["choices"]) <= choices, flag
    assert [flag for flag in today if today[flag]["required"]] == []


@pytest.mark.parametrize(
    ("today", "found"),
    [
        ({"f": {"a": [0, "1"], "b": [None, "2"]}, "g": {}}, []),
        ({}, ["f is gone"]),
        ({"f": {}}, ["f lost a"]),
        ({"f": {"a": [None, "1"]}}, ["f moved a"]),
        ({"f": {"a": [0, "2"]}}, ["f has another default for a"]),
        ({"f": {"a": [0, "1"], "b": [1, REQUIRED]}}, ["f now needs b"]),
    ],
)
def test_each_kind_of_break_is_noticed(today, found):
    assert list(breaks({"f": {"a": [0, "1"]}}, today)) == found
