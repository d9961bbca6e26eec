"""Closed-form fields of rectangular prisms (Bhattacharyya 1964).

    T = (μ0 / 4π) M Σᵢⱼ fᵢ mⱼ ∂ᵢ∂ⱼ ∫ dV / r        g = G ρ ∂_z ∫ dV / r

f and m are the unit vectors of the field and of the magnetization. Each integral is a signed sum over the corners.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry import Direction, Vector
from ..progress import Progress, report, takes_progress
from .green import GRAVITY_CONSTANT, MAGNETIC_CONSTANT

BOTTOMLESS_SIDES = 1e4  # The depth that stands for no bottom, over the sum of the prism's width and length.
RECTANGULAR_SHARE = 0.999  # A polygon that fills so much of its bounding box is taken for that.
MIN_STRIPS = 16
MAX_STRIPS = 200


@dataclass(frozen=True)
class Prism:
    """A vertical prism.

    Args:
        easting, northing: Its centre, in metres.
        width, length: Its sides, in metres.
        top, bottom: Metres below height 0. The bottom may be infinite.
        magnetization: In A/m.
        strike: The direction of its length, in degrees east of north.
        direction: Of its own magnetization, where that differs from the other prisms'.
    """

    easting: float
    northing: float
    width: float
    length: float
    top: float
    bottom: float
    magnetization: float = 1.0
    strike: float = 0.0
    direction: Direction | None = None

    def __post_init__(self) -> None:
        if not (self.width > 0 and self.length > 0 and self.top < self.bottom):
            raise InputError("A prism needs sides longer than 0 and a bottom deeper than its top.")

    def to_own_axes(self, east: Any, north: Any) -> tuple[Any, Any]:
        """Return a horizontal vector's components across the prism's strike and along it."""
        sin, cos = math.sin(math.radians(self.strike)), math.cos(math.radians(self.strike))
        return east * cos - north * sin, east * sin + north * cos


@takes_progress
def prism_anomaly(
    prisms: Sequence[Prism],
    easting: Any,
    northing: Any,
    upward: Any = 0.0,
    *,
    field: Direction,
    magnetization: Direction | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    """Compute the total-field anomaly of prisms in closed form.

    Args:
        prisms: The bodies.
        easting, northing, upward: Points above them, in metres, as numbers or arrays.
        field, magnetization: The directions. Without the second, it is induced.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        The anomaly in nT.

    >>> from eqlayer import core
    >>> wide = core.Prism(0, 0, 1e6, 1e6, top=1, bottom=float("inf"))
    >>> round(float(core.prism_anomaly([wide], 0, 0, field=core.Direction(90))))  # μ0 M / 2
    628
    """
    total = np.zeros(np.broadcast(easting, northing, upward).shape)
    for index, prism in enumerate(prisms):
        f, m = (_in_own_axes(prism, d.vector) for d in (field, prism.direction or magnetization or field))
        for sign, x, y, z, r in _corners(prism, easting, northing, upward):
            total += (sign * MAGNETIC_CONSTANT * prism.magnetization) * (
                (f[1] * m[2] + f[2] * m[1]) * _log_sum(x, r, y * y + z * z)
                + (f[0] * m[2] + f[2] * m[0]) * _log_sum(y, r, x * x + z * z)
                + (f[0] * m[1] + f[1] * m[0]) * np.log(z + r)
                - f[0] * m[0] * np.arctan2(y * z, x * r)
                - f[1] * m[1] * np.arctan2(x * z, y * r)
                - f[2] * m[2] * np.arctan2(x * y, z * r)
            )
        report((index + 1) / len(prisms))
    return total


def prism_gravity(
    prisms: Sequence[Prism], easting: Any, northing: Any, upward: Any = 0.0, *, density: float
) -> np.ndarray:
    """Compute the gravity of prisms in closed form.

    Args:
        prisms: The bodies.
        easting, northing, upward: Points above them, in metres, as numbers or arrays.
        density: The contrast, in kg/m³.

    Returns:
        The downward attraction in mGal.

    >>> from eqlayer import core
    >>> slab = core.Prism(0, 0, 1e6, 1e6, top=1, bottom=101)
    >>> round(float(core.prism_gravity([slab], 0, 0, density=1000)), 2)  # Bouguer's 2π G ρ t
    4.19
    """
    total = np.zeros(np.broadcast(easting, northing, upward).shape)
    for prism in prisms:
        for sign, x, y, z, r in _corners(prism, easting, northing, upward):
            total -= sign * (
                x * _log_sum(y, r, x * x + z * z) + y * _log_sum(x, r, y * y + z * z) - z * np.arctan2(x * y, z * r)
            )
    return GRAVITY_CONSTANT * density * total


def _in_own_axes(prism: Prism, vector: Vector) -> Vector:
    return (*prism.to_own_axes(vector[0], vector[1]), vector[2])


def _corners(prism: Prism, easting: Any, northing: Any, upward: Any) -> Iterator[tuple[int, Any, Any, Any, Any]]:
    if np.min(upward) + prism.top <= 0:
        raise InputError("A prism reaches the observation level. Give its top a depth greater than 0.")
    across, along = prism.to_own_axes(prism.easting - np.asarray(easting), prism.northing - np.asarray(northing))
    bottom = min(prism.bottom, prism.top + BOTTOMLESS_SIDES * (prism.width + prism.length))
    for i, j, (k, depth) in itertools.product((-1, 1), (-1, 1), ((-1, prism.top), (1, bottom))):
        x, y, z = across + i * prism.width / 2, along + j * prism.length / 2, depth + np.asarray(upward)
        yield i * j * k, x, y, z, np.sqrt(x * x + y * y + z * z)


def _log_sum(x: Any, r: Any, others_squared: Any) -> np.ndarray:
    """log(x + r), without the cancellation that a large negative x brings."""
    far = np.abs(x) + r
    return np.log(np.where(x >= 0, far, others_squared / far))


def prisms_within(rings: Sequence[np.ndarray], top: float, bottom: float, magnetization: float) -> list[Prism]:
    """Return the prisms that fill a polygon: one for a rectangle, and thin strips for any other shape.

    rings: rows of easting and northing, in metres. A place is inside if an odd number of them surround it.
    """
    starts = np.concatenate([ring @ (1, 1j) for ring in rings])
    stops = np.concatenate([np.roll(ring, -1, axis=0) @ (1, 1j) for ring in rings])
    sides = stops - starts
    along = np.exp(1j * np.angle(sides[np.abs(sides).argmax()]))
    turned, area = starts / along, abs((np.conj(starts - starts[0]) * sides).imag.sum()) / 2
    length, width = np.ptp(turned.real), np.ptp(turned.imag)
    if len(rings) == 1 and area >= RECTANGULAR_SHARE * length * width > 0:
        centre = along * complex(turned.real.min() + length / 2, turned.imag.min() + width / 2)
        return [
            Prism(centre.real, centre.imag, width, length, top, bottom, magnetization, 90 - np.angle(along, deg=True))
        ]
    count = min(max(math.ceil(4 * np.ptp(starts.imag) / top), MIN_STRIPS), MAX_STRIPS)
    step, prisms = np.ptp(starts.imag) / count, []
    for north in starts.imag.min() + step * (np.arange(count) + 0.5):
        crosses = (starts.imag <= north) != (stops.imag <= north)
        ends = np.sort((starts[crosses] + sides[crosses] * (north - starts.imag[crosses]) / sides.imag[crosses]).real)
        pieces = ((west, east) for west, east in ends.reshape(-1, 2) if east > west)
        prisms += [
            Prism((west + east) / 2, north, east - west, step, top, bottom, magnetization) for west, east in pieces
        ]
    return prisms
