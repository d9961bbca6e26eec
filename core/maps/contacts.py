"""Contacts of a pole map or a gravity map: where they run at several heights, their strike, and their depth.

    a contact = the maxima of √(Tₓ² + T_y²) along (Tₓ, T_y), found to a fraction of a cell and joined up
    tan(tilt) = x / depth    across it (Salem and others 2007)
    azimuth = ½ arg Σ length · exp(2 i · the azimuth of each piece)

A strike has no sense, so its angles are averaged doubled (Mardia 1972).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..errors import InputError
from ..findings import DATA_UNIT, Findings
from ..fitting import KEPT_SHARE
from ..geometry import Cell
from ..job import Options
from ..progress import Progress, in_threads, nth_span, report, span, takes_progress
from ..storage import MEGABYTE, Box, Readable, Workspace, blocks, grown, read_padded, thinned
from ..survey.grid import Placed, Survey
from ..transformations import Transformation
from .edges import GRADIENT, fields_in

USUAL_HEIGHTS_CELLS = (0, 2, 5, 10)
MAX_HEIGHTS = 12
LEAST_SHARE = 0.02  # A share of the strongest ridge. Weaker ones are mostly ripples, even on a map without noise.
STRENGTH_REASON = "the greater of the median gradient and a fiftieth of the strongest"
MAX_DEPTH_ERROR_SHARE = 0.25  # Where the two sides' depths differ by more, the source is no isolated contact.
# `uphill` is the unit vector across the ridge in rows and columns, and `depth` is below the gradient's level.
POINT = np.dtype([("place", float, 2), ("uphill", float, 2), ("strength", float), ("depth", float), ("error", float)])
MAX_REACH_CELLS = 12  # How far to either side the tilt angle is read.
MAX_TILT_TANGENT = 1.0  # Over a contact the tilt angle is near 0. A ripple on an anomaly's flank has a steep one.
LONGEST_LINK_CELLS = 2.3
MIN_POINTS = 6
LEAST_ALIGNMENT_COSINE = 0.7  # Neighbours on one ridge face the same way to within about 45°.
PETALS = 18
SITES_PER_SIDE = 24  # Cells are measured on the ground only this often, since each asks the CRS.
PIECE_POINTS = 3  # Each piece spans this many steps. Shorter ones would favour the directions of the grid.


@dataclass(frozen=True, eq=False)
class Contact:
    """A ridge of the horizontal gradient. Each array has one value for about each cell along it.

    Args:
        height: Metres above the survey at which it was traced.
        rows, columns: Its course, in cells. The higher field lies to one side throughout.
        strength: The horizontal gradient, in the data's unit per metre.
        depth, depth_error: Of the top of a vertical contact, in metres below the survey. NaN where none fits.
    """

    height: float
    rows: np.ndarray
    columns: np.ndarray
    strength: np.ndarray
    depth: np.ndarray
    depth_error: np.ndarray


@takes_progress
def find_contacts(
    survey: Survey,
    heights: Sequence[float] | None = None,
    *,
    least_strength: float | None = None,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> list[Contact]:
    """Trace the ridges of the horizontal gradient, and read depths from the tilt angle. One layer gives all heights.

    Args:
        survey, options, progress: As in `transform`. Depths hold for a pole map.
        heights: Metres above the survey. Unset: 0, 2, 5 and 10 cells.
        least_strength: The weakest gradient to follow, per metre. Unset: chosen at each height.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The contacts, from the lowest height up.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> cell, (rows, columns) = core.Cell.north_up(100), np.indices((60, 60))
    >>> values = 200 * np.arctan((columns - 30) * 100 / 400)  # a contact at column 30, 400 m down
    >>> (contact,) = core.find_contacts(core.Survey(values, core.Site(cell)), [0])
    >>> round(float(np.median(contact.columns))), round(float(np.nanmedian(contact.depth)), -2)
    (30, 400.0)
    """
    options, findings = options or Options(), findings or Findings()
    heights = _heights(survey, heights)
    findings.notes.append(f"The gradient is traced at heights of {', '.join(f'{one:g}' for one in heights)} m.")
    maps = [_lifted(derivative, height) for height in heights for derivative in GRADIENT]
    contacts: list[Contact] = []
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        with span(0, 0.8):
            fields = fields_in(workspace, survey, maps, options=options, findings=findings)
        for index, height in enumerate(heights):
            with span(0.8, 1), nth_span(index, len(heights)):
                gradient = fields[3 * index : 3 * index + 3]
                least = _usual_strength(gradient) if least_strength is None else least_strength
                if not index:
                    findings.choose("least_strength", least_strength, least, f"{DATA_UNIT} per m", STRENGTH_REASON)
                contacts += _contacts(ridges(survey, gradient, least), height)
    if not contacts:
        findings.warn("No contact was found. Check that the grid is a pole or gravity map, or lower LEAST_STRENGTH.")
    return contacts


def _heights(survey: Survey, given: Sequence[float] | None) -> list[float]:
    if given is None:
        return [float(f"{cells * survey.site.cell.size:.2g}") for cells in USUAL_HEIGHTS_CELLS]
    if not 0 < len(given) <= MAX_HEIGHTS or not all(0 <= height < math.inf for height in given):
        raise InputError(f"The heights cannot be used. Give 1 to {MAX_HEIGHTS} of 0 m or more, such as 0 200 500.")
    return sorted(set(map(float, given)))


def _lifted(derivative: Transformation, height: float) -> Transformation:
    return replace(derivative, kernel=lambda layer: derivative.kernel(layer).lifted(height))


def _usual_strength(gradient: Sequence[Readable]) -> float:
    strength = np.hypot(*(thinned(part)[0] for part in gradient[:2]))
    median, strongest = np.quantile(np.append(strength[np.isfinite(strength)], 0), (0.5, 0.999))
    return float(max(median, LEAST_SHARE * strongest))


def _contacts(chains: list[np.ndarray], height: float) -> Iterator[Contact]:
    for points in chains:
        depth = points["depth"] - height
        fits = (depth > 0) & (points["error"] <= MAX_DEPTH_ERROR_SHARE * depth)
        depth, error = (np.where(fits, part, np.nan) for part in (depth, points["error"]))
        yield Contact(height, points["place"][:, 0], points["place"][:, 1], points["strength"], depth, error)


def ridges(survey: Survey, gradient: Sequence[Readable], least_strength: float) -> list[np.ndarray]:
    """Return chains of `POINT`s, from the derivatives east, north and down. A closed one ends on its first point.

    least_strength: the weakest horizontal gradient to follow, in the data's unit per metre.
    """
    work = partial(_points_in, survey, gradient, least_strength)
    with span(0, 0.6):
        points = np.concatenate(in_threads(work, blocks(survey.shape, (512, 1024))))
    with span(0.6, 1):
        chains = _chains(_successors(points)) if len(points) >= MIN_POINTS else ()
    return [points[chain] for chain in chains if len(chain) >= MIN_POINTS]


def _points_in(survey: Survey, gradient: Sequence[Readable], least: float, box: Box) -> np.ndarray:
    """Return the `POINT`s of the ridges in a box, where the horizontal gradient exceeds `least`."""
    halo = MAX_REACH_CELLS + 2
    east, north, down = (read_padded(part, grown(box, halo, halo)).astype(float) for part in gradient)
    cell = survey.local(*((cut.start + cut.stop - 1) / 2 for cut in box)).cell
    strength = np.hypot(east, north)
    inside = np.zeros(strength.shape, bool)
    inside[halo:-halo, halo:-halo] = True
    # Beside an edge, the derivatives are partly guessed.
    inside &= ndimage.minimum_filter(np.isfinite(strength), 5)
    rows, columns = np.nonzero(inside & (strength > least) & (np.abs(down) < MAX_TILT_TANGENT * strength))

    # The peak is sought along whichever axis crosses the ridge more squarely, and placed by a parabola.
    slope = np.array([cell.row_step, cell.column_step]) @ [east[rows, columns], north[rows, columns]]
    across = np.eye(2, dtype=int)[np.abs(slope).argmax(axis=0)].T
    before, here, after = (strength[rows + side * across[0], columns + side * across[1]] for side in (-1, 0, 1))
    peak = (before < here) & (here >= after)
    before, here, after, rows, columns = (part[peak] for part in (before, here, after, rows, columns))
    shift = (before - after) / (2 * (before - 2 * here + after))
    places = np.array([rows, columns]) + shift * across[:, peak]

    per_metre = cell.places(east[rows, columns] / here, north[rows, columns] / here)
    points = np.zeros(len(rows), POINT)
    points["place"] = places.T + np.array([box[0].start, box[1].start]) - halo
    points["uphill"] = (slope[:, peak] / np.hypot(*slope[:, peak])).T
    points["strength"] = here - (before - after) * shift / 4
    depth, points["error"] = _tilt_depth(down / np.maximum(strength, 1e-30), places, per_metre)
    points["depth"] = depth
    return points[depth > 0]


def _tilt_depth(tangent: np.ndarray, places: np.ndarray, per_metre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the depth in metres at each place, and half the difference between its two sides.

    Across a vertical contact, tan(tilt) = x / depth (Salem and others 2007). `per_metre` holds the rows and columns in
    a metre across the ridge.
    """
    cells_per_metre = np.hypot(*per_metre)
    reach = 1 / cells_per_metre
    for _ in range(2):
        low, middle, high = (
            ndimage.map_coordinates(tangent, places + side * reach * per_metre, order=1) for side in (-1, 0, 1)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            depth = np.nan_to_num(2 * reach / (high - low), posinf=0, neginf=0)
            error = np.abs(depth * (high - 2 * middle + low) / (high - low))
        # A deep contact is read farther out, where noise counts for less.
        reach = np.clip(depth / 3, 1 / cells_per_metre, MAX_REACH_CELLS / cells_per_metre)
    return depth, error


def _successors(points: np.ndarray) -> np.ndarray:
    """The next point along each one's ridge, or -1. Two points are linked where each is the other's nearest."""
    places, uphill, own = points["place"], points["uphill"], np.arange(len(points))
    distance, near = cKDTree(places).query(places, 6, distance_upper_bound=LONGEST_LINK_CELLS)
    found = np.isfinite(distance) & (distance > 0)
    near = np.where(found, near, 0)
    found &= np.einsum("ij,ikj->ik", uphill, uphill[near]) > LEAST_ALIGNMENT_COSINE
    offsets = places[near] - places[:, None]
    along = offsets[..., 0] * uphill[:, 1:] - offsets[..., 1] * uphill[:, :1]
    ahead, behind = (
        np.where(side.any(axis=1), near[own, side.argmax(axis=1)], -1)
        for side in (found & (sign * along > 0.5 * distance) for sign in (1, -1))
    )
    return np.where((ahead >= 0) & (behind[ahead] == own), ahead, -1)


def _chains(successors: np.ndarray) -> Iterator[list[int]]:
    """Yield the indices of the points along each ridge, given each point's successor."""
    following, linked = successors.tolist(), np.flatnonzero(successors >= 0)
    # Open chains are walked from their heads. What is left then are rings.
    starts = [*np.setdiff1d(linked, successors).tolist(), *linked.tolist()]
    for count, point in enumerate(starts):
        if following[point] >= 0:
            report(count / len(starts))
            chain = [point]
            while following[point] >= 0:
                following[point], point = -1, following[point]
                chain.append(point)
            yield chain


def pieces(contacts: Iterable[Contact], grid: Placed) -> list[np.ndarray]:
    """Return each contact's pieces as complex numbers: metres to true north, plus i times metres to the east."""
    step = max(grid.shape) / SITES_PER_SIDE

    @cache
    def cell_at(down: int, across: int) -> Cell:
        return grid.nearest_site(down * step, across * step).cell

    def of(contact: Contact) -> np.ndarray:
        last = len(contact.rows) - 1
        kept = [*range(0, last, PIECE_POINTS), last]
        rows, columns = contact.rows[kept], contact.columns[kept]
        cell = cell_at(*(round(axis[len(kept) // 2] / step) for axis in (rows, columns)))
        east, north = cell.offsets(rows[1:] - rows[:-1], columns[1:] - columns[:-1])
        return north + 1j * east

    return list(map(of, contacts))


def azimuth(steps: np.ndarray) -> float:
    """Return the mean direction of a contact's `pieces`, in degrees east of true north from 0 up to 180."""
    doubled = np.sum(np.abs(steps) * np.exp(2j * np.angle(steps)))
    return round(float(np.angle(doubled, deg=True)) / 2, 2) % 180


def rose(contacts: Iterable[np.ndarray]) -> np.ndarray:
    """Return the metres of these contacts' `pieces` in each petal. The first is centred on north."""
    steps = np.concatenate([np.empty(0, complex), *contacts])
    petals = np.round(np.angle(steps) / np.pi * PETALS).astype(int) % PETALS
    return np.bincount(petals, np.abs(steps), PETALS)
