"""One tile within periodic margins, and the forward operator that both engines share.

The unknown p is the pole field on a smooth surface that follows the flight. Any other field is

    field(x) = F⁻¹[R(k) F[p]] + Σⱼ wⱼ(x) F⁻¹[Rⱼ(k) F[p]] + what the surface's relief adds

A level survey under one direction needs only the first term. The sum follows the directions and the cells across the
tile, and carries the field from the surface to each sensor's own height.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from ..geometry import Waves, middle_of
from ..physics.green import MAX_HEIGHTS, Kernel
from ..progress import report
from ..survey.grid import Site
from .relief import Relief, layer_surface

MARGIN_CELLS = 24  # How far the layer reaches beyond a tile's data, at least.
MAX_CLIMB_CELLS = 96  # The most that a margin grows, so that the surface has room to meet itself across the wrap.
SIDE_MULTIPLE = 16  # The learned prior halves a frame four times.
MAX_DIP_CELLS = 1.0  # On a grid, a sensor that lies farther below the surface is taken to lie this far below.
MAX_GROWTH = 3.0  # Below the surface, no wave grows by more than e to this power.
NEGLIGIBLE_SHARE = 1e-3  # A term that is this much weaker than the first is dropped.
# Sites per axis, by the degrees that the direction turns between a tile's centre and its corners.
SITES_BY_DEGREES = ((0.15, 1), (1.5, 2), (12, 3), (math.inf, 5))
DEGREES_PER_STRETCH = 40  # The turn of the direction that counts as much as a doubling of the cell.
KernelAt = Callable[[Site], Kernel]


@dataclass(frozen=True, eq=False)
class Term:
    """weight(place) x the field filtered by response(wave)."""

    weight: np.ndarray
    response: np.ndarray


class Frame:
    """Grids have the frame's `shape`, with the tile in its box `inner`. Spectra lie on its `waves`.

    site_at: the site at a fractional row and column of the tile.
    source_at: the kernel of one of the layer's sources at a site. With all its axes vertical, it gives p.
    height: of the sensor on the tile, in metres above the survey's lowest, and NaN off the data. None if level.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        site_at: Callable[[float, float], Site],
        source_at: KernelAt,
        height: np.ndarray | None = None,
    ) -> None:
        self.site, self.source_at = site_at(*middle_of(shape)), source_at
        cell = self.site.cell
        climb = 0 if height is None else (np.nanmax(height) - np.nanmin(height)) / cell.size
        margin = MARGIN_CELLS + min(int(climb), MAX_CLIMB_CELLS)
        lengths = [fft.next_fast_len(math.ceil((size + 2 * margin) / SIDE_MULTIPLE)) * SIDE_MULTIPLE for size in shape]
        rows, columns = (slice((length - size) // 2, (length + size) // 2) for size, length in zip(shape, lengths))
        self.shape, self.inner = (lengths[0], lengths[1]), (rows, columns)
        self.waves = Waves.of(self.shape, cell)
        self.height = None if height is None else self.padded(height)
        self.surface = None if self.height is None else layer_surface(self.height, self.inner, cell)
        relief = None if self.surface is None else Relief(self.surface, self.inner, cell)
        self.relief = relief if relief and relief.order else None
        turns = [self.site.difference(site_at(row, column)) for row in (0, shape[0]) for column in (0, shape[1])]
        degrees = max(max(angle, stretch * DEGREES_PER_STRETCH) for angle, stretch in turns)
        self._nodes = chebyshev.chebpts1(next(count for limit, count in SITES_BY_DEGREES if degrees <= limit))
        places = ((size - 1) * (self._nodes + 1) / 2 for size in shape)
        self._sites = [site_at(*place) for place in itertools.product(*places)]

    def stand_off(self) -> float:
        """Return the sensor's greatest height above the layer's surface, in cells."""
        if self.height is None or self.surface is None:
            return 0.0
        return float(np.nanmax(self.height - self.surface)) / self.site.cell.size

    def padded(self, values: np.ndarray, outside: float = np.nan) -> np.ndarray:
        """Return a grid on the tile as float32 in the frame's shape, with one value in the margins."""
        padded = np.full(self.shape, outside, np.float32)
        padded[self.inner] = values
        return padded

    def site_terms(self, kernel_at: KernelAt) -> list[Term]:
        """Return the terms by which a kernel's field differs from what the middle's site would give.

        The response is interpolated between a few sites, by Chebyshev's polynomials in the row and the column.
        """
        degree = len(self._nodes) - 1
        if not degree:
            return []
        responses = [
            kernel_at(site).response(Waves.of(self.shape, site.cell), self.source_at(site)) for site in self._sites
        ]
        inverse = np.linalg.inv(chebyshev.chebvander(self._nodes, degree)).astype(np.float32)
        mean, *others = np.tensordot(np.kron(inverse, inverse), responses, 1)
        rows, columns = (
            chebyshev.chebvander(np.interp(np.arange(size), [cut.start, cut.stop - 1], [-1, 1]), degree).T
            for cut, size in zip(self.inner, self.shape)
        )
        at_middle = chebyshev.chebvander(0, degree)[0]
        orders = list(itertools.product(range(degree + 1), repeat=2))[1:]
        return [
            Term((np.outer(rows[i], columns[j]) - at_middle[i] * at_middle[j]).astype(np.float32), response)
            for (i, j), response in zip(orders, others)
            if np.abs(response).max() > NEGLIGIBLE_SHARE * np.abs(mean).max()
        ]


def height_terms(waves: Waves, response: np.ndarray, above: np.ndarray) -> list[Term]:
    """Return the terms by which a response's field changes, at places that lie these metres above the surface."""
    size = waves.cell.size
    low, high = float(above.min(initial=0)), float(above.max(initial=0))
    if high - low < NEGLIGIBLE_SHARE * size:
        return []
    degree = min(math.ceil(2.5 * math.sqrt((high - low) / size)), MAX_HEIGHTS - 1)
    nodes, middle, half = chebyshev.chebpts1(degree + 1), (low + high) / 2, (high - low) / 2
    decays = [np.exp(np.minimum(-float(middle + half * node) * waves.radial, MAX_GROWTH)) for node in nodes]
    inverse = np.linalg.inv(chebyshev.chebvander(nodes, degree)).astype(np.float32)
    on_surface = chebyshev.chebvander(-middle / half, degree)[0]
    weights = chebyshev.chebvander((above - middle) / half, degree) - on_surface
    weights = np.ascontiguousarray(np.moveaxis(weights, -1, 0)[1:], np.float32)
    return list(map(Term, weights, np.tensordot(inverse[1:], decays, 1) * response))


class Operator:
    """From the spectrum of a layer's strength to a kernel's field on a frame. Without a kernel it is G.

    is_draped: the field lies at each cell's own sensor, and not on the smooth surface.
    is_bent: False leaves the surface's relief out.
    response: R, which is all that a level survey under one direction needs.
    """

    def __init__(
        self, frame: Frame, kernel_at: KernelAt | None = None, is_draped: bool = True, is_bent: bool = True
    ) -> None:
        kernel_at = kernel_at or frame.source_at
        self._shape, self._relief = frame.shape, frame.relief if is_bent else None
        self.response = kernel_at(frame.site).response(frame.waves, frame.source_at(frame.site))
        self._terms = frame.site_terms(kernel_at)
        if is_draped and frame.height is not None:
            above = np.maximum(frame.height - frame.surface, np.float32(-MAX_DIP_CELLS * frame.site.cell.size))
            self._terms += height_terms(frame.waves, self.response, np.nan_to_num(above))
        self.varies = bool(self._terms or self._relief)

    def field(self, strength: np.ndarray) -> np.ndarray:
        """Return the whole field."""
        return self.with_excess(fft.irfft2(self.response * strength, self._shape, overwrite_x=True), strength)

    def with_excess(self, field: np.ndarray, strength: np.ndarray) -> np.ndarray:
        """Add to the `field`, in place, all that the first term leaves out, and return it."""
        for term in self._terms:
            field += term.weight * fft.irfft2(term.response * strength, self._shape, overwrite_x=True)
        if self._relief:
            first, *others = self._relief.excess([self.response, *(term.response for term in self._terms)], strength)
            field += sum((term.weight * other for term, other in zip(self._terms, others)), first)
        return field

    def excess_transposed(self, field: np.ndarray) -> np.ndarray:
        """Return the transpose of that excess applied to a field, as a spectrum."""
        total, weighted = np.zeros(self.response.shape, np.complex64), [term.weight * field for term in self._terms]
        for term, values in zip(self._terms, weighted):
            total += term.response.conj() * fft.rfft2(values)
        if self._relief:
            responses = [self.response, *(term.response for term in self._terms)]
            total += self._relief.excess_transposed(responses, [field, *weighted])
        return total


def improve(
    solution: np.ndarray,
    left: np.ndarray,
    normal: Callable[[np.ndarray], np.ndarray],
    damping: np.ndarray | np.float32,
    precondition: Callable[[np.ndarray], np.ndarray],
    steps: int,
) -> None:
    """Take this many steps. The `solution` x, and what it has `left` of the right side, are changed in place.

    These are preconditioned conjugate gradients for (Aᵀ W A + damping(k)) x = Aᵀ W data, on a grid or its spectrum.

    normal: applies Aᵀ W A.
    precondition: applies about the inverse of the whole left side.
    """
    direction, before = np.zeros_like(left), 1.0
    for step in range(steps):
        report(step / steps)
        search = precondition(left)
        size = _dot(left, search)
        direction *= np.float32(size / before)
        direction += search
        change = normal(direction)
        change += damping * direction
        curvature = _dot(direction, change)
        if not (size > 0 and curvature > 0):
            return
        solution += np.float32(size / curvature) * direction
        left -= np.float32(size / curvature) * change
        before = size


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """Return the inner product of two real grids. From their real FFTs, it is right up to a constant factor."""
    if not np.iscomplexobj(first):
        return float(np.vdot(first, second))
    # The end columns are copied, since OpenBLAS 0.3.21 reads past a complex vector with a stride, and can crash.
    twice = np.vdot(first[:, [0, -1]], second[:, [0, -1]])
    return float((np.vdot(first, second) - twice / 2).real)
