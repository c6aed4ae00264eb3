"""A stand-in for a GPU, which computes on the CPU and refuses what a real one would.

Within ``stand_in()``, ``device="mps"`` works. Such tensors are CPU tensors with a marked storage.
They do not mix with others, and have no NumPy view, no float64 and no foreach kernels, as on MPS.
Their convolutions round to TF32, as on CUDA. A missing or faulty kernel cannot be found this way.
"""

from contextlib import contextmanager
from unittest import mock

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

DEVICE = torch.device("mps", 0)
_MOVES = {"to", "cpu", "type_as", "as_tensor", "tensor", "new_tensor"}
_INDEXING = {"__getitem__", "__setitem__"}
_MAY_MIX = {"copy_", "__set__", "_has_compatible_shallow_copy_type", "view_as", "expand_as"}


@contextmanager
def stand_in():
    group = torch._C._group_tensors_by_device_and_dtype

    def grouped(lists, *args):  # This runs in C++, which sees the true device.
        return {(lists[0][0].device, dtype): v for (_, dtype), v in group(lists, *args).items()}

    with _StandIn(), mock.patch.object(torch._C, "_group_tensors_by_device_and_dtype", grouped):
        yield str(DEVICE)


def _is_there(tensor):
    return getattr(tensor.untyped_storage(), "on_stand_in", False)


def _tensors(tree):
    return [leaf for leaf in tree_leaves(tree) if isinstance(leaf, torch.Tensor)]


def _in_tf32(tensor):
    exact = tensor.detach()
    return tensor + ((exact.view(torch.int32) & ~0x1FFF).view(torch.float32) - exact)


class _StandIn(TorchFunctionMode):
    def __torch_function__(self, function, types, args=(), kwargs=None):
        name, kwargs = getattr(function, "__name__", ""), dict(kwargs or {})
        if name == "__setitem__" and not _tensors(args[1]):
            name = "copy_"  # Assigning to a slice copies, which works between devices.
        given = _tensors(args[0] if name == "__deepcopy__" else (args, kwargs))
        there = any(map(_is_there, given))
        if name == "__get__" and there:
            facts = {"device": DEVICE, "is_cpu": False, "is_mps": True}
            if (attribute := function.__self__.__name__) in facts:
                return facts[attribute]
        if name in ("_parse_to", "device"):
            return function(*args, **kwargs)
        if there and name in ("numpy", "__array__"):
            raise TypeError(f"can't convert {DEVICE} device type tensor to numpy")
        if there and name not in _MOVES | _MAY_MIX:
            # A single number may be on the CPU, and so may indices.
            bound = _tensors((args[0], args[2:])) if name in _INDEXING else given
            if any(tensor.ndim and not _is_there(tensor) for tensor in bound):
                raise RuntimeError(f"{name} expected all tensors to be on the same device")
        if there and name == "conv2d":
            args = (_in_tf32(args[0]), _in_tf32(args[1]), *args[2:])

        target = "cpu" if name == "cpu" else kwargs.get("device")
        if kwargs.get("device") is not None:
            kwargs["device"] = "cpu"
        if name in ("to", "type_as") and len(args) > 1:
            if isinstance(args[1], torch.Tensor):
                target = DEVICE if _is_there(args[1]) else "cpu"
            elif isinstance(args[1], str | torch.device):
                target, args = args[1], (args[0], "cpu", *args[2:])
        result = function(*args, **kwargs)
        if name in _MAY_MIX:
            return result
        if target is not None:
            there = torch.device(target).type == DEVICE.type
            if name in _MOVES and _is_there(result) != there:
                result = result.clone()
        for tensor in _tensors(result) if there else ():
            if tensor.dtype == torch.float64:
                raise TypeError(f"{name} made a float64 tensor, which MPS does not support")
            tensor.untyped_storage().on_stand_in = True
        return result
