"""Which line each point lies on: as the user's labels say, or as the points themselves show.

a line's axis = √(Σ z² / |Σ z²|),    for its points' offsets z = east + i north from their centre
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, spatial

from ..survey.readings import NO_LINE
from .points import QUERIED_AT_ONCE, Bins

MERGED_SPACINGS = 0.1  # The side of the squares in which points are merged.
REACH_SPACINGS = 0.6  # The distance within which points show their line's heading.
MIN_LENGTH_SPACINGS = 3.0
NEIGHBOURS = 5
JOINED_ALONG_SPACINGS = 0.75  # The widest gap along a line.
JOINED_ACROSS_SPACINGS = 0.15  # The farthest step across it.
HEADING_TOLERANCE_RADIANS = math.radians(28)
# Neighbours lie along a line if their scatter is at least this much one-sided, from 0 to 1.
MIN_STRAIGHTNESS = 0.75
MAX_RASTER_CELLS = 100_000_000


@dataclass(frozen=True, eq=False)
class Tracks:
    """`line` numbers each point's line from 0, or is NO_LINE. The other arrays have an item for each line, and one
    more at the end, which NO_LINE picks. Places and `axes` are complex: east + i north.
    """

    line: np.ndarray
    centres: np.ndarray
    axes: np.ndarray
    half_lengths: np.ndarray

    @classmethod
    def of(cls, places: np.ndarray, labels: np.ndarray, spacing: float) -> Tracks:
        """Return the lines that the whole numbers `labels` name. Negative ones, and those too short to be lines, name
        none.

        places, spacing: rows of easting and northing, and the line spacing, in metres.
        """
        bins = Bins(labels)
        centres = [1, 1j] @ bins.means(places.T)
        offsets = places @ [1, 1j] - centres[bins.index]
        moments = bins.means([(offsets**2).real, (offsets**2).imag, np.abs(offsets) ** 2])
        half_lengths = np.sqrt(3 * moments[2])
        kept = (labels[bins.first] >= 0) & (2 * half_lengths > MIN_LENGTH_SPACINGS * spacing) & (bins.counts > 3)
        # Numbered by place, so that the order of the points changes nothing.
        order = np.flatnonzero(kept)[np.argsort((centres[kept] * (1 - 1j * math.e)).real)]
        numbers = np.full(len(bins), NO_LINE, np.int32)
        numbers[order] = np.arange(len(order))
        axes = np.exp(0.5j * np.arctan2(moments[1] - 1e-9 * moments[2], moments[0]))
        return cls(numbers[bins.index], *(np.append(part[order], 1) for part in (centres, axes, half_lengths)))

    def __len__(self) -> int:
        return len(self.axes) - 1

    @property
    def heading(self) -> complex:
        """The axis of most of the lines' length. The others are tie lines."""
        return commonest_axis(self.axes[:-1], self.half_lengths[:-1])

    @property
    def is_tie(self) -> np.ndarray:
        return np.append(np.abs((self.axes[:-1] / self.heading).imag) > 0.5, False)

    def offsets(self, places: np.ndarray, line: np.ndarray) -> np.ndarray:
        """Return each place's metres from the centre of its `line`, as a complex number: along it + i across."""
        return (places @ [1, 1j] - self.centres[line]) / self.axes[line]

    def along(self, places: np.ndarray, line: np.ndarray) -> np.ndarray:
        """Return how far along its `line` each place is, from about -1 to 1. It is 0 on no line."""
        return self.offsets(places, line).real / self.half_lengths[line] * (line != NO_LINE)


def find_lines(places: np.ndarray, spacing: float) -> np.ndarray:
    """Return a label for each row of easting and northing, for `Tracks.of`.

    Points join up in the survey's commonest heading, and then in the commonest that is left.
    """
    bins = Bins(*((places - places.min(axis=0)).T / (MERGED_SPACINGS * spacing)))
    merged = bins.means(places.T).T
    axes, straight = _local_axes(merged, spacing)
    labels, merged_places = np.full(len(merged), NO_LINE), merged @ [1, 1j]
    if straight.mean() < 0.5:
        return labels[bins.index]
    for _ in range(3):
        left = straight & (labels == NO_LINE)
        if np.count_nonzero(left) < 10:
            break
        heading = commonest_axis(axes[left], np.ones(np.count_nonzero(left)))
        family = left & (np.abs((axes / heading).imag) < math.sin(HEADING_TOLERANCE_RADIANS))
        labels[family] = labels.max() + _joined(merged_places[family] / heading / spacing)
    return labels[bins.index]


def _local_axes(places: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The axis of each place's neighbours, and whether they lie along it."""
    tree = spatial.cKDTree(places, balanced_tree=False)
    east_north, parts = places @ [1, 1j], []
    for some in np.array_split(places, 1 + len(places) // QUERIED_AT_ONCE):
        near = tree.query(some, NEIGHBOURS, distance_upper_bound=REACH_SPACINGS * spacing)[1]
        offsets = np.where(near < len(places), east_north[near % len(places)] - (some @ [1, 1j])[:, None], 0)
        squares = np.sum(offsets**2, axis=1)
        straight = np.abs(squares) > MIN_STRAIGHTNESS * np.sum(np.abs(offsets) ** 2, axis=1)
        parts.append((np.exp(0.5j * np.angle(squares)), straight & (np.count_nonzero(offsets, axis=1) > 1)))
    axes, straight = map(np.concatenate, zip(*parts))
    return axes, straight


def commonest_axis(axes: np.ndarray, weights: np.ndarray) -> complex:
    """Return the axis with the most weight near it. Axes are east + i north, of length 1 and of either sign."""
    doubled = axes**2
    counts = np.bincount(np.rint(np.degrees(np.angle(doubled)) / 4).astype(int) % 90, weights, 90)
    peak = np.exp(1j * np.radians(4 * ndimage.gaussian_filter1d(counts, 3, mode="wrap").argmax()))
    return complex(np.exp(0.5j * np.angle(np.sum((weights * doubled)[(doubled / peak).real > 0.8]))))


def _joined(places: np.ndarray) -> np.ndarray:
    """Numbers from 1 for the runs of these places, which are in spacings along + i across."""
    axes = (places.real, JOINED_ALONG_SPACINGS), (places.imag, JOINED_ACROSS_SPACINGS)
    rows, columns = (((axis - axis.min()) / step).astype(int) for axis, step in axes)
    if (rows.max() + 1) * (columns.max() + 1) > MAX_RASTER_CELLS:  # Blocks far apart: close the empty ground up.
        rows, columns = (closed_up(index) for index in (rows, columns))
    raster = np.zeros((rows.max() + 1, columns.max() + 1), bool)
    raster[rows, columns] = True
    return ndimage.label(raster, np.ones((3, 3)))[0][rows, columns]


def closed_up(index: np.ndarray) -> np.ndarray:
    """Return the indices of cells, with each run of empty cells between them cut down to one."""
    distinct, inverse = np.unique(index, return_inverse=True)
    return np.cumsum(np.minimum(np.diff(distinct, prepend=distinct[0]), 2))[inverse]
