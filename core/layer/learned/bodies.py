"""Whole bodies on a mesh: from the user's polygons, and from the networks' verdicts on each cell."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np
from scipy import ndimage

from ...bodies import MAX_KNOWN_BODIES, Body, KnownBody
from ...errors import InputError
from ...findings import Findings
from ...geometry import Direction
from ...numerics.polygons import rasterized
from ...progress import check_cancelled
from ...storage import Box, overlap, shifted, with_halo
from ...survey.grid import Site
from ...transformations import SLAB_ANOMALY_NT
from ..mesh import Mesh

FIELDS = 12
POLE = 6  # The indices of those fields, as `Verdicts` lists them.
SLOPE = 7
BY_AXIS = 8
MIN_AREA_CELLS = 12
SURROUNDINGS_CELLS = 6  # A body's strength is measured against the ground this far around it.
TURN_DEGREES_PER_CELL = 7.0  # Two bodies touch where the direction turns faster.
CLEAR_ERRORS = 2.75  # Two directions clearly differ where the angle between them is this many times its error.
ANOMALY_CELLS = 3  # A body's direction is fitted to the anomaly over it and this far around.
GUESS_WEIGHT = 10.0  # Of the networks' direction, over the squares that the fit leaves.
OUTLINED_GUESS_WEIGHT = 1.0  # The same for an outlined body, whose pole field is surer.
LEAST_GUESS_WEIGHT = 0.003  # Over the anomaly's squares.
MISFIT_DEGREES = 35.0  # Times what the fit leaves, this adds to the error. Two bodies that touch leave much.
MAX_REVERSED_DEGREES = 25.0  # Closer than this to straight against the field, a body looks like a hole.
NAMED_POLYGONS = 8


class Verdicts:
    """Fields on every `step`-th row and column of a grid with this `shape`, gathered from its tiles.

    They are the chances of an induced body, a remanent one and an isolated low; the vector κ μ of a body's
    magnetization, east, north and down; the pole field; the square of its slope, which is 0 off the data; and the
    anomaly that the rocks would give if magnetized east, north and down, followed by the one that they do give.
    """

    def __init__(self, shape: tuple[int, ...], step: int, site_at: Callable[[float, float], Site]) -> None:
        self._step, self._site_at = step, site_at
        self._fields = np.zeros((FIELDS, *(-(-size // step) for size in shape)), np.float32)

    def add(self, index: int, box: Box, values: np.ndarray) -> None:
        """Add a tile's share to one of the fields."""
        kept, within = self._thinned(box)
        self._fields[index][kept] += values[within]

    def bodies(self, outlines: Sequence[Outline], least_power: float = 0.0) -> list[Body]:
        """Return the user's bodies, and all others with this share of the power. The strongest come first."""
        slope, bodies = self._fields[SLOPE], []
        total, is_free = float(slope.sum(dtype=float)) or 1.0, slope > 0
        for index, outline in enumerate(outlines):
            check_cancelled()
            box, within = self._thinned(outline.box)
            if (cells := (owners_on(outline.box, outlines) == index)[within]).any():
                is_free[box] &= ~cells
                body = self._body(box, cells, total, outline.body.status == "remanent")
                bodies.append(self._as_drawn(body, outline.body))
        for box, cells in self._regions(is_free):
            check_cancelled()
            if slope[box][cells].sum() >= least_power * total:
                bodies.append(self._body(box, cells, total))
        return sorted(bodies, key=lambda body: -body.power)

    def _thinned(self, box: Box) -> tuple[Box, Box]:
        """Return where the kept cells of a box lie among the fields, and where within the box."""
        step = self._step
        rows, columns = (slice(-(-cut.start // step), -(-cut.stop // step)) for cut in box)
        return (rows, columns), np.s_[-box[0].start % step :: step, -box[1].start % step :: step]

    def _regions(self, is_free: np.ndarray) -> Iterator[tuple[Box, np.ndarray]]:
        """Yield the box and the mask of each patch that is likelier a body than plain ground, and has one direction."""
        vector = self._fields[3:6]
        unit = vector / (np.linalg.norm(vector, axis=0) + np.float32(1e-9))
        turning = sum(np.diff(part, axis=axis, append=part.take([-1], axis)) ** 2 for part in unit for axis in (0, 1))
        is_even = turning < math.radians(TURN_DEGREES_PER_CELL * self._step) ** 2
        labels, _ = ndimage.label(is_free & is_even & (self._fields[:3].sum(axis=0) > 0.5))
        for number, box in enumerate(ndimage.find_objects(labels), 1):
            if np.count_nonzero(cells := labels[box] == number) * self._step**2 >= MIN_AREA_CELLS:
                yield box, cells

    def _body(self, box: Box, cells: np.ndarray, total: float, is_outlined: bool = False) -> Body:
        """Return the body in these `cells` of a box. `total` is the squared slope of the whole grid."""
        wider, inner = with_halo(box, math.ceil(SURROUNDINGS_CELLS / self._step), self._fields.shape[1:])
        fields, corner = self._fields[(..., *wider)], self._step * np.array([cut.start for cut in wider])
        inside, stands_out = np.zeros(fields.shape[1:], bool), fields[:3].sum(axis=0)
        inside[inner] = cells
        slope = fields[SLOPE][inside]
        means = np.average(fields[:6, inside], axis=1, weights=stands_out[inside] ** 2 * np.sqrt(slope) + 1e-20)
        row, column = corner + self._step * np.average(np.argwhere(inside), axis=0, weights=stands_out[inside] + 1e-9)
        direction, chance = Direction.of(*means[3:]), float((means[1] + means[2]) / (means[:3].sum() + 1e-9))
        given = self._site_at(row, column).directions[1]
        error = min(math.degrees((float(np.linalg.norm(means[3:])) + 1e-9) ** -0.5), 90)
        is_remanent = CLEAR_ERRORS * error < direction.angle_to(given) < 180 - MAX_REVERSED_DEGREES and chance > 1 / 3
        misfit = 0.0
        if is_remanent or is_outlined:
            near = ndimage.binary_dilation(inside, iterations=math.ceil(ANOMALY_CELLS / self._step))
            trust = OUTLINED_GUESS_WEIGHT if is_outlined else GUESS_WEIGHT
            direction, misfit = _fitted(fields[BY_AXIS:, near & (fields[SLOPE] > 0)], direction, trust)
        share = np.where(inside, np.maximum(stands_out, 0.51), np.minimum(stands_out, 0.49))
        return Body(
            float(row),
            float(column),
            direction,
            math.hypot(error, MISFIT_DEGREES * misfit),
            direction.angle_to(given),
            strength=float(np.ptp(fields[POLE][(fields[SLOPE] > 0) | inside])) / SLAB_ANOMALY_NT,
            power=float(slope.sum(dtype=float)) / total,
            is_remanent=is_remanent,
            footprint=(tuple(corner), (self._step, self._step), share),
            chance=chance,
            misfit=misfit,
            is_doubtful=not is_remanent and chance > 0.5,
        )

    def _as_drawn(self, body: Body, drawn: KnownBody) -> Body:
        """Return the body with the user's status. The networks were told of a measured direction, so the fit has it."""
        status = drawn.status
        body = replace(body, drawn=drawn, is_remanent=status == "remanent", is_doubtful=status == "doubtful")
        if drawn.direction is None:
            return body
        if body.direction.angle_to(drawn.direction) > CLEAR_ERRORS * math.hypot(body.error, drawn.error):
            return replace(body, overrules=True)
        return replace(body, error=(body.error**-2 + drawn.error**-2) ** -0.5)


def _fitted(anomalies: np.ndarray, guess: Direction, trust: float) -> tuple[Direction, float]:
    """Return the mix of the first three `anomalies` that best gives the fourth, and the share of that which it leaves.

    The networks' `guess` counts `trust` times the squares that are left, and decides what a dyke does not show.
    """
    design, target = anomalies[:3].T.astype(float), anomalies[3].astype(float)
    left = target - design @ np.linalg.lstsq(design, target, rcond=None)[0]
    wrong, whole = left @ left, target @ target + 1e-100
    weight = trust * wrong + LEAST_GUESS_WEIGHT * whole
    vector = np.linalg.solve(
        design.T @ design + weight * np.eye(3), design.T @ target + weight * np.array(guess.vector)
    )
    return Direction.of(*vector), math.sqrt(wrong / whole)


@dataclass(frozen=True, eq=False)
class Outline:
    """The `cells` of one known `body`, within a `box` of the mesh."""

    body: KnownBody
    box: Box
    cells: np.ndarray


def outlines_on(mesh: Mesh, known: Sequence[KnownBody]) -> list[Outline]:
    """Return the cells with data that each polygon covers, largest first. Some may have none."""
    outlines = []
    for body in known:
        moved = body.moved(lambda *at: [mesh.coarsening.from_survey(axis, one) for axis, one in enumerate(at)])
        cells, box = rasterized(moved.polygons, mesh.shape)
        if cells.size <= 9:  # A tiny one may lie between the cells' centres.
            cells[:] = True
        outlines.append(Outline(body, box, cells & np.isfinite(mesh.data[box]) if cells.size else cells))
    return sorted(outlines, key=lambda outline: -np.count_nonzero(outline.cells))


def outlines_of_found(mesh: Mesh, bodies: Sequence[Body]) -> list[Outline]:
    """Return loose outlines, on a coarser mesh, of the remanent and doubtful bodies that the finest one has found."""
    coarsening, outlines = mesh.coarsening, []
    origin, scale = np.array([coarsening.from_survey(axis, 0) for axis in (0, 1)]), 1 / np.array(coarsening.steps)
    for body in [one.moved(origin, scale) for one in bodies if one.is_listed and not one.drawn][:MAX_KNOWN_BODIES]:
        box = body.box(mesh.shape)
        if (cells := body.share(box) >= 0.5).any():
            cells = ndimage.binary_dilation(cells) & np.isfinite(mesh.data[box])
            outlines.append(Outline(KnownBody([], status=body.status), box, cells))
    return outlines


def owners_on(box: Box, outlines: Sequence[Outline]) -> np.ndarray:
    """Return for each cell of a box the index of the polygon that has it, or -1.

    Where two overlap the smaller takes the shared cells, as a plug within a complex should.
    """
    owners = np.full([cut.stop - cut.start for cut in box], -1, np.int16)
    for index, outline in enumerate(outlines):
        if shared := overlap(box, outline.box):
            cells = outline.cells[shifted(shared, -outline.box[0].start, -outline.box[1].start)]
            owners[shifted(shared, -box[0].start, -box[1].start)][cells] = index
    return owners


def usable_bodies(mesh: Mesh, known: Sequence[KnownBody], findings: Findings) -> list[KnownBody]:
    """Return the polygons that have cells of their own on the finest mesh, and tell of the others."""
    outlines = outlines_on(mesh, known)
    usable, off, covered, cut = (list[KnownBody]() for _ in range(4))
    for index, outline in enumerate(outlines):
        whole, own = np.count_nonzero(outline.cells), np.count_nonzero(owners_on(outline.box, outlines) == index)
        (usable if own else covered if whole else off).append(outline.body)
        if 0 < own < whole:
            cut.append(outline.body)
    if known and not usable:
        raise InputError("No polygon of KNOWN_BODIES lies on the data. Check the layer's CRS, or leave it unset.")
    for bodies, reason in ((off, "they are empty, or lie off the data"), (covered, "others cover them")):
        if bodies:
            findings.warn(f"Some of KNOWN_BODIES are left out, because {reason}: {named(bodies)}.")
    if cut:
        findings.notes.append(f"Some of KNOWN_BODIES give up cells to smaller ones that they meet: {named(cut)}.")
    return usable


def named(bodies: Sequence[KnownBody]) -> str:
    """Return the first few names, for a message."""
    more = f" and {len(bodies) - NAMED_POLYGONS:,} more" if len(bodies) > NAMED_POLYGONS else ""
    return ", ".join(body.name for body in bodies[:NAMED_POLYGONS]) + more
