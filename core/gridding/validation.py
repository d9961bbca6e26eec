"""Choose the sources' depth and the damping by predicting pieces of line that were held out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..physics.green import layer_covariance
from ..runtime.progress import Progress, in_threads
from .points import Points

DEPTH_SPACINGS = (0.35, 0.55, 0.85, 1.3, 2.0, 3.0, 4.5)
DAMPINGS = tuple(10.0 ** np.arange(-7, 0.1, 2 / 3))
# A single point must be predicted this much better than a whole piece, or about as well as it can be.
FAITHFUL_SHARE = 0.3
PIECES, CANDIDATES = 96, 20_000
NEIGHBOURS = 120
# A held-out piece's length and width, in line spacings.
PIECE_SIZE = (3.0, 0.9)
# A deeper, stronger layer under the first gives the long waves that real fields have.
DEEP_LAYER = (3.0, 10.0)


@dataclass(frozen=True)
class Validated:
    """`error` is the RMS difference at the held-out points."""

    depth: float
    damping: float
    error: float


def layers_at(depth: float) -> list[tuple[float, float]]:
    return [(depth, 1.0), (depth * DEEP_LAYER[0], DEEP_LAYER[1])]


def validate(
    points: Points, spacing: float, depth: float | None, damping: float | None, progress: Progress
) -> Validated:
    """Tries a ladder of each setting that is None."""
    depths = [factor * spacing for factor in DEPTH_SPACINGS] if depth is None else [depth]
    dampings = DAMPINGS if damping is None else (damping,)
    places, weights = _pieces(points)
    squares = in_threads(lambda place, _: _errors(points, place, spacing, depths, dampings), places, progress)
    together, alone = np.average(squares, axis=0, weights=weights)
    # Pieces alone would favour smoothing a compact anomaly away; single points keep the fit true to the lines.
    faithful = alone <= max(FAITHFUL_SHARE**2 * together.min(), 2 * alone.min())
    best = np.unravel_index(np.argmin(np.where(faithful, together, np.inf)), together.shape)
    return Validated(depths[best[0]], dampings[best[1]], float(np.sqrt(together[best])))


def _pieces(points: Points) -> tuple[list[np.ndarray], np.ndarray]:
    """Places to test, mostly where the field is rough and errors arise, and weights that undo that bias."""
    candidates = points.spread_out(CANDIDATES)
    around = points.values[points.tree.query(candidates[:, :2], min(len(points), 16))[1]]
    roughness = around.std(axis=1)
    chance = roughness + 0.25 * roughness.mean() + 1e-30
    order = np.argsort(chance, kind="stable")
    picks = order[np.searchsorted(np.cumsum(chance[order]), (np.arange(PIECES) + 0.5) / PIECES * chance.sum())]
    return list(candidates[picks]), 1 / chance[picks]


def _errors(
    points: Points, place: np.ndarray, spacing: float, depths: Sequence[float], dampings: Sequence[float]
) -> np.ndarray:
    """Mean squares on the piece of line through `place`, held out whole and point by point, by depth and damping."""
    near = points.nearest(place, NEIGHBOURS)
    positions, values = points.positions[near] - place, points.values[near]
    positions[:, 2] -= positions[:, 2].min()
    close = positions[np.hypot(*positions[:, :2].T) < PIECE_SIZE[1] * spacing / 2, :2]
    across, along = np.abs(positions[:, :2] @ np.linalg.eigh(close.T @ close)[1]).T
    held = (along <= PIECE_SIZE[0] * spacing / 2) & (across <= PIECE_SIZE[1] * spacing / 2)
    held[len(held) // 2 :] = False  # A tiny survey must keep something to fit.
    values = values - values[~held].mean()
    errors = []
    for depth in depths:
        strengths, patterns = np.linalg.eigh(layer_covariance(positions, positions, layers_at(depth)))
        # Leaving points out needs no new fit: their errors follow from their own block of the inverse.
        rows = patterns[held] / np.add.outer(dampings, np.abs(strengths) + 1e-12)[:, None, :]
        blocks, amounts = rows @ patterns[held].T, rows @ (patterns.T @ values)
        together = np.linalg.solve(blocks, amounts[..., None])[..., 0]
        alone = amounts / np.diagonal(blocks, axis1=1, axis2=2)
        errors.append(np.mean(np.square([together, alone]), axis=2))
    return np.swapaxes(errors, 0, 1)
