"""From a map of vectors v to the bodies that may be remanent: a watershed of |v|, which keeps directions apart.

    a candidate's direction ∝ Σ |v| v over its cells        its intensity² = Σ |v|⁴ / Σ |v|²

This only proposes. What is remanent is decided in `comparison`.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ... import tuning
from ...known_body import KnownBody
from ...numerics.blur import blur
from ...numerics.differences import laplacian
from ...runtime.storage import Box, Store, shifted, with_halo
from .region import Region

MIN_CELLS = 6
UNSEEN_CELLS = 5  # The data say little of sources that lie farther from them.
JOINED_CELLS = 2  # Candidates that come this near to each other may be pieces of one body.
CORE_SHARE = 0.3  # A share of its peak, at which a body's core ends.
RIM_CELLS = 4  # Within this distance of its outline, even a smooth body has a rough anomaly.
INTERIOR_CELLS = 64  # The fewest cells on which roughness is measured.
GROUND_CELLS = 12  # The width of the ground around a candidate, with which it is compared.


@dataclass(frozen=True, eq=False)
class Candidate:
    """A body that stands out.

    moment: Σ |v| v over its cells, east, north and down.
    contrast, prominence: its intensity over that of the ground around it, and over that ground's median alone.
    roughness: the curvature of the data well within it, against that of the quiet ground around it.
    drawn: the user's polygon, if it comes from one.
    scatter: the degrees by which its vectors differ among themselves.
    elongation: the area of its core over that of the widest disc within it.
    """

    region: Region
    moment: np.ndarray
    contrast: float
    prominence: float
    roughness: float = 1.0
    drawn: KnownBody | None = None
    scatter: float = 0.0
    elongation: float = 1.0

    @property
    def is_rough(self) -> bool:
        """It is far rougher than the ground around it, as lavas are and as no barren rock is."""
        return self.roughness > tuning.LAVA_ROUGHNESS

    def on(self, region: Region, vectors: np.ndarray) -> Candidate:
        """Return the candidate with other cells, measured anew. The `vectors` are by axis, on the region's box."""
        length = np.linalg.norm(vectors, axis=0).astype(float) * region.cells
        if not length.any():
            return replace(self, region=region)
        moment, core = np.tensordot(vectors, length, 2), np.pad(length > CORE_SHARE * length.max(), 1)
        scatter = math.degrees(math.acos(min(float(np.linalg.norm(moment) / np.sum(length**2)), 1)))
        elongation = np.count_nonzero(core) / (math.pi * ndimage.distance_transform_edt(core).max() ** 2)
        return replace(self, region=region, moment=moment, scatter=scatter, elongation=float(elongation))


def find_candidates(
    vectors: np.ndarray, data: np.ndarray, owned: np.ndarray, box: Box, inducing: np.ndarray, least_contrast: float
) -> list[Candidate]:
    """Return the candidates of one tile, whose grids lie on `box`. They are cut to the cells of the mask `owned`.

    vectors: by axis (east, north, down), sheet, row and column.
    data: NaN off the survey.
    inducing: the unit vector of induced magnetization.
    """
    smooth, has_data = blur(vectors.sum(axis=1), (0.7, 0.7)), np.isfinite(data)
    length, curvature = np.linalg.norm(smooth, axis=0), np.abs(laplacian(data))
    basins = _basins(smooth, length, has_data)
    moments = np.array([np.bincount(basins.ravel(), (part * length).ravel()) for part in smooth]).T
    pairs = np.hstack([[basins.ravel(), np.roll(basins, 1, axis).ravel()] for axis in range(2)])
    labels = _merged(pairs[:, (pairs[0] != pairs[1]) & pairs.all(axis=0)], moments, inducing)[basins]
    fourth, second = (np.bincount(labels.ravel(), length.ravel().astype(float) ** power) for power in (4, 2))
    labels[length < tuning.EDGE_SHARE * np.sqrt(fourth / (second + 1e-30))[labels]] = 0
    areas, candidates = np.bincount(labels[has_data], minlength=len(moments)), []
    for label, own in enumerate(ndimage.find_objects(labels), 1):
        if areas[label] < MIN_CELLS:
            continue
        near = with_halo(own, GROUND_CELLS, labels.shape)[0]
        inside = labels[near] == label
        contrast, prominence = contrasts_of(length[near], inside, has_data[near])
        region = Region.of(inside & owned[near], shifted(near, box[0].start, box[1].start))
        # Reversed lavas that fill a map are their own surroundings, and stand out by their roughness alone.
        is_wide_low = areas[label] > 4 * INTERIOR_CELLS and moments[label] @ inducing < 0
        if region and (contrast > least_contrast or is_wide_low):
            candidate = Candidate(region, moments[label], contrast, prominence, _roughness(curvature[near], inside))
            candidates += [candidate] * (contrast > least_contrast or candidate.is_rough)
    return candidates


