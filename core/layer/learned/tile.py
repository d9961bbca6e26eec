"""One tile under the learned prior: turn it, infer its pole field, look again where that is weak, and compute its maps.

Unsure whether a body is remanent, the networks draw something between both answers. So where that is true of a strong
body, it is given the polygon that a user would give it, and the tile is inferred again. The map then does what the log
and the list of bodies say.

They also blur the inside of a large complex, which they must reduce without knowing its direction. So one that
dominates its tile is inferred once more, with the direction that was found for it.

A tile is first mirrored and turned, until its field points up the rows and at most 45° towards the columns. The
networks have learned only those directions. This also gives the same map however a file stores its cells.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np
from scipy import fft, ndimage

from ...bodies import Body
from ...geometry import DOWN, EAST, NORTH, middle_of
from ...job import Options
from ...progress import span
from ...storage import Box
from ...survey.grid import Site
from ..assessment import Assessment
from ..frame import Frame
from ..maps import Map
from ..mesh import Mesh
from .bodies import SLOPE, Outline, Verdicts, owners_on
from .clues import Polygons, frame_axes
from .prior import Answer, infer, interpolated, is_steep, strength_of, without_checker

STRONG_POWER_SHARE = 0.05  # Of the tile's squared slope.
DOMINANT_POWER_SHARE = 0.75
EVEN_MISFIT_SHARE = 0.35  # A body has more than one direction if the best one leaves more of its anomaly.
UNSURE_CHANCE = 0.15  # A body is undecided where the other answer is likelier than this.
DIRECTION_BLUR_CELLS = 2.0  # Shorter waves are mostly noise and gridding.
LOOSENESS_CELLS = 2  # Users draw loosely, and the networks have learned from such polygons.
HANDOVER_CELLS = 3  # The width over which one answer gives way to another.
# Added to the field, so that one along an axis or a diagonal is turned alike in every file.
NUDGE = np.array([1e-6, 3e-6])


@dataclass(frozen=True, eq=False)
class TileInference:
    """`outlines` are those of each mesh."""

    assessed: Assessment
    maps: Sequence[Map]
    outlines: dict[Mesh, list[Outline]]
    options: Options

    @property
    def seeks_remanence(self) -> bool:
        return self.options.remanence and not self.options.only_known_bodies

    def fields(self, mesh: Mesh, box: Box) -> list[np.ndarray]:
        """Return on a box of a mesh the maps, the doubt, the predicted data, and the fields of `Verdicts`."""
        site_at, data = partial(self.assessed.site_on, mesh, box), mesh.data[box]
        turn = Turn.of(site_at(*middle_of(data.shape)))
        height = None if mesh.height is None else turn.applied(np.where(np.isnan(data), np.nan, mesh.height[box]))
        site_at, data = partial(turn.site_at, site_at, data.shape), turn.applied(data)
        frame_for = partial(Frame, data.shape, source_at=self.assessed.observations.source, height=height)
        frame = frame_for(site_at)
        polygons = _polygons(frame.padded(turn.applied(owners_on(box, self.outlines[mesh])), -1), self.outlines[mesh])
        data = frame.padded(data)
        with span(0, 0.7):
            judged = answer = infer(frame, data, polygons, self.seeks_remanence)
        if not self.options.remanence and mesh.is_finest:
            # Told that there is no remanence, the networks overlook half of it. The user must still be warned.
            with span(0.7, 1):
                judged = infer(frame, data, polygons, True)
        verdicts = _verdict_fields(judged, frame, data)
        if self.seeks_remanence:
            bodies = _strong_bodies(verdicts, ~polygons.held[frame.inner], site_at)
            if settled := _settled(bodies, verdicts, polygons, frame, data):
                with span(0.7, 0.85):
                    answer = infer(frame, data, settled, True)
                verdicts[SLOPE + 1 :] = _by_axis(answer, frame)
            # A slope tilts the direction that is found, too far to reduce by it.
            if bodies and _rules(ruling := bodies[0]) and not is_steep(frame):
                turned = frame_for(lambda *at: replace(site_at(*at), magnetization=ruling.direction))
                with span(0.85, 1):
                    own = infer(turned, data, _polygons(np.full(frame.shape, -1), []), False)
                answer = _joined(answer, own, _cells_of(ruling, frame), frame)
        strength = strength_of(without_checker(answer, np.isfinite(data)), frame)
        fields = [wanted.on(frame, strength) for wanted in self.maps]
        fields += [answer.doubt[frame.inner], answer.predicted[frame.inner], *verdicts]
        return [turn.undone(field) for field in fields]


def _polygons(owners: np.ndarray, outlines: Sequence[Outline]) -> Polygons:
    """Return the user's polygons on a frame, from the index of the one that has each cell."""
    present = [(index, outlines[index].body) for index in np.unique(owners[owners >= 0]).astype(int)]
    remanent = {index: body.direction for index, body in present if body.status == "remanent"}
    outlined = np.isin(owners, list(remanent))
    measured = [(owners == index, direction) for index, direction in remanent.items() if direction]
    return Polygons(outlined, (owners >= 0) & ~outlined, measured)


def _verdict_fields(answer: Answer, frame: Frame, data: np.ndarray) -> list[np.ndarray]:
    verdicts, pole = answer.verdicts.copy(), fft.irfft2(answer.pole, frame.shape)
    verdicts[3:] = np.tensordot(frame_axes(frame.site).T, verdicts[3:], 1)
    slope = (np.square(np.gradient(pole)).sum(axis=0) + np.float32(1e-30)) * np.isfinite(data)
    return [*interpolated(verdicts, frame.inner), pole[frame.inner], slope[frame.inner], *_by_axis(answer, frame)]


