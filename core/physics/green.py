"""Green's functions: the columns of A and of B, in space and in wavenumber.

    field = scale · (u₁·∇)…(uₙ·∇) 1/r        spectrum ∝ |k|ⁿ⁻¹ Θ₁…Θₙ exp(-|k| z)

Every field here is such a derivative, so one description gives both forms. The spectrum is Gunn's (1975).
On an uneven surface h(x), a field is interpolated between a few levels:

    T(x, h(x)) = Σⱼ Lⱼ(h(x)) T(x, hⱼ), with Lagrange's polynomials Lⱼ on Chebyshev's nodes hⱼ
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..geometry import DOWN, Direction, Vector, Waves

# μ0 / 4π in nT·m/A.
MAGNETIC_CONSTANT = 100.0
# G in mGal·m²/kg.
GRAVITY_CONSTANT = 6.6743e-6
MAX_HEIGHTS = 12


@dataclass(frozen=True)
class Kernel:
    """The field of a unit source: scale · (u₁·∇)…(uₙ·∇) 1/r. `at(east, north, upward)` evaluates it, in metres.

    Args:
        axes: The unit vectors u, as (east, north, down).
        scale: The physical constant.
        lift: Metres by which the field is continued upward.
        doublet_length: Unless 0, the last derivative is a difference between two poles this many metres apart.
    """

    axes: tuple[Vector, ...]
    scale: float = 1.0
    lift: float = 0.0
    doublet_length: float = 0.0

    def lifted(self, metres: float) -> Kernel:
        """Return the same kernel, continued upward by a further distance."""
        return replace(self, lift=self.lift + metres)

    def at(self, east: Any, north: Any, upward: Any) -> np.ndarray:
        """Return the field of a unit source at these offsets from it, in metres. They may be arrays that broadcast."""
        offset = (east, north, -(upward + self.lift))
        if not self.doublet_length:
            return self.scale * _derivative(self.axes, offset)
        half = [component * self.doublet_length / 2 for component in self.axes[-1]]
        ahead, behind = (
            _derivative(self.axes[:-1], tuple(x + sign * dx for x, dx in zip(offset, half))) for sign in (1, -1)
        )
        return self.scale * (ahead - behind) / self.doublet_length

    def response(self, waves: Waves, source: Kernel) -> np.ndarray:
        """Return, by wavenumber, this field's spectrum over that of the `source` layer with all its axes vertical."""
        order = len(self.axes) - len(source.axes)
        response = np.full_like(waves.radial, self.scale / source.scale)
        if order:
            response *= waves.radial**order if order > 0 else waves.wavelength_factor**-order
        if self.lift:
            # The cap keeps float32 finite; whoever continues downward also damps.
            response *= np.exp(np.minimum(-self.lift * waves.radial, 30))
        derived, axes = self.axes[: max(order, 0)], self.axes[max(order, 0) :]
        for axis in derived:
            if axis != DOWN:
                response = response * (axis[2] + 1j * waves.differenced().along(*axis[:2]) * waves.wavelength_factor)
        factors = {axis: waves.direction_factor(axis) for axis in set(axes) - {DOWN}}
        for axis in axes:
            if axis != DOWN:
                response = response * factors[axis]
        return response


@dataclass(frozen=True)
class Strength(Kernel):
    """Not a field, but the strength of the source right below."""

    def at(self, east: Any, north: Any, upward: Any) -> np.ndarray:
        return self.scale * ((east == 0) & (north == 0))


def dipole(field: Direction, magnetization: Direction | None = None) -> Kernel:
    """A point dipole.

    Args:
        field, magnetization: The directions. Without the second, it is induced.

    Returns:
        The kernel of the total-field anomaly, in nT for 1 A·m².

    >>> from eqlayer import core
    >>> round(float(core.dipole(core.Direction(90)).at(0, 0, 10)), 6)  # 200 / r³
    0.2
    """
    return Kernel((field.vector, (magnetization or field).vector), MAGNETIC_CONSTANT)


def doublet(field: Direction, magnetization: Direction | None = None, *, length: float) -> Kernel:
    """A dipole as two poles (Silva 1986, equation 3).

    Args:
        field, magnetization: The directions. Without the second, it is induced.
        length: Metres between the poles.

    Returns:
        The kernel of the total-field anomaly, in nT for 1 A·m².

    >>> from eqlayer import core
    >>> round(float(core.doublet(core.Direction(90), length=2).at(0, 0, 10)), 4)  # (100 / 9² - 100 / 11²) / 2
    0.2041
    """
    return replace(dipole(field, magnetization), doublet_length=length)


