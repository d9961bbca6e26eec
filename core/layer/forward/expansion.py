"""An operator that varies from place to place, as a short sum of Fourier filters with weights on the map.

    (G m)(x) = Σⱼ wⱼ(x) F⁻¹[Rⱼ(k) F[m]]

The weights start as Lagrange polynomials through a few places or heights, and are cut to their principal components.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from scipy import fft

from ...geometry import Waves
from ...physics.drape import chebyshev_nodes, lagrange_weights
from ...physics.green import Kernel
from ...survey.grid import Site
from ...survey.observations import Observations
from ..mesh.mesh import Mesh
from ..mesh.tiles import Tile

NEGLIGIBLE_POWER_SHARE = 3e-7  # A term that holds less of the field's power is dropped.
# Nodes per axis, by the degrees that the direction turns between a tile's centre and its corners.
NODES_BY_DEGREES = ((0.15, 1), (1.5, 2), (8, 3), (20, 4), (180, 6))
DEGREES_PER_STRETCH = 40  # The turn of the direction that counts as much as a doubling of the cell.


@dataclass(frozen=True, eq=False)
class Term:
    """One term of G: weight(place) x the field filtered by response(wave).

    weight: for each cell or each reading. None means 1 everywhere.
    response: complex, on the wavenumbers of the tile's real FFT.
    """

    weight: np.ndarray | None
    response: np.ndarray

    def weighted(self, field: np.ndarray) -> np.ndarray:
        """Return the field times the weight. Without a weight, it is the same array."""
        return field if self.weight is None else self.weight * field


def evaluate(terms: list[Term], spectrum: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Return the sum of the terms on a grid of this `shape`, for the field whose real FFT is `spectrum`."""
    total = np.zeros(shape, np.float32)
    for term in terms:
        total += term.weighted(fft.irfft2(term.response * spectrum, shape, overwrite_x=True))
    return total


class Expansion:
    """Interpolates a kernel's response between a few sites and flight heights across a tile."""

    def __init__(
        self, observations: Observations, mesh: Mesh, tile: Tile, amplitude: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        """`amplitude(k)` is the pole field's, and tells which terms matter."""
        self._observations, self._mesh, self._tile = observations, mesh, tile
        ends = [(cut.start, cut.stop - 1) for cut in tile.data]
        centre = self._site(*np.mean(ends, axis=1))
        self.waves = self._waves(centre)
        self._amplitude = amplitude
        differences = [centre.difference(self._site(row, column)) for row in ends[0] for column in ends[1]]
        degrees = max(max(angle, stretch * DEGREES_PER_STRETCH) for angle, stretch in differences)
        count = next((count for limit, count in NODES_BY_DEGREES if degrees <= limit), NODES_BY_DEGREES[-1][1])
        self._sites, self._weights = [(centre, self.waves)], []
        if count > 1:
            nodes = [chebyshev_nodes(low, high, count) for low, high in ends]
            rows, columns = (
                lagrange_weights(at, np.clip(np.arange(cut.start, cut.stop), low - 8, high + 8))
                for at, cut, (low, high) in zip(nodes, tile.layer, ends)
            )
            sites = [self._site(row, column) for row in nodes[0] for column in nodes[1]]
            self._sites = [(site, self._waves(site)) for site in sites]
            self._weights = [np.outer(row, column) for row in rows for column in columns]

    def on_plane(self, kernel_at: Callable[[Site], Kernel]) -> list[Term]:
        """Return the terms that lead from the pole field to a kernel's field on a level surface.

        kernel_at: gives the kernel at any site, since the directions and the cells may vary across the tile.
        """
        responses = [kernel_at(site).response(waves, self._observations.source(site)) for site, waves in self._sites]
        if not self._weights:
            return [Term(None, responses[0])]
        return self._compressed(self._weights, responses, self._tile.within(self._tile.data))

    def on_drape(self, plane_terms: list[Term], heights: np.ndarray, height: np.ndarray) -> list[Term]:
        """Return the terms of the same field at cells or readings that lie above that plane.

        heights: in metres, between which the field is interpolated.
        height: of each cell or reading in metres, and NaN off the data.
        """
        flown = np.isfinite(height)
        decays = [np.exp(-float(height) * self.waves.radial) for height in heights]
        continuations = self._compressed(lagrange_weights(heights, np.where(flown, height, 0)), decays, flown)
        terms = []
        for continued in continuations:
            for term in plane_terms:
                weights = [weight for weight in (continued.weight, term.weight) if weight is not None]
                terms.append(Term(np.prod(weights, axis=0) if weights else None, continued.response * term.response))
        amplitude = self._amplitude(self.waves.radial)
        powers = [np.sum(np.abs(term.response * amplitude) ** 2) for term in terms]
        return [term for term, power in zip(terms, powers) if power >= NEGLIGIBLE_POWER_SHARE * powers[0]]

    def _site(self, row: float, column: float) -> Site:
        return self._observations.survey.nearest_site(
            self._mesh.coarsening.to_survey(0, row), self._mesh.coarsening.to_survey(1, column)
        )

    def _waves(self, site: Site) -> Waves:
        return Waves.of(self._tile.shape, site.cell.scaled(*self._mesh.coarsening.steps))

    def _compressed(self, weights: list[np.ndarray], responses: list[np.ndarray], where: Any) -> list[Term]:
        """Return the same sum in few terms: the mean response, and then the principal components of the rest.

        where: indexes the places that count, on which each new weight has a mean of 0 and a variance of 1.
        """
        weight, response = np.array(weights), np.array(responses)
        used = np.array([one[where].ravel() for one in weight])
        used = used[:, :: 1 + used.shape[1] // 100_000 * 6].astype(float)
        mean = used.mean(axis=1)
        variances, axes = np.linalg.eigh(np.cov(used, bias=True))
        varying = variances > 1e-8
        axes, spreads = axes[:, varying], np.sqrt(variances[varying])
        amplitude = self._amplitude(self.waves.radial).astype(np.float32)
        seen = (response * amplitude).reshape(len(response), -1)
        gram = (seen @ seen.conj().T).real.astype(float)
        powers, components = np.linalg.eigh((axes * spreads).T @ gram @ (axes * spreads))
        terms = [Term(None, np.tensordot(mean.astype(np.float32), response, 1))]
        for component in components.T[powers > NEGLIGIBLE_POWER_SHARE * (mean @ gram @ mean)][::-1]:
            to_weight, to_response = (axes / spreads) @ component, (axes * spreads) @ component
            on_map = np.tensordot(to_weight.astype(np.float32), weight, 1) - np.float32(to_weight @ mean)
            terms.append(Term(on_map, np.tensordot(to_response.astype(np.float32), response, 1)))
        return terms
