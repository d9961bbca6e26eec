"""GDAL's failures as `InputError`, whether or not the process has turned GDAL's exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable

from osgeo import gdal

from ..core import InputError


@contextmanager
def failing_as(problem: str, remedy: str) -> Iterator[None]:
    failures: list[str] = []

    def collect(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise InputError(f"{problem} ({failures[0].strip().rstrip('.')}). {remedy}")


def attempt(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The call's result, or None where it fails. Nothing is printed."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return call(*arguments, **options)
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()
