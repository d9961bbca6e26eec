"""The cells that cover several rasters, and where each raster lies on them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..core.errors import InputError
from ..core.merging.pieces import FRINGE_CELLS, Source
from .frame import Frame, on_cells
from .raster import Raster

MAX_CELLS = 2**30
OUTLINE_POINTS = 33


def lay_out(rasters: Sequence[Raster], cell_size: float | None) -> tuple[Frame, list[Source]]:
    """Return the frame of the merged grid, and each raster as a source on it.

    The frame has the first raster's CRS and orientation, and its cells unless a `cell_size` is given in metres.
    """
    first = rasters[0].frame
    for raster in rasters:
        if bool(raster.frame.wkt) != bool(first.wkt):
            raise InputError(
                f"Of '{rasters[0].name}' and '{raster.name}', only one has a CRS. Assign the other its own."
            )
    lattice = first if cell_size is None else _with_cells(first, cell_size)
    outlines = [_outline(raster.frame, lattice, raster.name) for raster in rasters]
    every = np.hstack(outlines)
    (top, left), (bottom, right) = np.ceil(every.min(axis=1) - 1e-6), np.floor(every.max(axis=1) - 1e-6) + 1
    shape = max(int(bottom - top), 1), max(int(right - left), 1)
    if math.prod(shape) > MAX_CELLS:
        raise InputError(
            f"The merged grid would have {shape[1]:,} x {shape[0]:,} cells, over {MAX_CELLS:,}. "
            "Check that the grids are neighbours and have the right CRSs, or give a larger CELL_SIZE."
        )
    frame = lattice.part(top, left, shape)
    size, sources = frame.cell(*frame.middle).size, []
    for raster, outline in zip(rasters, outlines):
        coarseness = raster.frame.cell(*raster.frame.middle).size / size
        fringe = FRINGE_CELLS * max(coarseness, 1) + 1
        rows, columns = (
            slice(max(math.floor(axis.min() - fringe), 0), min(math.ceil(axis.max() + fringe), length))
            for axis, length in zip(outline - [[top], [left]], shape)
        )
        places = partial(on_cells, partial(raster.frame.indices_at, frame), shape=shape)
        sources.append(Source(raster.name, raster.values, (rows, columns), places, coarseness))
    return frame, sources


def _with_cells(frame: Frame, metres: float) -> Frame:
    x, x_column, x_row, y, y_column, y_row = frame.transform
    down, across = frame.scales(metres)
    shape = math.ceil(frame.shape[0] / down), math.ceil(frame.shape[1] / across)
    return Frame(shape, (x, x_column * across, x_row * down, y, y_column * across, y_row * down), frame.wkt)


def _outline(frame: Frame, lattice: Frame, name: str) -> np.ndarray:
    """The lattice's rows and columns at points all over the frame, out to its edges."""
    rows, columns = np.meshgrid(*(np.linspace(-0.5, size - 0.5, OUTLINE_POINTS) for size in frame.shape))
    with np.errstate(invalid="ignore"):
        places = np.array(lattice.indices_at(frame, rows.ravel(), columns.ravel()))
    if not np.isfinite(places).all():
        raise InputError(f"'{name}' lies outside the first grid's CRS. Check the CRSs, or put another grid first.")
    return places