def monopole(field: Direction | None = None) -> Kernel:
    """The top of a bottomless vertical rod.

    Args:
        field: The main field's direction. Unset: vertical.

    Returns:
        The kernel of the total-field anomaly, in nT for 1 A·m.

    >>> from eqlayer import core
    >>> round(float(core.monopole().at(0, 0, 10)), 6)  # 100 / r²
    1.0
    """
    return Kernel((field.vector if field else DOWN,), MAGNETIC_CONSTANT)


def gravity() -> Kernel:
    """A point mass.

    Returns:
        The kernel of the downward attraction, in mGal for 1 kg.

    >>> from eqlayer import core
    >>> round(1e9 * float(core.gravity().at(0, 0, 100)), 3)  # G m / r²
    0.667
    """
    return Kernel((DOWN,), GRAVITY_CONSTANT)


def green_matrix(kernel: Kernel, observers: tuple[Any, Any, Any], sources: tuple[Any, Any, Any]) -> np.ndarray:
    """Build A or B as a dense matrix.

    Args:
        kernel: The field of one source.
        observers, sources: Each (easting, northing, upward) in metres, as numbers or arrays.

    Returns:
        One row for each observer and one column for each source, in the kernel's unit.

    >>> from eqlayer import core
    >>> core.green_matrix(core.monopole(), (0, 0, [0, 10]), (0, 0, -10)).round(6).tolist()
    [[1.0], [0.25]]
    """
    at, of = ([np.ravel(axis) for axis in np.broadcast_arrays(*points)] for points in (observers, sources))
    matrix = np.empty((at[0].size, of[0].size))
    step = max(1, 2**16 // max(1, of[0].size))  # blocks that stay in the processor's cache
    for start in range(0, len(matrix), step):
        rows = slice(start, start + step)
        matrix[rows] = kernel.at(*(a[rows, None] - b for a, b in zip(at, of)))
    return matrix


def _derivative(axes: tuple[Vector, ...], offset: tuple[Any, ...]) -> np.ndarray:
    """Return (u₁·∇)…(uₙ·∇) 1/r for the unit vectors `axes`, at the `offset` (east, north, down) from the source."""
    inverse_square = 1 / (offset[0] ** 2 + offset[1] ** 2 + offset[2] ** 2)

    def differentiate(remaining: tuple[Vector, ...], power: int) -> Any:
        """The derivatives of r^-power, over r^-power. By the product rule, an axis meets r or another axis."""
        if not remaining:
            return 1.0
        first, rest = remaining[0], remaining[1:]
        total = sum(u * x for u, x in zip(first, offset) if u) * differentiate(rest, power + 2)
        for index, other in enumerate(rest):
            total = total + float(np.dot(first, other)) * differentiate(rest[:index] + rest[index + 1 :], power + 2)
        return -power * inverse_square * total

    return np.sqrt(inverse_square) * differentiate(axes, 1)


def chebyshev_nodes(low: float, high: float, count: int) -> np.ndarray:
    """Return `count` places between `low` and `high`, through which a polynomial interpolates best."""
    return (low + high) / 2 + (high - low) / 2 * chebyshev.chebpts1(count)


def lagrange_weights(nodes: np.ndarray, positions: np.ndarray) -> list[np.ndarray]:
    """Return each node's share in the interpolating polynomial, as float32 arrays in the shape of `positions`."""
    weights = []
    for index, node in enumerate(nodes):
        weight = np.ones(np.shape(positions), np.float32)
        for other in np.delete(nodes, index):
            weight *= (positions - float(other)) / float(node - other)
        weights.append(weight)
    return weights


def drape_heights(relief: float, band_limit: float) -> np.ndarray:
    """Return heights in metres above the lowest sensor, enough to follow exp(-k h) over the whole `relief`.

    band_limit: the greatest k, in radians per metre.
    """
    if not relief:
        return np.zeros(1)
    return chebyshev_nodes(0, relief, min(MAX_HEIGHTS, 2 + math.ceil(1.8 * math.sqrt(relief * band_limit))))
