"""From a map of vectors v to separate bodies: a watershed of |v|, which keeps different directions apart.

a body's direction ∝ Σ |v| v over its cells
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ... import tuning
from ...numerics.blur import blur
from ...runtime.storage import Box, with_halo

PEAK_RATIO = 2.5  # The least peak of a body, over the usual length of a vector.
EDGE_SHARE = 0.25  # A share of its peak, at which a body ends.
MIN_CELLS = 6
DRAINING_DEGREES = 37.0  # A cell drains only into a neighbour whose direction is this close.
MERGING_DEGREES = 28.0  # Basins that touch are one body if their directions are this close.
BEYOND_DATA_CELLS = 3  # The farthest that a body's peak may lie from the data.
FADE_CELLS = 2.5  # The distance beyond a body's edge over which its vectors fade out.
TOUCHING_CELLS = 3
# The sheets ring around a body that is shallower or thinner than they are. This is the greatest peak of such a halo,
# over the body's.
HALO_SHARE = 0.35
HALO_DEGREES = 135.0  # The least angle between a halo and its body.
CONTACT_RATIO = 7.0  # Two bodies mix at their contact, unless the ratio of their peaks is greater.
# The ridge that keeps the unmixing of nearly parallel directions finite.
UNMIXING_RIDGE = 0.02


@dataclass(frozen=True, eq=False)
class Segment:
    """The cells of one `label`, which lie within `box`, and the unit vector of their mean `direction`."""

    label: int
    box: Box
    centre: tuple[float, float]
    direction: np.ndarray
    peak: float


class Segmentation:
    """`vectors` are indexed by axis, sheet, row and column. `smooth` is their sum over the sheets, a little blurred."""

    def __init__(self, vectors: np.ndarray, has_data: np.ndarray, inducing: np.ndarray) -> None:
        self.vectors, self.has_data = vectors, has_data
        self.smooth = blur(vectors.sum(axis=1), (0.7, 0.7))
        self.length = np.linalg.norm(self.smooth, axis=0)
        basins = self._basins()
        moments = np.array([np.bincount(basins.ravel(), (part * self.length).ravel()) for part in self.smooth]).T
        self.labels = _merged(basins, moments)[basins]
        self.labels[np.bincount(self.labels.ravel())[self.labels] < MIN_CELLS] = 0
        boxes = enumerate(ndimage.find_objects(self.labels), 1)
        self._by_label = {label: self._segment(label, box, moments[label]) for label, box in boxes if box}
        self._neighbours = {segment: self._touching(segment) for segment in self._by_label.values()}
        self._parents = {
            one: other for one, near in self._neighbours.items() for other in near if _is_halo(one, other, inducing)
        }
        self.segments = [segment for segment in self._by_label.values() if segment not in self._parents]

    def distance(self, segment: Segment, box: Box) -> np.ndarray:
        """Return each cell's distance from the segment, in cells, on a box that holds it."""
        return ndimage.distance_transform_edt(self.labels[box] != segment.label)

    def part(self, chosen: list[Segment]) -> tuple[np.ndarray, np.ndarray]:
        """Return the vectors of the chosen bodies alone, and their intensity by sheet, row and column."""
        distance, nearest = ndimage.distance_transform_edt(self.labels == 0, return_indices=True)
        directions = np.zeros((3, self.labels.max() + 1), np.float32)
        for segment in self._by_label.values():
            if (parent := self._parents.get(segment, segment)) in chosen:
                directions[:, segment.label] = parent.direction
        direction = directions[:, self.labels[tuple(nearest)]]
        vectors = self.vectors * (np.clip(FADE_CELLS - distance, 0, 1) * direction.any(axis=0)).astype(np.float32)
        # A halo counts against its body.
        intensity = np.linalg.norm(vectors, axis=0) * np.sign(np.sum(direction[:, None] * vectors, axis=0))
        for segment in chosen:
            box = with_halo(segment.box, tuning.CONTACT_CELLS, self.labels.shape)[0]
            for other in self._neighbours[segment]:
                if other not in self._parents and abs(math.log(other.peak / segment.peak)) < math.log(CONTACT_RATIO):
                    self._unmix(segment, other, box, vectors, intensity)
        return vectors, intensity

    def _touching(self, segment: Segment) -> list[Segment]:
        """The strongest last."""
        box = with_halo(segment.box, TOUCHING_CELLS, self.labels.shape)[0]
        labels = set(self.labels[box][self.distance(segment, box) < TOUCHING_CELLS].tolist()) - {0, segment.label}
        return sorted((self._by_label[label] for label in labels), key=lambda other: other.peak)

    def _segment(self, label: int, box: Box, moment: np.ndarray) -> Segment:
        length = np.where(self.labels[box] == label, self.length[box], 0)
        row, column = np.add(ndimage.center_of_mass(length**2), (box[0].start, box[1].start))
        return Segment(label, box, (row, column), _unit(moment), float(length.max()))

    def _unmix(self, first: Segment, second: Segment, box: Box, vectors: np.ndarray, intensity: np.ndarray) -> None:
        """Set the vectors and the intensity at the contact of two bodies, in place.

        The sum of two directions is shorter than the sum of their lengths. So each vector is split between the two
        directions, and its intensity is the sum of the parts.
        """
        distances = np.array([self.distance(segment, box) for segment in (first, second)])
        contact = (..., (distances.max(axis=0) <= tuning.CONTACT_CELLS) & (distances.min(axis=0) <= 1))
        mixed, pair = self.vectors[(..., *box)][contact], np.array([first.direction, second.direction])
        unmixing = np.linalg.solve(pair @ pair.T + UNMIXING_RIDGE * np.eye(2), pair) * (1 + UNMIXING_RIDGE)
        parts = np.tensordot(unmixing, mixed, 1)
        sign = np.where(parts.sum(axis=0) < 0, -1, 1)
        vectors[(..., *box)][contact] = mixed
        intensity[(..., *box)][contact] = sign * np.maximum(
            np.linalg.norm(mixed, axis=0), np.maximum(parts, 0).sum(axis=0)
        )

    def _basins(self) -> np.ndarray:
        """Return the number of the peak to which each cell climbs, from 1. It is 0 off any notable peak."""
        length, cells = self.length, np.arange(self.length.size).reshape(self.length.shape)
        direction = self.smooth / (length + 1e-20)
        highest, uphill = length, cells
        for shift in itertools.product((-1, 0, 1), repeat=2):
            alike = np.sum(np.roll(direction, shift, (1, 2)) * direction, axis=0) > _cosine(DRAINING_DEGREES)
            neighbour = np.roll(length, shift, (0, 1)) * alike
            uphill = np.where(neighbour > highest, np.roll(cells, shift, (0, 1)), uphill)
            highest = np.maximum(highest, neighbour)
        for _ in range(max(length.shape).bit_length()):
            uphill = uphill.flat[uphill]

        under_data = length[self.has_data]
        usual = math.sqrt(np.mean(np.minimum(under_data, np.quantile(under_data, 0.9)) ** 2))
        peak = length.flat[uphill]
        kept = (peak >= min(PEAK_RATIO * usual, under_data.max())) & (length > EDGE_SHARE * peak)
        kept &= ndimage.binary_dilation(self.has_data, iterations=BEYOND_DATA_CELLS).flat[uphill]
        return np.where(kept, 1 + np.searchsorted(np.unique(uphill[kept]), uphill), 0)


