"""The objects of a PyTorch loop, by name: checking them, and taking and restoring their states."""

import copy
import pickle
import warnings
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler

# Beside tensors and containers, `torch.load` accepts these by default.
_SAFE = (type(None), bool, int, float, complex, str, torch.dtype, torch.device, torch.Size)


class States:
    """Each object has `state_dict` and `load_state_dict`, or is a `torch.Generator`."""

    def __init__(self, objects: dict[str, Any]) -> None:
        self.objects = objects
        for name, thing in objects.items():
            _check_stateful(name, thing)
        _check_complete(objects)

    def exact(self) -> dict[str, Any]:
        """The states as their objects give them."""
        return {name: _state_of(thing) for name, thing in self.objects.items()}

    def portable(self) -> dict[str, Any]:
        """The states in a form that a plain `torch.load` reads, on any machine."""
        return _plain(self.exact(), lambda tensor: tensor.detach().cpu())

    def restore(self, states: dict[str, Any]) -> None:
        if states.keys() != self.objects.keys():
            raise ValueError(
                f"The run paused with {sorted(states)}, and now has {sorted(self.objects)}. "
                "Give Epochs the same names in every call."
            )
        for name, thing in self.objects.items():
            saved, present = states[name], _state_of(thing)
            if isinstance(thing, torch.Generator):
                if saved.shape == present.shape:  # A GPU's generator is of another kind.
                    thing.set_state(saved)
            # A GradScaler that was disabled, as on a CPU, has no state to give one that is not.
            elif not isinstance(thing, torch.amp.GradScaler) or saved:
                thing.load_state_dict(_placed_like(saved, present))


def _state_of(thing: Any) -> Any:
    return thing.get_state() if isinstance(thing, torch.Generator) else thing.state_dict()


def _check_stateful(name: str, thing: Any) -> None:
    methods = (getattr(thing, method, None) for method in ("state_dict", "load_state_dict"))
    if isinstance(thing, type) or not (
        isinstance(thing, torch.Generator) or all(map(callable, methods))
    ):
        raise TypeError(
            f"Epochs cannot save {name}, which is of type {type(thing).__name__}. Give it objects "
            "that have state_dict and load_state_dict, or a torch.Generator."
        )
    state = _state_of(thing)
    try:
        _plain(state, lambda tensor: None)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise TypeError(
            f"Epochs cannot save {name}, because its state_dict cannot be pickled: {error}. "
            "Have it return tensors, numbers and strings."
        ) from error


def _check_complete(objects: dict[str, Any]) -> None:
    """Notice a piece that was left out. It would start afresh at each pause, with no error."""
    things = objects.values()
    for name, thing in objects.items():
        if isinstance(thing, LRScheduler) and not any(isinstance(t, Optimizer) for t in things):
            raise ValueError(f"Epochs was given {name} without its optimizer. Pass that too.")
    known = (nn.Module, Optimizer, LRScheduler, torch.amp.GradScaler, torch.Generator)
    if not all(isinstance(thing, known) for thing in things):
        return  # An object of another kind may hold what seems to be missing.
    held = {id(w) for thing in things if isinstance(thing, nn.Module) for w in thing.parameters()}
    for name, thing in objects.items():
        groups = thing.param_groups if isinstance(thing, Optimizer) else []
        if any(id(weight) not in held for group in groups for weight in group["params"]):
            raise ValueError(
                f"{name} trains weights that are in no module that Epochs was given, so a pause "
                "would lose them. Pass every module, as in model=model."
            )
        # A scheduler leaves this key. It is no error, since the user may set its epoch by hand.
        is_scheduled = any("initial_lr" in group for group in groups)
        if is_scheduled and not any(isinstance(t, LRScheduler) for t in things):
            warnings.warn(
                f"{name} has a scheduler that Epochs was not given, so the schedule starts again "
                "after each pause. Pass it, as in scheduler=scheduler.",
                stacklevel=4,
            )


def _plain(value: Any, convert: Callable[[torch.Tensor], Any]) -> Any:
    """`value` in safe types alone. What has no such form becomes the bytes of its pickle."""
    if isinstance(value, torch.Tensor):
        return convert(value)
    if type(value) in _SAFE:
        return value
    if isinstance(value, np.generic):  # A schedule that uses np.cos leaves these as rates.
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        return torch.from_numpy(value.copy())
    if isinstance(value, Mapping):
        # A module's own mapping carries the versions of its layers, and a Counter has defaults.
        plain: Any = copy.copy(value) if type(value) in (OrderedDict, Counter) else {}
        plain.clear()
        for key, item in value.items():
            plain[_plain(key, convert)] = _plain(item, convert)
        return plain
    if isinstance(value, list | tuple | deque | set):
        kind = tuple if isinstance(value, tuple) else set if isinstance(value, set) else list
        return kind(_plain(item, convert) for item in value)
    return pickle.dumps(value)


def _placed_like(saved: Any, present: Any) -> Any:
    """`saved`, with each tensor on the device of the one that it replaces.

    Modules and optimizers see to that themselves, but a hand-written EMA keeps what it is given.
    """
    if isinstance(saved, torch.Tensor) and isinstance(present, torch.Tensor):
        return saved.to(present.device)
    if isinstance(saved, dict) and isinstance(present, dict):
        for key in saved.keys() & present.keys():
            saved[key] = _placed_like(saved[key], present[key])
    elif isinstance(saved, list) and isinstance(present, list):
        saved[: len(present)] = list(map(_placed_like, saved, present))
    return saved
