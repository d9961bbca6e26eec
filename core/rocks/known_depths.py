"""The depth that was found, pulled through known depths by kriging its error.

    ln z = ln z₀ + σ u,        u(x) = c(x)ᵀ C⁻¹ (ln(known / z₀) / σ)

z₀ is the depth that was found and σ its spread. C holds the correlations of its errors among the known places, and c
those from x to each. With a place left out, u misses it by (C⁻¹ u)ᵢ / (C⁻¹)ᵢᵢ (Dubrule 1983).
"""

from __future__ import annotations

import math

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..progress import cancellable
from ..storage import Box, bounded
from ..survey.grid import Placed
from .depth import FoundDepth, Nodes

MAX_KNOWN_DEPTHS = 1000
# Each part of the error: its share of the variance, and its width in reaches. The first is a bias of the whole map.
ERROR_PARTS = ((0.25, math.inf), (0.35, 2.0), (0.3, 0.8), (0.1, 0.25))
NUGGET_SHARE = 0.002  # Lets two depths at one place differ.
DOUBTFUL_SIGMAS = 3.0


def usable_depths(known: np.ndarray, grid: Placed, findings: Findings) -> np.ndarray:
    """Return the rows of (row, column, depth) that lie on the grid and have a depth, and tell of the others."""
    known = np.asarray(known, float)
    if known.ndim != 2 or known.shape[1] != 3:
        raise InputError("KNOWN_DEPTHS are not rows of two coordinates and a depth. Give three numbers for each.")
    inside = np.all((known[:, :2] >= -0.5) & (known[:, :2] <= np.subtract(grid.shape, 0.5)), axis=1)
    usable = known[inside & np.isfinite(known[:, 2])]
    if not len(usable):
        raise InputError("None of the KNOWN_DEPTHS lies on the grid and has a depth. Check their CRS and their field.")
    for count, why in (
        (np.count_nonzero(~inside), "lie beyond the grid"),
        (inside.sum() - len(usable), "have no depth"),
    ):
        if count:
            findings.warn(f"{count:,} of the {len(known):,} KNOWN_DEPTHS {why}, and are left out.")
    if len(usable) > MAX_KNOWN_DEPTHS:
        raise InputError(f"There are {len(usable):,} KNOWN_DEPTHS, and the limit is {MAX_KNOWN_DEPTHS:,}. Thin them.")
    row, column, least = usable[usable[:, 2].argmin()]
    if least <= 0:
        raise InputError(
            f"The known depth at {grid.place(row, column)} is {least:g} m, which is at or above the sensor. Give "
            "metres below the sensor, positive down: to depths below the ground, add the flight's height above it."
        )
    return usable


class PulledDepth:
    """The logarithm of the depth in metres. It is read like a grid.

    known: rows of (row, column, depth).
    unaided, left_out: at each of those places, the depth without any of them, and without that one.
    spread: the standard deviation of the logarithm that remains.
    """

    def __init__(self, found: FoundDepth, known: np.ndarray, grid: Placed, findings: Findings) -> None:
        self.shape, self.known, self._found = grid.shape, known, found
        self._reach = grid.site.cell.cells_in(found.reach)
        rows, columns, depths = known.T
        before, spread = found.logarithm.at(rows, columns), found.spread.at(rows, columns)
        errors = (np.log(depths) - before) / spread
        among = sum(share * down * across for share, down, across in self._correlations(rows, columns))
        inverse = np.linalg.inv(among + NUGGET_SHARE * np.eye(len(known)))
        self._weights = inverse @ errors
        missed = self._weights / np.diag(inverse)
        self.unaided, self.left_out = np.exp(before), depths * np.exp(-spread * missed)
        error = math.sqrt(np.mean((self.left_out - depths) ** 2))
        findings.measure("left_out_error", error, "m", f"the RMS error at {len(known):,} known depths, each left out")
        if np.median(np.abs(errors)) > DOUBTFUL_SIGMAS:
            findings.warn(
                f"The KNOWN_DEPTHS are about {np.median(depths / self.unaided):.2g} times those that the anomalies "
                "show. Check that they are metres below the sensor, and that they reach the magnetic rocks."
            )
        # Where the known depths are missed by more than was expected, so is the rest of the map.
        excess = max(1.0, float(np.median(missed**2 * np.diag(inverse))))
        self.spread = Nodes(found.spread.values * np.sqrt(excess * self._unexplained(inverse)), self.shape)

    def __getitem__(self, box: Box) -> np.ndarray:
        parts = self._correlations(*(np.r_[cut] for cut in bounded(box, self.shape)))
        error = sum(share * (down * self._weights) @ across.T for share, down, across in parts)
        return self._found.logarithm[box] + self._found.spread[box] * error

    def _correlations(self, rows: np.ndarray, columns: np.ndarray) -> list[tuple[float, np.ndarray, np.ndarray]]:
        """Return each part's share, and its factors from these rows and from these columns to the known places."""
        down, across = (
            ((index[:, None] - self.known[:, axis]) / self._reach[axis]) ** 2 / 2
            for axis, index in enumerate((rows, columns))
        )
        return [
            (share, *(np.exp(-np.minimum(squares / width**2, 30)) for squares in (down, across)))  # type: ignore[misc]
            for share, width in ERROR_PARTS
        ]

    def _unexplained(self, inverse: np.ndarray) -> np.ndarray:
        """Return the share of the variance that remains at each node."""
        nodes = self._found.spread
        parts, shares = self._correlations(nodes.places(0), nodes.places(1)), np.empty_like(nodes.values)
        for row in cancellable(range(len(shares))):
            to_known = sum(share * down[row] * across for share, down, across in parts)
            shares[row] = 1 - np.sum((to_known @ inverse) * to_known, axis=1)
        return np.maximum(shares, NUGGET_SHARE)
