"""Measure the levelling errors: stripes that differ from line to line, and persist along each.

size² = the covariance of δ⁴d / √70 along a line,    with δ⁴ the fourth difference across the lines
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..geometry import Cell
from ..numerics.blur import local_means
from ..numerics.differences import laplacian, second_difference
from ..survey.lines import FlightLines
from .line_search import over_local_mean, relative_power

LAG_CELLS = 24  # Stripes persist this far along a line, and little geology does.
STRIPE_WIDTHS_CELLS = (1, 2, 3, 4, 6)  # The widths that are tried on a grid that does not show its lines.
# Fewer across a patch may be geology.
MIN_STRIPES = 20
MIN_PROMINENCE = 2.5  # The stripes' power over that at the headings beside theirs.
MIN_CORRELATION = 0.3  # The stripes' correlation along their heading.
MIN_LINES = 6  # A dyke makes one stripe, where levelling makes many.
MIN_OPPOSITION = 0.5  # The fourth differences of levelling errors correlate at -0.8 with the next line's.
MAX_GROWTH_RATIO = 1.6  # The size at twice the width over that at one. Geology grows, and levelling errors do not.


@dataclass(frozen=True)
class Stripes:
    size: float
    is_clear: bool


def measure_stripes(patches: Sequence[np.ndarray], cell: Cell, lines: FlightLines) -> Stripes:
    """Return the stripes' standard deviation in the data's unit, and whether they are clearly levelling errors.

    It comes from the covariance along the lines of the fourth difference across them, where the ground is quietest.
    """
    by_line, opposed, variance, total = [np.zeros(1)], 0.0, 0.0, 0.0
    per_line = 2 if lines.spacing > 1.9 * cell.size else 1
    for patch in patches:
        straight = _straightened(patch, cell, lines, lines.spacing / per_line)
        across = second_difference(second_difference(straight, 0, per_line), 0, per_line) / math.sqrt(70)
        valid, across = np.isfinite(across), np.nan_to_num(across)
        if not np.any(across):
            continue
        activity = local_means([np.where(valid, across**2, np.nan)], (6, 6), ndimage.gaussian_filter)[0].astype(
            float
        ) + 1e-6 * np.mean(across**2)
        first, second = np.s_[:, :-LAG_CELLS], np.s_[:, LAG_CELLS:]
        weight = (valid[first] & valid[second]) / (activity[first] + activity[second]) ** 2
        by_line.append(np.sum(weight * across[first] * across[second], axis=1))
        opposed -= np.sum((weight * across[first])[per_line:] * across[second][:-per_line])
        variance += np.sum(weight * (across[first] ** 2 + across[second] ** 2)) / 2
        total += np.sum(weight)
    parts = np.concatenate(by_line)
    covariance = float(parts.sum())
    if covariance <= 0:
        return Stripes(0.0, False)
    count = covariance**2 / np.sum(parts**2) / per_line
    is_clear = covariance > MIN_CORRELATION * variance and opposed > MIN_OPPOSITION * covariance and count > MIN_LINES
    return Stripes(math.sqrt(covariance / total), is_clear)


def find_stripes(patches: Sequence[np.ndarray], cell: Cell, heading: float | None = None) -> FlightLines | None:
    """Return lines that show only by their levelling errors, or None. Their spacing is the width of the stripes."""
    heading = stripe_heading(patches, cell) if heading is None else heading
    if heading is None:
        return None
    lines = FlightLines(1.0, heading)
    cell_across = max(abs(np.dot(step, lines.across)) for step in (cell.row_step, cell.column_step))
    for width in (width for width in STRIPE_WIDTHS_CELLS if MIN_STRIPES * width <= min(patches[0].shape)):
        lines = replace(lines, spacing=width * cell_across)
        stripes = measure_stripes(patches, cell, lines)
        if stripes.is_clear:
            wider = measure_stripes(patches, cell, replace(lines, spacing=2 * lines.spacing))
            if wider.size < MAX_GROWTH_RATIO * stripes.size:
                return lines
    return None


def stripe_heading(patches: Sequence[np.ndarray], cell: Cell) -> float | None:
    """Return the heading in degrees of the sharpest ray in the spectrum, or None where none stands out."""
    if max(max(patch.shape) for patch in patches) < 2 * LAG_CELLS:
        return None
    power = relative_power([over_local_mean(laplacian(patch), 4) for patch in patches])
    headings = np.arange(0, 180, 0.25)
    across = np.array([np.cos(np.radians(headings)), -np.sin(np.radians(headings))])
    steps = np.dot([cell.row_step, cell.column_step], across)
    cycles = (steps / np.hypot(*steps))[:, :, None] * np.linspace(0.1, 0.45, 120)
    rays = ndimage.map_coordinates(
        power, cycles * np.reshape(power.shape, (2, 1, 1)) % np.reshape(power.shape, (2, 1, 1)), order=1, mode="nearest"
    )
    rays = ndimage.uniform_filter1d(rays, 8, axis=1)[:, ::4]
    beside = ndimage.uniform_filter1d(np.log(rays + 1e-30), 65, axis=0, mode="wrap")
    prominence = np.exp(np.mean(np.log(rays + 1e-30) - beside, axis=1))
    return float(headings[prominence.argmax()]) if prominence.max() > MIN_PROMINENCE else None


def _straightened(patch: np.ndarray, cell: Cell, lines: FlightLines, step_across: float) -> np.ndarray:
    """Resampled so that the lines run along the rows."""
    corners = np.transpose(
        cell.offsets(np.array([0, 0, 1, 1]) * patch.shape[0], np.array([0, 1, 0, 1]) * patch.shape[1])
    )
    places = np.floor_divide(patch.shape, 2).astype(float)[:, None, None]
    for axis, (direction, step) in enumerate(((lines.across, step_across), (lines.along, cell.size))):
        count = math.ceil(np.ptp(corners @ direction) / step / 2)
        offsets = np.outer(cell.places(*direction), step * np.arange(-count, count + 1))
        places = places + np.expand_dims(offsets, 2 - axis)
    return ndimage.map_coordinates(patch, places, order=1, cval=np.nan)
