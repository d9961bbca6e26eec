"""One tile under the learned prior: turn it, infer its pole field, settle the bodies in doubt, and compute its maps.

Unsure whether a body is remanent, the networks draw something between both answers. So where that is true of a strong
body, it is given the polygon that a user would give it, and the tile is inferred again. The map then does what the log
and the list of bodies say.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft, ndimage

from ...bodies import Body
from ...geometry import DOWN, EAST, NORTH, middle_of
from ...job import Options
from ...runtime.progress import Progress, span
from ...runtime.storage import Box
from ..assessment import Assessment
from ..frame import Frame
from ..maps import Map
from ..mesh import Mesh
from .bodies import Verdicts
from .clues import Polygons, frame_axes
from .orientation import Turn
from .outlines import Outline, owners_on
from .prior import Answer, infer, interpolated

STRONG_POWER_SHARE = 0.05  # Of the tile's squared slope.
UNSURE_CHANCE = 0.15  # The networks hedge where the other answer is likelier than this.
DIRECTION_BLUR_CELLS = 2.0  # Shorter waves are mostly noise and gridding.
LOOSENESS_CELLS = 2  # Users draw loosely, and the networks have learned from such polygons.


@dataclass(frozen=True, eq=False)
class TileInference:
    """`outlines` are those of each mesh."""

    assessed: Assessment
    maps: Sequence[Map]
    outlines: dict[Mesh, list[Outline]]
    options: Options

    def fields(self, mesh: Mesh, box: Box, progress: Progress) -> list[np.ndarray]:
        """Return on a box of a mesh the maps, the doubt, the predicted data, and on the finest the `Verdicts`."""
        site_at, data = partial(self.assessed.site_on, mesh, box), mesh.data[box]
        turn = Turn.of(site_at(*middle_of(data.shape)))
        height = None if mesh.height is None else turn.applied(np.where(np.isnan(data), np.nan, mesh.height[box]))
        site_at, data = partial(turn.site_at, site_at, data.shape), turn.applied(data)
        frame = Frame(data.shape, site_at, self.assessed.observations.source, height)
        polygons = _polygons(frame.padded(turn.applied(owners_on(box, self.outlines[mesh])), -1), self.outlines[mesh])
        seeks = self.options.remanence and not self.options.only_known_bodies
        judged = answer = infer(frame, frame.padded(data), polygons, seeks, span(progress, 0, 0.7))
        if not self.options.remanence and mesh.is_finest:
            # Told that there is no remanence, the networks overlook half of it. The user must still be warned.
            judged = infer(frame, frame.padded(data), polygons, True, span(progress, 0.7, 1))
        verdicts = _verdict_fields(judged, frame, data)
        if seeks:
            found = Verdicts(data.shape, 2, site_at)
            is_free = ~(polygons.outlined | polygons.held)[frame.inner]
            for index, values in enumerate([*verdicts[:-1], verdicts[-1] * is_free]):
                found.add(index, np.s_[0 : len(data), 0 : data.shape[1]], values)
            if settled := _settled(found.bodies([], STRONG_POWER_SHARE), verdicts, polygons, frame, data):
                judged = answer = infer(frame, frame.padded(data), settled, True, span(progress, 0.7, 1))
        fields = [wanted.on(frame, answer.pole) for wanted in self.maps]
        fields += [answer.doubt[frame.inner], answer.predicted[frame.inner]]
        if mesh.is_finest:
            fields += [*verdicts, *_by_axis(judged, frame)]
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
    slope = np.square(np.gradient(pole)).sum(axis=0)[frame.inner] + np.float32(1e-30)
    return [*interpolated(verdicts, frame.inner), pole[frame.inner], slope * np.isfinite(data)]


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


def _settled(
    bodies: list[Body], verdicts: list[np.ndarray], polygons: Polygons, frame: Frame, data: np.ndarray
) -> Polygons | None:
    """Return the polygons with one more for each body on which the networks hedge. None if there is no such body."""
    outlined, held = np.zeros((2, *data.shape), bool)
    for body in bodies:
        cells = body.share(np.s_[0 : len(data), 0 : data.shape[1]]) >= 0.5
        chances = [np.vdot(chance[cells], verdicts[-1][cells]) for chance in verdicts[:3]]
        if chances[2 if body.is_remanent else 1] > UNSURE_CHANCE * sum(chances):
            (outlined if body.is_remanent else held)[ndimage.binary_dilation(cells, iterations=LOOSENESS_CELLS)] = True
    if not (outlined.any() or held.any()):
        return None
    outlined, held = (frame.padded(one & np.isfinite(data), 0) > 0 for one in (outlined, held))
    outlined = polygons.outlined | (outlined & ~polygons.held)
    return replace(polygons, outlined=outlined, held=(polygons.held | held) & ~outlined)
