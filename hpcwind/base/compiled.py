"""Decorators for numba kernels, and their cache.

numba's cache has two faults. It misses edits to a helper in another file, so the folder is keyed by
the source of every kernel. And two processes that store different signatures of one function can mix
up its files, so only entry points are cached, each has one signature, and the folder is keyed by the
processor. What remains are atomic renames of equal files, which need no lock.
"""

import functools
import hashlib
import os
import sys
import tempfile
import types
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event

from hpcwind.base.version import VERSION

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime, numba counts no references, which would cost more than the kernels' own work.
# In return a kernel cannot allocate: callers pass its scratch arrays.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# Files with one of these hold kernels, or the types and constants that are compiled into them.
_KERNEL_MARKS = (b"base.compiled import", b"from numba", b"NamedTuple", b"TOUCH_M =")
_KERNEL_PACKAGES = ("base", "problem", "paths", "wake", "routing", "model", "solvers")
KERNELS: list[Any] = []
_OCCASIONAL_KERNELS: list[Any] = []

# numba compiles a helper anew for each literal argument, which `signed` prevents. And it tests every signed
# index for wrapping around, which `unsigned` spares a hot loop.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)


def helper(function: Function) -> Function:
    """A compiled function that only other compiled functions call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper so small or so hot that a call would cost more than its work.

    A call copies some ten words for each array among its arguments, also for those inside a tuple.
    """
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A compiled entry point. Call it with the same argument types every time."""
    folder = cache_folder()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    KERNELS.append(compiled)
    return cast(Function, compiled)


def occasional_kernel(function: Function) -> Function:
    """An entry point that only some cases need, so that a short run should not wait for it to load."""
    compiled = kernel(function)
    _OCCASIONAL_KERNELS.append(compiled)
    return compiled


def kernel_with_optional_start(function: Function) -> Function:
    """An entry point whose first argument may be None. numba then leaves out the code that needs it.

    That is a second signature, so it gets a copy of the function, with cache files of its own.
    """
    copy = types.FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__qualname__}_without"
    given = occasional_kernel(function)
    without = kernel(copy)
    return cast(Function, lambda first, *rest: (without if first is None else given)(first, *rest))


def load_cached_kernels(with_occasional: bool = True) -> None:
    """Loads all of them, or all but the occasional ones. Otherwise each is loaded at its first call.

    numba has no public list of the cached signatures. If its private one changes, that is all that is lost.
    """
    if cache_folder() is None:
        return
    for compiled in KERNELS:
        is_wanted = with_occasional or compiled not in _OCCASIONAL_KERNELS
        if is_wanted and not compiled.signatures:
            with suppress(AttributeError, TypeError, ValueError):
                for signature, *_ in compiled._cache._cache_file._load_index():
                    compiled.compile(signature)


@functools.cache
def cache_folder() -> Path | None:
    """The first writable one of $HPCWIND_CACHE, the user's cache folder and a private temporary one."""
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [
        os.environ.get("HPCWIND_CACHE"),
        os.path.join(home_cache, "hpcwind"),
        os.path.join(tempfile.gettempdir(), f"hpcwind-{os.getuid()}"),
    ]
    for root in map(Path, filter(None, roots)):
        folder = root / f"kernels-{_fingerprint()}"
        try:
            root.mkdir(parents=True, exist_ok=True, mode=0o700)
            # The cache holds code, so a folder that another user made is not trusted.
            if root.stat().st_uid in (os.getuid(), 0):
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        except OSError:
            continue
    return None


@functools.cache
def _fingerprint() -> str:
    digest = hashlib.sha256(f"{VERSION} {numba.__version__} {sys.version}".encode())
    digest.update(llvmlite.binding.get_host_cpu_name().encode())
    digest.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    package = Path(__file__).parents[1]
    for path in sorted(path for name in _KERNEL_PACKAGES for path in (package / name).rglob("*.py")):
        source = path.read_bytes()
        if any(mark in source for mark in _KERNEL_MARKS):
            digest.update(source)
    return digest.hexdigest()[:16]


def watch_compilation(report: Callable[[bool], None]) -> None:
    """Calls `report(True)` when a kernel that is not in the cache begins to compile, and False at its end."""

    class Watcher(event.Listener):
        depth = 0  # a kernel's helpers are compiled within it

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                report(True)

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if self.depth == 0:
                report(False)

    event.register("numba:compile", Watcher())


def on_first_compilation(announce: Callable[[], None]) -> None:
    """Calls `announce` once, when a kernel is missing from the cache."""
    announce_once = functools.cache(announce)
    watch_compilation(lambda _: announce_once())
