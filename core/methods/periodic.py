"""What the two methods on a padded, periodic grid share."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..geometry import Waves
from ..numerics.padding import fill_gaps, pad, padded_shape
from ..physics.green import Kernel
from ..runtime.progress import reporting, span
from ..runtime.storage import MEGABYTE, Box, Readable, blocks
from ..spectral.spectrum import Spectrum
from ..survey.grid import Site

UNSTABLE_BELOW_DEGREES = 15


def flattest_inclination(site: Site) -> float:
    """Return the lesser size of the field's and the magnetization's inclinations, in degrees."""
    return min(abs(direction.inclination) for direction in site.directions)


def refuse_past_budget(shape: tuple[int, ...], bytes_per_cell: float, budget_mb: float, name: str) -> None:
    """Raise if the padded grid would need more memory than the budget. `name` is the method's, for the message."""
    needed = bytes_per_cell * float(np.prod(padded_shape(shape), dtype=float)) / MEGABYTE
    if needed > budget_mb:
        raise InputError(
            f"The {name} holds the whole grid in memory and would need about {needed:,.0f} MB; the memory budget is "
            f"{budget_mb:,.0f} MB. Use the whole-grid layer (method 0) or the window operator "
            "(method 1), which take any size, or raise the budget."
        )


def read_periodic(values: Readable) -> tuple[np.ndarray, np.ndarray, Box, float]:
    """Return the data filled and padded, the mask of their missing cells, their box, and the base level taken off."""
    data = np.empty(values.shape, np.float32)
    with span(0, 0.5):
        for box in reporting(blocks(values.shape)):
            data[box] = values[box]
    missing = np.isnan(data)
    padded, inner, base_level = pad(fill_gaps(data))
    return padded, missing, inner, base_level


def stable_response(kernel: Kernel, source: Kernel, waves: Waves, spectrum: Spectrum | None) -> np.ndarray:
    """Return the kernel's response by wavenumber. Continued downward, each wave keeps only its share of signal."""
    response = kernel.response(waves, source)
    if kernel.lift < 0 and spectrum is not None:
        response *= spectrum.signal_share(waves.radial, np.abs(source.response(waves, source)) ** 2)
    return response