def _is_halo(segment: Segment, other: Segment, inducing: np.ndarray) -> bool:
    if segment.direction @ inducing > _cosine(MERGING_DEGREES):
        return False  # Ordinary rock beside a reversed body is likelier.
    return segment.peak < HALO_SHARE * other.peak and segment.direction @ other.direction < _cosine(HALO_DEGREES)


def _merged(basins: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The label of each basin, once neighbours are joined, the most alike first. Their `moments` add up in place."""
    pairs = np.hstack([[basins.ravel(), np.roll(basins, 1, axis).ravel()] for axis in range(2)])
    pairs = pairs[:, (pairs[0] != pairs[1]) & pairs.all(axis=0)]
    pairs = np.array(np.divmod(np.unique(pairs.min(axis=0) * len(moments) + pairs.max(axis=0)), len(moments)))
    labels = np.arange(len(moments))
    while pairs.size:
        cosines = np.sum(_unit(moments[pairs[0]]) * _unit(moments[pairs[1]]), axis=1)
        if cosines.max() < _cosine(MERGING_DEGREES):
            break
        kept, absorbed = pairs[:, cosines.argmax()]
        moments[kept] += moments[absorbed]
        labels[labels == absorbed] = kept
        pairs[pairs == absorbed] = kept
        pairs = pairs[:, pairs[0] != pairs[1]]
    return labels


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _cosine(degrees: float) -> float:
    return math.cos(math.radians(degrees))
