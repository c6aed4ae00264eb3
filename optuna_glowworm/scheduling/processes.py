"""Worker processes on this machine, each with its share of the cores and the GPUs.

They are started afresh and never import the user's script, which so needs no guard for `__main__`.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib

_THREADS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_GPUS = "CUDA_VISIBLE_DEVICES"
_SECONDS_TO_EXIT = 3

# A worker's first lines. Its guard is a process, since a thread could not run while native code
# holds the interpreter. The guard's input closes however the caller ends, and it then ends the
# worker with all its children.
_GUARD = """
import os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
sys.stdin.read()
if os.name == "nt":
    os.system(f"taskkill /F /T /PID {sys.argv[1]} > NUL")
else:
    os.killpg(0, signal.SIGTERM)
    time.sleep(1)
    os.killpg(0, signal.SIGKILL)
"""
_WORKER = f"""
import os, pickle, subprocess, sys
folder = sys.argv[1]
if "LOCAL_RANK" in os.environ and int(os.environ.get("WORLD_SIZE", 1)) > 1:
    sys.exit("A worker of tune was started again as a rank of DDP. Give each run one device.")
subprocess.Popen([sys.executable, "-I", "-S", "-c", {_GUARD!r}, str(os.getpid())])
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
with open(os.path.join(folder, "task"), "rb") as file:
    sys.path[:], sys.argv[:] = pickle.load(file)
    function, argument = pickle.load(file)
with open(os.path.join(folder, "draft"), "wb") as file:
    pickle.dump(function(argument), file)
os.replace(os.path.join(folder, "draft"), os.path.join(folder, "result"))
"""


def environments(count: int) -> list[dict[str, str]]:
    """For each of so many workers. A lower limit on threads that the user has set still holds."""
    share = max(joblib.cpu_count() // count, 1)
    given = {name: os.environ.get(name, os.environ.get(_THREADS[0], "")) for name in _THREADS}
    threads = {
        n: str(min(int(text), share) if text.isdigit() else share) for n, text in given.items()
    }
    gpus = _gpus()
    dealt = (gpus[slot % len(gpus) :: count] if gpus else [] for slot in range(count))
    return [os.environ | threads | ({_GPUS: ",".join(own)} if own else {}) for own in dealt]


def _gpus() -> list[str]:
    if _GPUS in os.environ:
        return [name.strip() for name in os.environ[_GPUS].split(",") if name.strip()]
    try:
        listing = subprocess.check_output(["nvidia-smi", "-L"], text=True, timeout=30)
    except (OSError, subprocess.SubprocessError):
        return []
    return [str(place) for place in range(sum(s.startswith("GPU") for s in listing.splitlines()))]


class Process:
    """A call of `function` in a new process, with those methods of a future that `tune` uses."""

    def __init__(self, environment: dict[str, str], function: Callable, argument: Any) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="tune-"))
        task = pickle.dumps((sys.path, sys.argv)) + pickle.dumps((function, argument))
        (self._folder / "task").write_bytes(task)
        # In a group of its own, so that Ctrl-C reaches only the caller, which answers for all.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _WORKER, str(self._folder)],
            stdin=subprocess.PIPE,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def done(self) -> bool:
        return self._process.poll() is not None or (self._folder / "result").exists()

    def result(self) -> Any:
        try:
            return pickle.loads((self._folder / "result").read_bytes())
        except FileNotFoundError:
            raise ChildProcessError(
                f"It ended with exit code {self._process.returncode}."
            ) from None

    def cancel(self) -> None:
        """Begin to end it. One that has its result may first exit by itself."""
        if (self._folder / "result").exists():
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_SECONDS_TO_EXIT)
        assert self._process.stdin is not None
        self._process.stdin.close()

    def join(self) -> None:
        """Wait until it has ended, with all its children."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_EXIT)
        if os.name != "nt":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
