"""Each survey on the cells of a merged grid, by cubic splines, and a base level and a tilt for each from the overlaps.

minimize Σ over the overlaps of Huber((survey + its plane) - (neighbour + its plane)),    in value and in slope
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from ..numerics.gaps import fill_gaps
from ..numerics.polynomial import Plane
from ..progress import check_cancelled, streamed
from ..storage import Box, Readable, Store, Workspace, blocks, grown, overlap, read_padded, shifted
from .extrapolation import Extrapolated

FRINGE_CELLS = 2  # How far a survey is continued, so that neighbours which only touch can be compared.
KRIGED_CELLS = 6
SEAM_REACH_CELLS = 8  # How far beyond an overlap its mismatch is still applied.
SPLINE_REACH_CELLS = 10  # The distance within which a cubic spline forgets a cell.
BLOCK_SIDE_CELLS = 768
PATCH_CELLS = 16  # Two surveys differ by smooth errors, so only patches of this side count as independent.
ROUNDS = 12
MAD_TO_SIGMA = 1.4826
HUBER_SIGMAS = 1.345


@dataclass(frozen=True, eq=False)
class Source:
    """A survey on its own cells.

    `places` gives its fractional rows and columns for a box of the merged grid, of which it lies within `box`.
    `coarseness` is its cell's size over the merged grid's.
    """

    name: str
    values: Readable
    box: Box
    places: Callable[[Box], list[np.ndarray]]
    coarseness: float


@dataclass(frozen=True, eq=False)
class Block:
    """`values` reach a fringe beyond the cells that were `surveyed`."""

    values: np.ndarray
    surveyed: np.ndarray


class Piece:
    """A `box` of the merged grid, read and written in that grid's rows and columns. It starts empty."""

    def __init__(self, box: Box, workspace: Workspace) -> None:
        self.box = box
        shape = tuple(cut.stop - cut.start for cut in box)
        self._values: Store = workspace.zeros(shape)
        # 0 for no value, 1 for the fringe and 2 for a surveyed cell.
        self._kinds: Store = workspace.zeros(shape)

    def blocks(self, side: int | None = None) -> list[Box]:
        """Return boxes that cover the piece, in the merged grid's rows and columns."""
        side = side or BLOCK_SIDE_CELLS
        return [self._moved(box, 1) for box in blocks(self._values.shape, (side, side))]

    def __getitem__(self, box: Box) -> Block:
        values, kinds = (read_padded(store, self._moved(box, -1)) for store in (self._values, self._kinds))
        return Block(np.where(kinds > 0, values, np.nan), kinds == 2)

    def __setitem__(self, box: Box, block: Block) -> None:
        known = np.isfinite(block.values)
        self._values[self._moved(box, -1)] = np.where(known, block.values, 0)
        self._kinds[self._moved(box, -1)] = known * (1 + block.surveyed)

    def _moved(self, box: Box, sign: int) -> Box:
        return shifted(box, sign * self.box[0].start, sign * self.box[1].start)


def resampled(source: Source, workspace: Workspace) -> Piece:
    """Return the source on the merged grid's cells, continued by a fringe."""
    piece, side = Piece(source.box, workspace), max(16, int(BLOCK_SIDE_CELLS * min(source.coarseness, 1)))
    boxes = piece.blocks(side)
    work = partial(_resampled_block, source, Extrapolated(source.values, KRIGED_CELLS))
    for box, block in zip(boxes, streamed(work, boxes)):
        piece[box] = block
    return piece


