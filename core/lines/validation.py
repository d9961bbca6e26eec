"""Pieces of line that a fit has not seen. They show how far to trust the grid between the lines.

validation error = RMS(observed - predicted) on the points that are held out
"""

from __future__ import annotations

import numpy as np

from ..findings import DATA_UNIT, Findings
from ..job import Options
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, takes_progress
from .gridding import grid_points
from .lines import PreparedPoints
from .mesh import cells_around
from .points import Bins
from .segments import NO_LINE

PATCH_SIDE_SPACINGS = 30  # The width of the part that is tested.
PIECE_LENGTH_SPACINGS = 3
HELD_OUT_EVERY = 10


@single_threaded_blas()
@takes_progress
def validate_points(
    prepared: PreparedPoints,
    *,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> float:
    """Fit a part of the survey that is about as rough as the whole, without a tenth of its pieces of line.

    Args:
        prepared, options, findings, progress: As in `transform_points`.

    Returns:
        The RMS error on those pieces, which are three line spacings long.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> north, east = np.meshgrid(np.arange(-1500, 1501, 50), np.arange(-1500, 1501, 200))
    >>> positions = np.column_stack([east.ravel(), north.ravel(), np.zeros(east.size)])
    >>> values = 50 * np.sin(positions[:, 1] / 700) + np.random.default_rng(0).normal(0, 2, east.size)
    >>> round(core.validate_points(core.prepare_points(positions, values)))  # the noise
    2
    """
    findings, options = findings or Findings(), options or Options()
    findings.warn_all(options.ignored_for_points())
    own, spacing = typical_patch(prepared), prepared.spacing
    patch, line = prepared.points.take(own), prepared.tracks.line[own]
    along = prepared.tracks.along(patch.places, line) / spacing / PIECE_LENGTH_SPACINGS
    pieces = Bins(line, *np.where(line == NO_LINE, patch.positions[:, :2].T / spacing, along + 0.501))
    # Errors arise where the field is rough, so pieces are taken evenly from the roughest to the quietest.
    roughness = pieces.mean((patch.values - pieces.mean(patch.values)[pieces.index]) ** 2)
    chosen = np.argsort(-roughness, kind="stable")[min(HELD_OUT_EVERY, len(pieces)) // 2 :: HELD_OUT_EVERY]
    is_held, cells = np.isin(pieces.index, chosen), cells_around(patch, spacing / 4)
    predicted = grid_points(patch.take(~is_held), patch.take(is_held), spacing, cells, options).predicted
    error = np.sqrt(np.nanmean((patch.values[is_held] - predicted) ** 2))
    return findings.measure("validation_error", error, DATA_UNIT, "RMS error on held-out pieces of line")


def typical_patch(prepared: PreparedPoints) -> np.ndarray:
    """Return a mask of the points in a part of the survey that is about as rough as the whole."""
    places, values = prepared.points.positions[:, :2], prepared.points.values
    scaled = (places - places.min(axis=0)) / prepared.spacing
    counts = np.maximum(np.rint(scaled.max(axis=0) / PATCH_SIDE_SPACINGS), 1)
    patches, squares = Bins(*(scaled * counts / (scaled.max(axis=0) + 1e-6)).T), Bins(*(scaled.T / 2))
    detail = (values - squares.mean(values)[squares.index]) ** 2
    unlike = np.abs(np.sqrt(patches.mean(detail)) - np.sqrt(detail.mean()))
    return patches.index == np.argmin(np.where(patches.counts >= patches.counts.max() / 2, unlike, np.inf))
