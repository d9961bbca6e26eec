"""The few calls that read a raster, write a GeoTIFF and convert coordinates.

QGIS ships GDAL's bindings, but pip cannot install them without a compiler. It can install rasterio and pyproj, which
carry the same two libraries. Both backends offer the same names, and raise RuntimeError within `checked`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from . import records

MAX_CAUSE_CHARACTERS = 200

if TYPE_CHECKING:
    from . import with_gdal as library
else:
    try:
        from . import with_gdal as library
    except ImportError:
        from . import with_rasterio as library

HAS_GDAL = library.__name__.endswith("gdal")


@contextmanager
def failing_as(problem: str, remedy: str | Callable[[str], str]) -> Iterator[None]:
    """Turn a failure of the library into an `InputError`. The `remedy` may depend on the library's message."""
    try:
        with library.checked():
            yield
    except RuntimeError as error:
        cause = " ".join(str(error).split()).rstrip(".")
        # A failure of SQL quotes the whole statement before its cause.
        cause = cause if len(cause) <= MAX_CAUSE_CHARACTERS else f"...{cause[-MAX_CAUSE_CHARACTERS:]}"
        raise InputError(f"{problem} ({cause}). {remedy if isinstance(remedy, str) else remedy(cause)}") from None


def attempt(call: Callable[..., Any], *arguments: Any) -> Any:
    """Return the call's result, or None where the library fails. Nothing is printed."""
    try:
        with library.checked(strictly=False):
            return call(*arguments)
    except RuntimeError:
        return None


def require_gdal(name: str) -> None:
    """Raise unless GDAL's own bindings are there to write the file of this name."""
    if not HAS_GDAL:
        raise InputError(f"'{name}' cannot be saved: without GDAL's Python bindings, only GeoTIFF is written.")
