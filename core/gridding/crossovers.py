"""Level the lines where they cross.

mistie = (offset + drift x along) of the tie - the same of the line + noise,    by robust least squares
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse, spatial
from scipy.sparse import linalg

from ..survey.readings import NO_LINE
from .points import Points
from .tracks import Tracks

MIN_CROSSINGS = 8
PLACE_ERROR_STEPS = 0.15  # The error of a crossing's place, in steps between the readings.
NOISE_SHARE = 0.15  # The least noise, over the levelling errors.
ROBUST_ROUNDS = 5
DEGREES_OF_FREEDOM = 4  # The misties follow Student's t with this many.
POOLED_CROSSINGS = 9  # The misties that levelling leaves are averaged over this many along a tie line.
EXPLAINED_RATIO = 4.0  # A squared mistie up to this multiple of what heights and bends give is put down to them.


@dataclass(frozen=True, eq=False)
class Levelling:
    """`errors` has a row of offsets and a row of drifts, indexed like the tracks.

    `size` is their standard deviation on the lines that are no ties, and `variance` what a tie's readings still err by.
    """

    errors: np.ndarray
    variance: np.ndarray
    crossings: int = 0
    size: float = 0.0


@dataclass(frozen=True, eq=False)
class _Crossings:
    """`lines` and the metres `along` them have a row for the tie line, and one for the other.

    `variance` is what the field's slope adds to each of the `misties`. The layer will account for the part of it
    that is `explained` by the two heights, and by the field's bends between readings.
    """

    lines: np.ndarray
    along: np.ndarray
    misties: np.ndarray
    variance: np.ndarray
    explained: np.ndarray


def level_by_crossovers(readings: Points, line: np.ndarray, tracks: Tracks, step: float) -> Levelling:
    """Return each line's offset and drift. The `readings` lie about `step` metres apart, each on its `line`."""
    count, series = len(tracks.axes), _Series(tracks, readings, line)
    found = _crossings(readings, line, tracks, series, step)
    if found is None or len(found.misties) < MIN_CROSSINGS or not found.misties.any():
        return Levelling(np.zeros((2, count)), np.zeros(len(readings)))
    misties, signs = found.misties, np.array([[1], [-1]]) + 0 * found.along
    entries = np.append(signs, signs * found.along / tracks.half_lengths[found.lines])
    indices = np.tile(np.arange(len(misties)), 4), np.append(found.lines, found.lines + count)
    design = sparse.csr_matrix((entries, indices), (len(misties), 2 * count))

    total = _likeliest_variance(misties, found.variance)
    weight, ties = 1 / (found.variance + total), found.lines[0]
    # Contractors often level the lines and leave the ties. That must not pass for an error of every line.
    beyond_ties = misties - np.bincount(ties, weight * misties)[ties] / np.bincount(ties, weight)[ties]
    shared = [
        _shared_variance(part, 1 / weight, lines, total) for part, lines in zip((misties, beyond_ties), found.lines)
    ]
    # A drift adds a third as much as an offset.
    noise = max(total - 4 / 3 * sum(shared), NOISE_SHARE**2 * total)
    prior = sparse.diags(np.tile(1 / np.where(tracks.is_tie, shared[0], shared[1]), 2))
    believed = variance = found.variance + noise
    for _ in range(ROBUST_ROUNDS):
        weighted = design.T @ sparse.diags(1 / believed)
        errors = linalg.splu((weighted @ design + prior).tocsc(), "MMD_AT_PLUS_A", 0).solve(weighted @ misties)
        left = (misties - design @ errors) ** 2
        believed = (DEGREES_OF_FREEDOM * variance + left) / (DEGREES_OF_FREEDOM + 1)

    at = series.at(found.lines[0], found.along[0])
    order = np.argsort(at)
    pooled = np.maximum(
        ndimage.uniform_filter1d((left - EXPLAINED_RATIO * found.explained)[order], POOLED_CROSSINGS), 0
    )
    # A drift can hide a tie's error near its ends, so no part counts as much better than the usual one.
    on_ties = np.interp(series.of_readings, at[order], pooled + np.median(pooled)) * tracks.is_tie[line]
    return Levelling(errors.reshape(2, -1), on_ties, len(misties), math.sqrt(shared[1]))


