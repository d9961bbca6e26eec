"""A tilt across the meridian, as a main field that was not quite removed leaves.

    share removed = cos⁴I ρ⁸ / (ρ⁸ + ρ₀⁸),    ρ = the RMS of the grid's tilt over that of its other long waves

Waves across the meridian reach the data weakened by sin²I, so the ground seldom tilts a grid that way, and reducing
such a tilt would swamp the map. Ground that does tilt a grid also bends it, and a main field hardly does.
"""

from __future__ import annotations

import math

import numpy as np

from ..findings import Findings
from ..runtime.storage import each_block
from ..runtime.summaries import thinned
from ..survey.grid import Site

USUAL_TILT_RATIO = 1.8  # The ground seldom tilts a grid by more than this many times its bending.
MAX_CELLS = 40_000
NOTABLE_SHARE = 0.01  # A share of the data's spread. A lesser tilt is not told of.


def remove_tilt(data: np.ndarray, site: Site) -> Findings:
    """Take the tilt that the ground cannot explain off the data, in place, and return what the user is told of it."""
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
