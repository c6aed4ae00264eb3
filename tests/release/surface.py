"""The public names with their arguments, and the flags, as plain data."""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
from unittest import mock

MODULES = [
    f"optuna_glowworm{part}" for part in ("", ".swarms", ".plots", ".integration", ".detection")
]
REQUIRED, AN_OBJECT = "(required)", "(an object)"


def _default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    return repr(value) if isinstance(value, bool | int | float | str | None) else AN_OBJECT


def _arguments(function):
    """Each argument's default, and its place if it can be passed without its name."""
    arguments = {}
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            arguments["**"] = [None, AN_OBJECT]
        elif parameter.kind is parameter.VAR_POSITIONAL:
            arguments["*"] = [place, AN_OBJECT]
        elif parameter.kind is not parameter.POSITIONAL_ONLY:  # only those of built-in bases are
            by_name = parameter.kind is parameter.KEYWORD_ONLY
            arguments[parameter.name] = [None if by_name else place, _default(parameter.default)]
    return arguments


def _of_class(name, cls):
    ours = [parent for parent in cls.__mro__ if parent.__module__.startswith("optuna_glowworm")]
    arguments = {}
    for parent in ours:
        with contextlib.suppress(ValueError):  # lists and exceptions have no signature
            taken = _arguments(parent)
            arguments = taken | arguments
            if "**" not in taken:  # otherwise it hands the rest to its parent
                break
    members = {member for parent in ours for member in vars(parent) if member[0] != "_"}
    if dataclasses.is_dataclass(cls):
        members |= {field.name for field in dataclasses.fields(cls)}
    found = {name: arguments}
    for member in sorted(members):
        value = getattr(cls, member, None)
        found[f"{name}.{member}"] = _arguments(value) if inspect.isfunction(value) else {}
    return found


def names_in(module_name):
    """The arguments of each public function, class and method. Other names have none."""
    module, found = importlib.import_module(module_name), {}
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isclass(value):
            found |= _of_class(name, value)
        else:
            found[name] = _arguments(value) if inspect.isfunction(value) else {}
    return found


def _flags_of(*command):
    from optuna_glowworm.detection import main

    with (
        mock.patch.object(argparse.ArgumentParser, "exit", autospec=True) as leave,
        contextlib.suppress(SystemExit),
    ):
        leave.side_effect = SystemExit
        main(argv=[*command, "--help"])
    return {
        " ".join([*command, flag]): {
            "takes_value": action.nargs != 0,
            "required": action.required,
            "choices": sorted(action.choices or []),
        }
        for action in leave.call_args.args[0]._actions
        for flag in action.option_strings
    }


def flags():
    """What each flag of the detector's command line takes. A subcommand's is as "export --out"."""
    from optuna_glowworm.detection.commands import COMMANDS

    found = _flags_of()
    for command in COMMANDS:
        found |= _flags_of(command)
    return found