def _resampled_block(source: Source, extrapolated: Extrapolated, box: Box) -> Block:
    """Return the source on a box, by cubic splines. The facets of a bilinear surface would show in every derivative."""
    # Waves too short for the new cells would come back as longer ones.
    blur = 0.5 * math.sqrt(max(source.coarseness**-2 - 1.1, 0))
    halo, places = (
        SPLINE_REACH_CELLS + math.ceil(8 * blur),
        np.nan_to_num(source.places(box), nan=-1e9, posinf=-1e9, neginf=-1e9),
    )
    near = np.all([(axis > -halo) & (axis < size + halo) for axis, size in zip(places, source.values.shape)], axis=0)
    result = Block(np.full(near.shape, np.nan), np.zeros(near.shape, bool))
    if not near.any():
        return result
    rows, columns = (
        slice(math.floor(axis[near].min()) - halo, math.ceil(axis[near].max()) + halo + 1) for axis in places
    )
    surveyed = np.isfinite(read_padded(source.values, (rows, columns)))
    if surveyed.any():
        values = ndimage.gaussian_filter(fill_gaps(extrapolated.read((rows, columns)).astype(float)), blur)
        values = 2 * values - ndimage.gaussian_filter(values, blur)  # This restores what the blur took from long waves.
        at = places[:, near] - [[rows.start], [columns.start]]
        nearest = tuple(np.floor(at + 0.5 + 1e-6).astype(int))
        fringe = min(max(round(FRINGE_CELLS / source.coarseness), FRINGE_CELLS), KRIGED_CELLS)
        reached = ndimage.maximum_filter(surveyed, 2 * fringe + 1)[nearest]
        result.values[near] = np.where(reached, ndimage.map_coordinates(values, at, order=3, mode="mirror"), np.nan)
        result.surveyed[near] = surveyed[nearest]
    return result


def difference(one: Block, other: Block) -> np.ndarray:
    """Return one block less the other where both were surveyed, and NaN elsewhere.

    Away from such cells, as little of their fringes as makes them meet stands in.
    """
    compared = one.surveyed & other.surveyed
    for cells in (1, FRINGE_CELLS):
        near = [ndimage.maximum_filter(block.surveyed, 2 * cells + 1) for block in (one, other)]
        # A single row of cells would show no slope across the seam.
        served = ndimage.maximum_filter(ndimage.minimum_filter(compared, 2), 2 * SEAM_REACH_CELLS + 1)
        compared = compared | (near[0] & near[1] & ~served)
    return np.where(compared, one.values - other.values, np.nan)


def slopes(values: np.ndarray) -> list[np.ndarray]:
    """Return the steps to the next row and to the next column, each in the values' shape."""
    return [np.diff(values, axis=axis, append=np.nan) for axis in (0, 1)]


@dataclass(frozen=True, eq=False)
class Levelling:
    """For each piece: its plane, the standard error of that across it, the RMS by which it differs from the others
    before and after, and whether a chain of overlaps ties it to the first."""

    planes: list[Plane]
    errors: list[float]
    before: list[float]
    after: list[float]
    is_tied: list[bool]


def fit_planes(pieces: Sequence[Piece], spread: float) -> Levelling:
    """Return the plane to add to each piece, with how well the pieces then agree.

    spread: the data's standard deviation. A tilt of about as much across a survey is credible where no overlap shows
        it.
    """
    middles = np.array([[(cut.start + cut.stop - 1) / 2 for cut in piece.box] for piece in pieces])
    sizes = np.array([[cut.stop - cut.start for cut in piece.box] for piece in pieces])
    seams = _seams(pieces, [Plane(0.0, np.zeros(2), middle) for middle in middles])
    equations = [one for pair, patches in seams.items() for one in _equations(pair, patches, middles, sizes)]
    unknowns, errors = (values.reshape(-1, 3) for values in _solved(equations, len(pieces), spread))
    planes = [Plane(float(own[0]), own[1:] / size, middle) for own, size, middle in zip(unknowns, sizes, middles)]
    touching = np.zeros((len(pieces),) * 2)
    for pair in seams:
        touching[pair] = 1
    groups = connected_components(touching, directed=False)[1]
    before, after = (_rms(found, len(pieces)) for found in (seams, _seams(pieces, planes)))
    return Levelling(planes, np.hypot(*errors[:, 1:].T).tolist(), before, after, (groups == groups[0]).tolist())


def _seams(pieces: Sequence[Piece], planes: Sequence[Plane]) -> dict[tuple[int, int], np.ndarray]:
    """Return the statistics of each overlap, by its pair of pieces, of shape (5, 3, patches).

    The first axis runs over their difference, its two slopes, and its rows and columns. The second runs over the count,
    the mean and the variance in each patch.
    """
    seams, halo = {}, 3 * SEAM_REACH_CELLS
    for one, other in itertools.combinations(range(len(pieces)), 2):
        found = []
        for box in pieces[one].blocks():
            if shared := overlap(box, pieces[other].box):
                check_cancelled()
                wide = grown(shared, halo, halo)
                gaps = (
                    difference(pieces[one][wide], pieces[other][wide]) + planes[one].on(wide) - planes[other].on(wide)
                )
                parts = (gaps, *slopes(gaps), *(0 * gaps + axis for axis in np.ogrid[wide]))
                moments = np.array([_moments(part[halo:-halo, halo:-halo]) for part in parts])
                found.append(moments[..., moments[0, 0] > 0])
        if any(part.size for part in found):
            seams[one, other] = np.concatenate(found, axis=2)
    return seams


