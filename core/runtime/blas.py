"""Keeps OpenBLAS on one thread while ours are at work.

Its threads spin while they wait. With many small matrices, or on a busy machine, that makes a run several
times slower. numpy offers no switch, so this calls the library's own; any other BLAS is left alone.
"""

from __future__ import annotations

import ctypes
import itertools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

import scipy.linalg  # noqa: F401  It loads the libraries.

LINKED_MODULES = ("numpy.linalg._umath_linalg", "scipy.linalg._flapack")
_lock = threading.Lock()
# The thread counts that each user found; the first user's are restored by the last.
_found: list[list[int]] = []


@lru_cache(maxsize=1)
def _switches() -> list[tuple[Any, Any]]:
    switches = []
    for module, prefix, suffix in itertools.product(LINKED_MODULES, ("", "scipy_"), ("", "64_")):
        with suppress(KeyError, OSError, AttributeError):
            library = ctypes.CDLL(sys.modules[module].__file__)
            get, put = (getattr(library, f"{prefix}openblas_{verb}_num_threads{suffix}") for verb in ("get", "set"))
            switches.append((get, put))
    return switches


@contextmanager
def single_threaded_blas() -> Iterator[None]:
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
