"""Harmonica's filters, padded by a third of the grid on each side as in its gallery."""

import harmonica
import numpy as np
import xarray
import xrft
from support.geology import CELL


def filtered(name, values, *arguments, **options):
    coordinates = {axis: CELL * np.arange(size) for axis, size in zip(("northing", "easting"), values.shape)}
    grid = xarray.DataArray(values[::-1] - values.mean(), coordinates, list(coordinates))
    widths = {axis: size // 3 for axis, size in zip(coordinates, values.shape)}
    with np.errstate(all="ignore"):
        return xrft.unpad(getattr(harmonica, name)(xrft.pad(grid, widths), *arguments, **options), widths).values[::-1]


def reduced_to_pole(values, field):
    return filtered("reduction_to_pole", values, field.inclination, field.declination)
