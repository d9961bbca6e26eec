"""Low-pass, high-pass and band-pass filters."""

from typing import Annotated

from ..fitting import settings
from ..lazy import core
from ..options import AnyField, Float, Memory, OfGrid, Reported, Wanted, main_map
from ..parameters import Number
from ..run import Run
from ..tool import Unpack, tool


class Options(OfGrid, Memory, Reported, total=False):
    shortest: Annotated[
        Float, Number("Shortest wavelength kept (m)", "Unset: all short ones are kept.", low=0, decimals=1)
    ]
    longest: Annotated[
        Float, Number("Longest wavelength kept (m)", "Unset: all long ones are kept.", low=0, decimals=1)
    ]
    output: Annotated[Wanted, main_map("Filtered grid")]


@tool(
    "bandpass",
    "Band-pass filter",
    "filters",
    "low-pass, high-pass, band-pass, Butterworth, wavelength, regional, residual, gravity, aeromagnetic",
)
def band_pass(run: Run, grid: AnyField, **options: Unpack[Options]) -> None:
    """Keeps a range of wavelengths of any grid. Give the shortest for a low-pass, the longest for a high-pass, or both.

    Half of the amplitude passes at each limit, and 98 % at an octave inside it. A low-pass and a high-pass at one
    wavelength add up to the input. The grid is continued smoothly beyond its edges and gaps, so they do not ring;
    within half a wavelength of them the result is less certain.

    Returns:
        The filtered grid, in its own unit.

    >>> import eqlayer, numpy as np
    >>> ripple = np.sin(2 * np.pi * np.indices((40, 60))[1] / 5)
    >>> bool(np.abs(eqlayer.band_pass(ripple + 100, longest=2000, cell_size=100) - ripple).max() < 0.1)
    True
    """
    band = core.Band(options["shortest"], options["longest"])
    raster, run.metadata["METHOD"] = run.open(grid, options), f"Butterworth filter, {band.name}"
    output = run.map("OUTPUT", band.name, raster.unit)
    core.band_pass_into(core.survey_on(raster.frame, raster.values), band, output, **settings(run, options))
