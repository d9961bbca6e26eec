"""GDAL's failures as `InputError`, whether or not the process has turned GDAL's exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable

from ..core import InputError
from .bindings import gdal

MAX_CAUSE_CHARACTERS = 200


@contextmanager
def _failures() -> Iterator[list[str]]:
    """Gathers GDAL's failures, and neither prints nor raises them."""
    failures: list[str] = []

    def collect(severity: int, number: int, message: str) -> None:
        if severity >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield failures
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()


@contextmanager
def failing_as(problem: str, remedy: str | Callable[[str], str]) -> Iterator[None]:
    """Turn any GDAL failure within this context into an `InputError`. The `remedy` may depend on GDAL's message."""
    with _failures() as failures:
        yield
    if failures:
        cause = _bare(failures[0])
        raise InputError(f"{problem} ({cause}). {remedy if isinstance(remedy, str) else remedy(cause)}")


def failure_of(call: Callable[..., Any], *arguments: Any) -> str:
    """Return GDAL's message for a call that fails."""
    with _failures() as failures:
        call(*arguments)
    return _bare(failures[0]) if failures else "GDAL gives no reason"


def attempt(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Return the call's result, or None where it fails. Nothing is printed."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return call(*arguments, **options)
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()


def close(dataset: gdal.Dataset) -> None:
    """Close a dataset now, since a failure while Python lets go of it would pass unnoticed. Old GDAL can only flush."""
    getattr(dataset, "Close", dataset.FlushCache)()


def _bare(message: str) -> str:
    """On one line. Those of SQL quote a whole statement before the cause."""
    words = " ".join(message.split()).rstrip(".")
    return words if len(words) <= MAX_CAUSE_CHARACTERS else f"...{words[-MAX_CAUSE_CHARACTERS:]}"
