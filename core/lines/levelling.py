"""The lines' errors, by one robust least-squares fit to their crossings and their neighbours.

    error = the line's offset + its drift x along + heading error x way - lag x way x slope

`along` goes from -1 to 1 on each line, and `way` is ±1 by the direction of travel. The offsets and the drifts are drawn
to 0 by their variances, which the same fit estimates. So lines that are level already stay as they are.

The lag also shows between neighbouring lines that were travelled opposite ways. Geology leaves a misfit of either
sign there, and a lag one that follows the slope and the way of travel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.sparse import linalg

from .comparisons import SAMPLES_PER_SPACING, Comparisons, Neighbours, Profiles, crossings
from .lines import NO_LINE

ROUNDS = 10
PROBES = 16  # Random vectors that stand in for the inverse of the normal matrix.
DEGREES_OF_FREEDOM = 4  # The misties follow Student's t with this many.
PLACE_ERROR_SPACINGS = 0.04  # How well a crossing is located.
# Geology also differs from line to line, and stays alike along them. Only misfits this far apart count as independent.
INDEPENDENT_SPACINGS = 4.0
SURE_ERRORS = 3.5  # A heading error or a lag within so many standard errors of 0 is 0.
BEND_SPACINGS = 3.0  # A tie line is bent to meet the lines over about this distance from them.
MAX_LAG_SPACINGS = 2
NEGLIGIBLE_SPACINGS = 0.05
REFINEMENTS = 3
# The evidence that a lag near 0 needs, and one of a spacing or more, in standard errors. Over shallow sources the lines
# hardly resemble each other, and some wide shift always suits them a little better.
NEEDED_ERRORS = (2.0, 6.0)


@dataclass(frozen=True, eq=False)
class Levelling:
    """Values are in the data's unit.

    levels: the error of each point's line, without the heading error.
    heading_error: how much too high the lines read that were travelled along the tracks' `heading`.
    lag: the metres of lag that the crossings still show.
    size: the standard deviation of the offsets, on the lines that are no ties.
    """

    levels: np.ndarray
    heading_error: float = 0.0
    lag: float = 0.0
    size: float = 0.0
    crossings: int = 0


def level_lines(neighbours: Neighbours, positions: np.ndarray, values: np.ndarray) -> Levelling:
    """Return the errors of the points behind the neighbours' profiles, which have these positions and values."""
    profiles, beside = neighbours.comparisons.profiles, neighbours.comparisons
    tracks, samples, crossed = profiles.tracks, profiles.of(values), crossings(profiles)
    misfits = np.append(crossed.misfits(samples), beside.misfits(samples))
    if not misfits.any():
        return Levelling(np.zeros(len(values)))
    behind, here, ahead = (profiles.sample(samples, crossed.at + way * profiles.step) for way in (-1, 0, 1))
    steepness = np.sum((ahead - here) ** 2 + (here - behind) ** 2, axis=0) / profiles.step**2 / 2
    # The layer accounts for a difference in height, so a mistie of that size is no error of the lines.
    by_height = steepness * crossed.misfits(profiles.of(positions[:, 2])) ** 2
    design = sparse.vstack([_design(crossed, (ahead - behind) / profiles.step / 2), _design(beside, 0.0)]).tocsr()
    known = by_height + steepness * (PLACE_ERROR_SPACINGS * profiles.spacing) ** 2
    errors, size = _solve(design, misfits, known, neighbours)

    line, (offsets, drifts) = tracks.line, errors[:-2].reshape(2, -1)
    along = tracks.along(positions[:, :2] @ [1, 1j], line)
    levels = np.where(line == NO_LINE, 0, offsets[line] + drifts[line] * along / tracks.half_lengths[line])
    if len(crossed):
        left, on_ties = (misfits - design @ errors)[: len(crossed)], tracks.is_tie[line]
        left *= left**2 / (left**2 + 4 * by_height + 1e-30)
        levels[on_ties] += _bends(profiles, crossed.at[0], left, (line * profiles.stride + along)[on_ties])
    return Levelling(levels, float(errors[-2]), float(errors[-1]), size, len(crossed))


def _design(found: Comparisons, slopes: np.ndarray | float) -> sparse.spmatrix:
    """Return the matrix from the errors to the misfits: all offsets, all drifts, the heading error, and the lag."""
    profiles, lines = found.profiles, found.lines
    tracks, count, ways = profiles.tracks, len(profiles.tracks), profiles.ways[lines]
    along = (found.at - lines * profiles.stride) / tracks.half_lengths[lines]
    course = np.rint((ways * tracks.axes[lines] / tracks.heading).real)
    entries = found.factors * np.array([np.ones_like(along), along, course, -ways * slopes])
    columns = np.array(np.broadcast_arrays(lines, lines + count, 2 * count, 2 * count + 1))
    rows = np.broadcast_to(np.arange(len(found)), columns.shape)
    return sparse.csr_matrix((entries.ravel(), (rows.ravel(), columns.ravel())), (len(found), 2 * count + 2))


