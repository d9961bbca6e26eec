"""Every way in which an array marks no-data, as NaN."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.storage import Box, Readable

INFINITE_WARNING = "Some cells are infinite, and are treated as no-data."


def as_floats(values: Any) -> np.ndarray:
    """Return a plain floating-point array with NaN for masked cells. It is a copy only where it must be."""
    values = np.asanyarray(values)
    if values.dtype.kind not in "iuf":
        raise InputError(f"The grid holds {values.dtype} values, not real numbers. Convert it with .astype(float).")
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(float)
    return np.asarray(np.ma.filled(values, np.nan))


class NoDataAsNaN:
    """A grid whose masked and infinite cells read as NaN. The source is never changed."""

    def __init__(self, source: Readable) -> None:
        if hasattr(source, "dims"):
            raise InputError(
                "The coordinates of an xarray grid would be ignored here. Give it to eqlayer.reduce_to_pole or one of "
                "its siblings, or give its .values with the Cell that describes their rows and columns."
            )
        self.shape, self._source, self._found_infinite = source.shape, source, False

    def __getitem__(self, box: Box) -> np.ndarray:
        block = as_floats(self._source[box])
        infinite = np.isinf(block)
        if infinite.any():
            self._found_infinite = True
            return np.where(infinite, block.dtype.type(np.nan), block)
        return block

    @property
    def warnings(self) -> list[str]:
        """Complete once the whole grid has been read."""
        return [INFINITE_WARNING] if self._found_infinite else []