def _rms(seams: dict[tuple[int, int], np.ndarray], count: int) -> list[float]:
    squares, cells = np.zeros((2, count))
    for pair, patches in seams.items():
        counts, means, variances = patches[0]
        squares[list(pair)] += counts @ (means**2 + variances)
        cells[list(pair)] += counts.sum()
    return list(map(math.sqrt, squares / np.maximum(cells, 1)))


def _moments(values: np.ndarray) -> np.ndarray:
    rows, columns = np.nonzero(np.isfinite(values))
    across = values.shape[1] // PATCH_CELLS + 1
    patch, size = rows // PATCH_CELLS * across + columns // PATCH_CELLS, (values.shape[0] // PATCH_CELLS + 1) * across
    count = np.bincount(patch, minlength=size)
    mean = np.bincount(patch, values[rows, columns], size) / np.maximum(count, 1)
    return np.array(
        [count, mean, np.bincount(patch, (values[rows, columns] - mean[patch]) ** 2, size) / np.maximum(count, 1)]
    )


@dataclass(frozen=True, eq=False)
class _Equations:
    """terms @ unknowns[columns] = means, with one row for each patch of a seam."""

    columns: np.ndarray
    terms: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    variances: np.ndarray

    def rest(self, unknowns: np.ndarray) -> np.ndarray:
        """Return what these `unknowns` leave of each patch's mean."""
        return np.asarray(self.means - self.terms @ unknowns[self.columns])


def _equations(
    pair: tuple[int, int], patches: np.ndarray, middles: np.ndarray, sizes: np.ndarray
) -> Iterator[_Equations]:
    """Yield the equations of one overlap's values and of its two slopes.

    Across a narrow one, the slopes tell the tilt.
    """
    columns, ones = np.concatenate([3 * index + np.arange(3) for index in pair]), np.ones(patches.shape[2])
    for kind in range(3):
        first, second = (
            np.column_stack([ones, (patches[3:, 1].T - middles[index]) / sizes[index]])
            if kind == 0
            else np.outer(ones, np.eye(3)[kind] / sizes[index, kind - 1])
            for index in pair
        )
        used = patches[kind, 0] > 0
        if used.any():
            yield _Equations(columns, np.hstack([-first, second])[used], *patches[kind][:, used])


def _solved(equations: list[_Equations], count: int, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """The unknowns and their standard errors, with Huber's weights. Each set's scatter says how far it is trusted."""
    unknowns, errors = np.zeros((2, 3 * count))
    for round_ in range(ROUNDS):
        # A base level is all but free. Its slight weight settles surveys that nothing ties to the first.
        normal, right = np.diag(np.tile([1e-8, 1, 1], count)) / spread**2, np.zeros_like(unknowns)
        for one in equations:
            rest = np.abs(one.rest(unknowns)) * (1 if round_ else 0)
            within = float(np.median(one.variances / one.counts))
            scale = math.sqrt((MAD_TO_SIGMA * float(np.median(rest))) ** 2 + within + (1e-6 * spread) ** 2)
            weights = one.counts / one.counts.max() / (scale * np.maximum(scale, rest / HUBER_SIGMAS))
            normal[np.ix_(one.columns, one.columns)] += (one.terms.T * weights) @ one.terms
            right[one.columns] += (one.terms.T * weights) @ one.means
        # Scaled, since a clean overlap outweighs the priors by many orders of magnitude.
        size = np.sqrt(np.diag(normal)[3:])
        covariance = np.linalg.pinv(normal[3:, 3:] / np.outer(size, size), 1e-13, hermitian=True) / np.outer(size, size)
        unknowns[3:], errors[3:] = covariance @ right[3:], np.sqrt(np.abs(np.diag(covariance)))
    return unknowns, errors
