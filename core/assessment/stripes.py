"""Long errors that are no geology: the stripes of levelling errors, and a tilt across the meridian.

Stripes differ from line to line, and persist along each. δ⁴ is the fourth difference across the lines.

    size² = the covariance of δ⁴d / √70 along a line
    stripes = a mean along the lines of (the grid's waves across them), weighted by 1 / their local power

So quiet ground shows a line's error, and a strong anomaly is not smeared along the lines that cross it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from ..findings import Findings
from ..geometry import Cell, Waves
from ..numerics.gaps import fill_gaps, pad
from ..numerics.stencils import laplacian, local_means, second_difference
from ..progress import streamed
from ..storage import Box, Readable, Store, blocks, each_block, thinned, with_halo
from ..survey.grid import FlightLines, Site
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
ACROSS_SPACINGS = 1.0  # Waves across the lines that are longer than 2π times this cannot be told from geology.
ALONG_CELLS = 30.0  # The width of the mean along a line.
INDEPENDENT_SAMPLES = 15.0  # About how many values of the geology that mean holds.
PASSES = 3
BLOCK_SHAPE = (768, 768)
USUAL_TILT_RATIO = 1.8  # The ground seldom tilts a grid by more than this many times its bending.
MAX_CELLS = 40_000
NOTABLE_SHARE = 0.01  # A share of the data's spread. A lesser tilt is not reported.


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


def stripes_in(values: np.ndarray, cell: Cell, lines: FlightLines) -> np.ndarray:
    """Return the levelling errors in a block of a grid, in its unit. They are 0 where it has no data."""
    rest, inner, _ = pad(fill_gaps(values.astype(np.float32)))
    known, stripes, waves = np.zeros_like(rest), np.zeros_like(rest), Waves.of(rest.shape, cell)
    known[inner] = np.isfinite(values)
    across, along = (waves.along(*axis) ** 2 for axis in (lines.across, lines.along))
    high_pass = 1 - 1 / (1 + (across * (ACROSS_SPACINGS * lines.spacing) ** 2) ** 3)
    nearby, lengthwise = (
        np.exp(-np.minimum(k2 * width**2 / 2, 30))
        for k2, width in ((across + along, lines.spacing), (along, ALONG_CELLS * cell.size))
    )

    def filtered(grid: np.ndarray, response: np.ndarray) -> np.ndarray:
        return fft.irfft2(fft.rfft2(grid) * response, grid.shape)

    for _ in range(PASSES):
        left = filtered(rest - stripes, high_pass)
        power = np.maximum(filtered(known * left**2, nearby), 0) / np.maximum(filtered(known, nearby), 0.05)
        weight = known * lines.levelling**2 / (power + np.float32(0.1 * lines.levelling**2))
        total, count = (filtered(grid, lengthwise) for grid in (weight * (stripes + left), weight))
        stripes = total / (np.maximum(count, 0) + 1 / INDEPENDENT_SAMPLES)
    return (stripes * known)[inner]


def write_without_stripes(data: Readable, cleaned: Store, cell: Cell, lines: FlightLines) -> None:
    """Write the data less their levelling errors, block by block."""
    halo = math.ceil(2.5 * ALONG_CELLS)

    def clean(box: Box) -> np.ndarray:
        wider, inner = with_halo(box, halo, data.shape)
        return data[box] - stripes_in(data[wider], cell, lines)[inner]

    boxes = blocks(data.shape, BLOCK_SHAPE)
    for box, block in zip(boxes, streamed(clean, boxes)):
        cleaned[box] = block


def remove_tilt(data: Store, site: Site) -> Findings:
    """Take the tilt that the ground cannot explain off the data, in place, and return what the user is told of it.

        share removed = cos⁴I ρ⁸ / (ρ⁸ + ρ₀⁸),    ρ = the RMS of the grid's tilt over that of its other long waves

    Waves across the meridian reach the data weakened by sin²I, so the ground seldom tilts a grid that way, and reducing
    such a tilt would swamp the map. Ground that does tilt a grid also bends it, and a main field hardly does.
    """
    findings, (sample, step) = Findings(), thinned(data)
    skip = math.ceil(math.sqrt(np.count_nonzero(np.isfinite(sample)) / MAX_CELLS)) or 1
    sample, step = sample[::skip, ::skip], step * skip
    valid, field = np.isfinite(sample), site.directions[0]
    if np.count_nonzero(valid) < 4:
        return findings
    sine, cosine = (part(math.radians(field.declination)) for part in (math.sin, math.cos))
    east, north = site.cell.offsets(*(step * np.array(np.nonzero(valid))))
    places = np.column_stack([east * cosine - north * sine, east * sine + north * cosine])
    middle, values = places.mean(axis=0), sample[valid].astype(float)
    places, values = places - middle, values - values.mean()
    slope = np.linalg.lstsq(places, values, rcond=None)[0][0]
    tilt, plane = float(np.var(slope * places[:, 0])), _explained(places, values, 1)
    bending = _explained(places, values, 3) - plane
    ratio = (tilt / (USUAL_TILT_RATIO**2 * max(bending, 1e-12 * tilt) + 1e-100)) ** 4
    slope *= (1 - abs(math.prod(direction.vector[2] for direction in site.directions))) ** 2 * ratio / (1 + ratio)
    for box in each_block(data.shape):
        east, north = site.cell.offsets(*(at.astype(np.float32) for at in np.ogrid[box]))
        data[box] = data[box] - np.float32(slope) * (east * cosine - north * sine - np.float32(middle[0]))
    size = abs(slope) * float(places[:, 0].std())
    if size > NOTABLE_SHARE * values.std():
        rise = f"{1000 * abs(slope):.3g} per km towards magnetic {'east' if slope > 0 else 'west'}"
        findings.errors["Tilt"] = size, f"Across the meridian, rising by {rise}"
        findings.notes.append(f"A tilt of {rise} is left out, because it cannot be reduced. The residual holds it.")
    return findings


def _explained(places: np.ndarray, values: np.ndarray, degree: int) -> float:
    """Return the variance of the best polynomial of this degree in the two columns of `places`."""
    x, y = (places / np.abs(places).max()).T
    design = np.column_stack([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)])
    return float(np.var(design @ np.linalg.lstsq(design.T @ design, design.T @ values, rcond=None)[0]))