def contrasts_of(length: np.ndarray, inside: np.ndarray, has_data: np.ndarray) -> tuple[float, float]:
    """Return a body's contrast and its prominence, each at least 1, from the `length` of the vectors."""
    squares, around = length[inside].astype(float) ** 2, length[has_data & ~inside]
    intensity = math.sqrt(squares @ squares / (squares.sum() + 1e-30))
    if not around.size:
        return 1.0, 1.0
    median = float(np.median(around)) + 1e-30
    # The sheets ring around a strong body, and its faint halo is no body.
    ground = max(median, tuning.HALO_SHARE * math.sqrt(np.mean(around**2)))
    return max(intensity / ground, 1), max(intensity / median, 1)


def joined(candidates: list[Candidate], scratch: Store, inducing: np.ndarray) -> list[Candidate]:
    """Return the candidates of all the tiles, strongest first, with the pieces that a seam or a gap parted joined.

    scratch: zeros on the whole mesh, which are left as they were.
    """
    candidates = sorted(candidates, key=lambda one: -float(np.linalg.norm(one.moment)))
    pairs = []
    for number, one in enumerate(candidates, 1):
        near = with_halo(one.region.box, JOINED_CELLS, scratch.shape)[0]
        under = np.unique(scratch[near][ndimage.maximum_filter(one.region.on(near), 2 * JOINED_CELLS + 1)])
        pairs += [(int(other), number) for other in under[under > 0]]
        one.region.mark(scratch, number)
    moments = np.array([inducing, *(one.moment for one in candidates)])
    pieces: dict[int, list[Candidate]] = {}
    for label, one in zip(_merged(np.reshape(pairs, (-1, 2)).T.astype(int), moments, inducing)[1:], candidates):
        one.region.mark(scratch, 0)
        pieces.setdefault(label, []).append(one)
    return [
        replace(group[0], region=Region.union([one.region for one in group]), moment=moments[label])
        for label, group in pieces.items()
    ]


def unit(vectors: np.ndarray) -> np.ndarray:
    """Return the vectors along the last axis, with a length of 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _roughness(curvature: np.ndarray, inside: np.ndarray) -> float:
    """Return the median `curvature` well within a body, over its lower quartile around it. 1 if it has no such room."""
    depth, known = ndimage.distance_transform_edt(ndimage.binary_closing(inside, iterations=2)), np.isfinite(curvature)
    within, around = curvature[known & (depth > RIM_CELLS)], curvature[known & ~inside & (depth == 0)]
    if min(within.size, around.size) < INTERIOR_CELLS:
        return 1.0
    return float(np.median(within) / (np.quantile(around, 0.25) + 1e-30))


def _basins(vectors: np.ndarray, length: np.ndarray, has_data: np.ndarray) -> np.ndarray:
    """Return the number of the peak to which each cell climbs, from 1. It is 0 off any peak above the usual length."""
    cells, direction = np.arange(length.size).reshape(length.shape), vectors / (length + 1e-20)
    highest, uphill = length, cells
    for shift in itertools.product((-1, 0, 1), repeat=2):
        cosine = np.sum(np.roll(direction, shift, (1, 2)) * direction, axis=0)
        neighbour = np.roll(length, shift, (0, 1)) * (cosine > math.cos(math.radians(tuning.ONE_BODY_DEGREES)))
        uphill = np.where(neighbour > highest, np.roll(cells, shift, (0, 1)), uphill)
        highest = np.maximum(highest, neighbour)
    for _ in range(max(length.shape).bit_length()):
        uphill = uphill.flat[uphill]
    peak = length.flat[uphill]
    kept = (peak > np.median(length[has_data])) & (length > tuning.EDGE_SHARE * peak)
    kept &= ndimage.maximum_filter(has_data, 2 * UNSEEN_CELLS + 1)
    return np.where(kept, 1 + np.searchsorted(np.unique(uphill[kept]), uphill), 0)


def _merged(pairs: np.ndarray, moments: np.ndarray, inducing: np.ndarray) -> np.ndarray:
    """Return each part's label once neighbours are joined, the most alike first. Their `moments` add up in place.

    Two are joined only if they are nearer to each other than to the field, so that no body takes in induced ground.

    pairs: of shape (2, any), the numbers of the parts that touch.
    """
    labels, least_cosine = np.arange(len(moments)), math.cos(math.radians(tuning.ONE_BODY_DEGREES))
    while pairs.size:
        pairs = np.array(np.divmod(np.unique(pairs.min(axis=0) * len(moments) + pairs.max(axis=0)), len(moments)))
        first, second = unit(moments[pairs])
        limit = np.maximum(np.maximum(first @ inducing, second @ inducing), least_cosine)
        unlike = (1 - np.sum(first * second, axis=1)) / (1 + 1e-9 - limit)
        order = np.argsort(unlike, kind="stable")[: np.count_nonzero(unlike <= 1)]
        if not order.size:
            break
        # Each round joins the pairs in which each is the other's most alike.
        earliest = np.unique(pairs[:, order].T, return_index=True)[1] // 2
        kept, absorbed = pairs[:, order[np.bincount(earliest, minlength=len(order)) == 2]]
        moments[kept] += moments[absorbed]
        renamed = np.arange(len(moments))
        renamed[absorbed] = kept
        labels, pairs = renamed[labels], renamed[pairs]
        pairs = pairs[:, pairs[0] != pairs[1]]
    return labels
