"""Keeps OpenBLAS on one thread while ours are at work.

Its threads spin while they wait. With many small matrices, or on a busy machine, that makes a run several
times slower. numpy offers no switch, so this calls the library's own; any other BLAS is left alone.
"""

from __future__ import annotations

import ctypes
import itertools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import scipy.linalg  # noqa: F401  It loads the libraries.

LINKED_MODULES = ("numpy.linalg._umath_linalg", "scipy.linalg._flapack")
MAX_DLLS = 4096
_lock = threading.Lock()
# The thread counts that each user found; the first user's are restored by the last.
_found: list[list[int]] = []


def _libraries() -> list[str]:
    """Windows looks a name up in one DLL alone. Other systems also search what it links to."""
    linked = [str(sys.modules[module].__file__) for module in LINKED_MODULES if module in sys.modules]
    return linked + [path for path in _loaded_dlls() if "blas" in os.path.basename(path).lower()]


def _loaded_dlls() -> list[str]:
    paths: list[str] = []
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        handles, size, name = (ctypes.c_void_p * MAX_DLLS)(), ctypes.c_ulong(), ctypes.create_unicode_buffer(2**15)
        this_process = ctypes.c_void_p(-1)
        if kernel.K32EnumProcessModules(this_process, handles, ctypes.sizeof(handles), ctypes.byref(size)):
            for handle in filter(None, handles):
                if kernel.GetModuleFileNameW(ctypes.c_void_p(handle), name, len(name)):
                    paths.append(name.value)
    return paths


@lru_cache(maxsize=1)
def _switches() -> list[tuple[Any, Any]]:
    switches = []
    for path, prefix, suffix in itertools.product(_libraries(), ("", "scipy_"), ("", "64_")):
        with suppress(OSError, AttributeError):
            library = ctypes.CDLL(path)
            get, put = (getattr(library, f"{prefix}openblas_{verb}_num_threads{suffix}") for verb in ("get", "set"))
            switches.append((get, put))
    return switches


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep OpenBLAS on one thread within this context, or within a function that it decorates."""
    with _lock:
        _found.append([get() for get, _ in _switches()])
        for _, put in _switches():
            put(1)
    try:
        yield
    finally:
        with _lock:
            for (_, put), count in zip(_switches(), _found.pop()):
                put(count)