def _solve(
    design: sparse.csr_matrix, misfits: np.ndarray, known: np.ndarray, neighbours: Neighbours
) -> tuple[np.ndarray, float]:
    """Return the errors and the size of the offsets. The misties come first, and have a `known` part of variance."""
    profiles, count = neighbours.comparisons.profiles, len(known)
    is_tie, noise = profiles.tracks.is_tie[:-1], float(np.mean(misfits**2))
    kind, tiny = np.concatenate([is_tie, is_tie + 2, [4, 5]]), 1e-8 * noise
    variances = np.array([noise] * 4 + [100 * noise, profiles.spacing**2])
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (len(misfits), PROBES))
    left = misfits
    for turn in range(ROUNDS):
        of_misties = (DEGREES_OF_FREEDOM * (known + noise) + left[:count] ** 2) / (DEGREES_OF_FREEDOM + 1)
        of_misfits = neighbours.local_variance(left[count:]) * max(INDEPENDENT_SPACINGS * neighbours.per_spacing, 1)
        weights, spreads = (np.append(of_misties, of_misfits) + tiny) ** -0.5, np.sqrt(variances[kind])
        scaled = sparse.diags(weights) @ design @ sparse.diags(spreads)
        solve = linalg.splu((scaled.T @ scaled + sparse.eye(len(kind))).tocsc(), "MMD_AT_PLUS_A", 0).solve
        pulled = scaled.T @ np.column_stack([weights * misfits, probes])
        solved = solve(pulled)
        errors = spreads * solved[:, 0]
        left = misfits - design @ errors
        # How many errors of each kind the data determine, and how much of each mistie goes into determining them.
        determined = np.bincount(kind, np.mean((solved * pulled)[:, 1:], axis=1))
        leverage = np.mean(probes[:count] * (scaled[:count] @ solved[:, 1:]), axis=1)
        size = float(np.sqrt(variances[0]))
        variances[:4] = np.bincount(kind, errors**2)[:4] / np.maximum(determined[:4], 1e-9)
        if count:
            precision = weights[:count] ** 2
            noise *= np.sum((precision * left[:count]) ** 2) / np.sum(precision * np.clip(1 - leverage, 0.01, 1))
        if turn == ROUNDS // 2:
            standard_errors = np.sqrt(np.diag(solve(np.eye(len(kind), 2, 2 - len(kind)))[-2:]))
            variances[4:] *= np.abs(solved[-2:, 0]) > SURE_ERRORS * standard_errors
    return errors, size


def _bends(profiles: Profiles, crossed_at: np.ndarray, misties: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Return the misties that levelling has left, interpolated along the tie lines. They fade where no line is near."""
    nearest = np.rint(np.interp(at, crossed_at, np.arange(len(crossed_at)))).astype(int)
    spacings = (at - crossed_at[nearest]) / profiles.spacing
    return np.interp(at, crossed_at, misties) / (1 + (spacings / BEND_SPACINGS) ** 2)


@dataclass(frozen=True, eq=False)
class LagSearch:
    """The `lag` in metres, and the `misfits` at the `tried` lags over that at none.

    is_settled: the lines show a lag, or that there is none.
    """

    lag: float
    is_settled: bool
    tried: np.ndarray
    misfits: np.ndarray


def find_lag(neighbours: Neighbours, samples: np.ndarray) -> LagSearch | None:
    """Return the metres by which the positions are ahead of the sensor, or None unless the lines go both ways.

    Across a low field's meridian, a shallow source gives neighbouring lines opposite signs. Their envelopes are alike
    even so, and are compared where the profiles themselves leave the lag open.
    """
    profiles, lines = neighbours.comparisons.profiles, neighbours.comparisons.lines
    travel = profiles.ways[lines] * profiles.tracks.axes[lines]
    if not (np.abs(travel - travel[2]) > 1.5).any():
        return None
    search = _search(neighbours, samples)
    if search.is_settled:
        return search
    slopes = ndimage.gaussian_filter1d(np.diff(samples, append=0) / np.diff(profiles.at, append=np.inf), 1.5)
    size = fft.next_fast_len(len(slopes), True)
    envelope = np.abs(fft.ifft(fft.rfft(np.convolve(slopes, [0.5, 0.5]), size), size))[: len(slopes)]
    second = _search(neighbours, np.log(envelope + 0.2 * np.median(envelope) + 1e-30))
    return second if second.is_settled else search


def _search(neighbours: Neighbours, samples: np.ndarray) -> LagSearch:
    """Scan the lags, and refine the best by parabolas."""
    profiles, most = neighbours.comparisons.profiles, MAX_LAG_SPACINGS * SAMPLES_PER_SPACING
    step, tried = profiles.step, profiles.step * np.arange(-most, most + 1)
    misfits = np.array([neighbours.typical(neighbours.changes(samples, lag)) for lag in tried])
    lag, error = float(tried[misfits.argmin()]), np.inf
    for _ in range(REFINEMENTS):
        near = np.array([neighbours.changes(samples, lag + way * step / 2) for way in (-1, 0, 1)])
        behind, here, ahead = near**2 / neighbours.local_variance(near[1])
        curvature = float(np.sum(behind + ahead - 2 * here)) * 4 / step
        if curvature > 0:
            lag -= float(np.clip(np.sum(ahead - behind) / curvature, -step / 2, step / 2))
            error = neighbours.standard_error(ahead - behind) / curvature
    before, after = neighbours.changes(samples, 0), neighbours.changes(samples, lag)
    gains = (before**2 - after**2) / (neighbours.local_variance(before) + neighbours.local_variance(after))
    evidence = float(gains.sum()) / (neighbours.standard_error(gains - gains.mean()) or 1)
    is_sure = evidence > float(np.interp(abs(lag) / profiles.spacing, (0, 1), NEEDED_ERRORS))
    is_settled = is_sure or abs(lag) + error < NEGLIGIBLE_SPACINGS * profiles.spacing
    return LagSearch(lag if is_sure else 0.0, is_settled, tried, misfits / misfits[most])