def _by_axis(answer: Answer, frame: Frame) -> list[np.ndarray]:
    """Return the anomaly that the pole field's rocks give if magnetized east, north and down, and then their own.

    All are vertical derivatives under a blur, which leaves out the regional field and the noise.
    """
    waves, (field, magnetization) = frame.waves, frame.site.directions
    scaled = waves.radial * np.float32(frame.site.cell.size)
    band = scaled * np.exp(-np.minimum((scaled * DIRECTION_BLUR_CELLS) ** 2 / 2, 25))
    along_field = band * answer.pole * waves.direction_factor(field.vector)
    spectra = [along_field * waves.direction_factor(axis) for axis in (EAST, NORTH, DOWN, magnetization.vector)]
    spectra[-1] += band * answer.rest
    return [fft.irfft2(spectrum, frame.shape)[frame.inner] for spectrum in spectra]


def _strong_bodies(
    verdicts: list[np.ndarray], is_free: np.ndarray, site_at: Callable[[float, float], Site]
) -> list[Body]:
    found = Verdicts(is_free.shape, 2, site_at)
    for index, values in enumerate(verdicts):
        found.add(index, np.s_[0 : len(values), 0 : values.shape[1]], values * is_free if index < 3 else values)
    return found.bodies([], STRONG_POWER_SHARE)


def _cells_of(body: Body, frame: Frame) -> np.ndarray:
    rows, columns = (slice(-cut.start, size - cut.start) for cut, size in zip(frame.inner, frame.shape))
    return body.share((rows, columns)) >= 0.5


def _settled(
    bodies: list[Body], verdicts: list[np.ndarray], polygons: Polygons, frame: Frame, data: np.ndarray
) -> Polygons | None:
    """Return the polygons with one more for each body that the networks leave undecided. None if there is none."""
    outlined, held = np.zeros((2, *frame.shape), bool)
    for body in bodies:
        cells = _cells_of(body, frame) & ~polygons.outlined
        inside = cells[frame.inner]
        chances = [np.vdot(chance[inside], verdicts[SLOPE][inside]) for chance in verdicts[:3]]
        if chances[2 if body.is_remanent else 1] > UNSURE_CHANCE * sum(chances):
            loose = ndimage.binary_dilation(cells, iterations=LOOSENESS_CELLS) & np.isfinite(data)
            (outlined if body.is_remanent else held)[loose] = True
    if not (outlined.any() or held.any()):
        return None
    outlined = polygons.outlined | (outlined & ~polygons.held)
    return replace(polygons, outlined=outlined, held=(polygons.held | held) & ~outlined)


def _rules(body: Body) -> bool:
    return body.is_remanent and body.power > DOMINANT_POWER_SHARE and body.misfit < EVEN_MISFIT_SHARE


def _joined(outer: Answer, inner: Answer, cells: np.ndarray, frame: Frame) -> Answer:
    """Return the `inner` answer over these cells and the `outer` one elsewhere, levelled where they meet."""
    wider = ndimage.binary_dilation(cells, iterations=HANDOVER_CELLS + 1).astype(np.float32)
    weight, change = ndimage.gaussian_filter(wider, HANDOVER_CELLS), fft.irfft2(inner.pole - outer.pole, frame.shape)
    change -= np.float32(np.average(change, weights=np.abs(weight * (1 - weight)) + 1e-9))
    predicted = outer.predicted + weight * (inner.predicted - outer.predicted)
    return replace(outer, pole=outer.pole + fft.rfft2(weight * change), predicted=predicted)


@dataclass(frozen=True)
class Turn:
    """The rows and the columns run backwards where their `signs` are -1. They are then exchanged if it `swaps`."""

    signs: tuple[int, int]
    swaps: bool

    @classmethod
    def of(cls, site: Site) -> Turn:
        """Return the turn for a tile with this site in its middle."""
        *horizontal, down = site.directions[0].vector
        field, cell = np.array(horizontal) * (-1 if down < 0 else 1) + NUDGE, site.cell
        along_rows, along_columns = np.dot([cell.row_step, cell.column_step], field) / cell.spacing
        swaps = abs(along_columns) > abs(along_rows)
        signs = np.sign([along_rows, along_columns]).astype(int) * ((1, -1) if swaps else (-1, 1))
        return cls((signs[0] or 1, signs[1] or 1), bool(swaps))

    def applied(self, grids: np.ndarray) -> np.ndarray:
        """Return a view of the grids, turned."""
        grids = grids[..., :: self.signs[0], :: self.signs[1]]
        return grids.swapaxes(-1, -2) if self.swaps else grids

    def undone(self, grids: np.ndarray) -> np.ndarray:
        """Return a view of turned grids, as they lay before."""
        return (grids.swapaxes(-1, -2) if self.swaps else grids)[..., :: self.signs[0], :: self.signs[1]]

    def site_at(
        self, site_at: Callable[[float, float], Site], shape: tuple[int, ...], row: float, column: float
    ) -> Site:
        """Return the site at a row and a column of the turned tile. `site_at` and `shape` are the tile's own."""
        places = zip((column, row) if self.swaps else (row, column), self.signs, shape)
        site = site_at(*(at if sign > 0 else size - 1 - at for at, sign, size in places))
        cell = site.cell.scaled(*self.signs)
        if self.swaps:
            cell = replace(cell, row_step=cell.column_step, column_step=cell.row_step)
        return replace(site, cell=cell)