def _likeliest_variance(misties: np.ndarray, known: np.ndarray) -> float:
    """Return the variance that, on top of each mistie's `known` one, makes them likeliest under Student's t."""
    tried = np.geomspace(1e-6, 10, 80) * np.mean(misties**2)
    costs = [
        np.sum(np.log(total) + (DEGREES_OF_FREEDOM + 1) * np.log1p(misties**2 / total / DEGREES_OF_FREEDOM))
        for total in (known + variance for variance in tried)
    ]
    return float(tried[np.argmin(costs)])


def _shared_variance(misties: np.ndarray, variance: np.ndarray, line: np.ndarray, total: float) -> float:
    """Return the variance of the lines' offsets, which is the covariance of the misties on one line.

    Where most lines cross only once, it is a guess from the misties' `total` variance.
    """
    weight = 1 / np.maximum(variance, misties**2 / 9)
    products, pairs = (np.sum(np.bincount(line, part) ** 2) - np.sum(part**2) for part in (weight * misties, weight))
    if np.count_nonzero(np.bincount(line) > 1) < 0.5 * len(np.unique(line)):
        return 3 / 8 * total
    return max(float(products / pairs), NOISE_SHARE**4 * total)


class _Series:
    """All the lines end to end, with gaps between, so that one interpolation serves them all."""

    def __init__(self, tracks: Tracks, readings: Points, line: np.ndarray) -> None:
        self.along = tracks.offsets(readings.positions[:, :2], line).real
        self._stride = 4 * float(np.abs(self.along).max())
        self.of_readings = self.at(line, self.along)

    def at(self, line: np.ndarray, along: np.ndarray) -> np.ndarray:
        """Return the place in the series of each point that lies `along` metres on its line."""
        return line * self._stride + along


def _crossings(readings: Points, line: np.ndarray, tracks: Tracks, series: _Series, step: float) -> _Crossings | None:
    """Return the places where a tie line crosses another line, with the misties there. None without both kinds."""
    places, count = readings.positions[:, :2], len(tracks.axes)
    ties, others = np.flatnonzero(tracks.is_tie[line]), np.flatnonzero(~tracks.is_tie[line] & (line != NO_LINE))
    if not len(ties) or not len(others):
        return None
    distance, nearest = spatial.cKDTree(places[others], balanced_tree=False).query(places[ties])
    close = np.flatnonzero(distance < 2 * step)
    close = close[np.argsort(distance[close], kind="stable")]
    pairs = np.array([ties[close], others[nearest[close]]])
    pairs = pairs[:, np.unique(line[pairs[0]].astype(np.int64) * count + line[pairs[1]], return_index=True)[1]]

    lines = line[pairs]
    axes, apart = tracks.axes[lines], (places[pairs[1]] - places[pairs[0]]) @ [1, 1j]
    sine = (axes[0].conj() * axes[1]).imag
    at = series.along[pairs] + (apart.conj() * axes[::-1]).imag / np.where(np.abs(sine) > 0.2, sine, 1)
    order = np.argsort(series.of_readings)

    def on_lines(values: np.ndarray, shift: float) -> np.ndarray:
        return np.interp(series.at(lines, at + shift * step), series.of_readings[order], values[order])

    before, value, after = (on_lines(readings.values, shift) for shift in (-1, 0, 1))
    climb = np.subtract(*on_lines(readings.positions[:, 2], 0)) / step
    slopes = np.sum((after - value) ** 2 + (value - before) ** 2, axis=0) / 2
    explained = slopes * climb**2 + np.sum((before + after - 2 * value) ** 2, axis=0) / 16
    return _Crossings(lines, at, value[0] - value[1], explained + slopes * PLACE_ERROR_STEPS**2, explained)
