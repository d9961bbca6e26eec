"""Bodies with a magnetization direction of their own, and maps of those directions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from scipy import ndimage

from .geometry import Direction
from .known_body import KnownBody
from .runtime.progress import Progress, reporting, takes_progress
from .runtime.storage import Box, Readable, Writable, blocks, box_shape, overlap, shifted

DECIDED_DEGREES = 25.0  # A direction with a greater error is left off the maps.


class HasPlaces(Protocol):
    def place(self, row: float, column: float) -> str:
        """Return the coordinates of a cell as text, for messages."""


@dataclass(frozen=True, eq=False)
class Body:
    """A body that stands out from the ground around it. `anomaly_of` gives its cells.

    Args:
        row, column: Its centre.
        direction: Of its total magnetization.
        error: Of that direction, in degrees. Eight times in ten, the truth lies within twice this.
        angle: Between that direction and the main field, in degrees.
        strength: Its apparent magnetization in A/m. The true one is greater for a deep or narrow body.
        power: Its share of the pole map's squared slope. It ranks the bodies.
        is_remanent: Its direction clearly differs from the one given for all.
        footprint: The row and column of the first of its blocks, their size, and their share of its intensity.
        chance: That it is not magnetized along the field, from 0 to 1, as the learned prior judges it.
        is_doubtful: It may be remanent, but keeps the field's direction. Most are lone lows, which may be holes.
        drawn: The `KnownBody` that it comes from, if any.
        overrules: The data contradict the direction that was given for it.
        misfit: For a remanent body, the RMS of what one direction leaves of its anomaly, over that anomaly's RMS.
    """

    row: float
    column: float
    direction: Direction
    error: float
    angle: float
    strength: float
    power: float
    is_remanent: bool
    footprint: tuple[tuple[float, ...], tuple[float, ...], np.ndarray] = field(repr=False)
    chance: float = 0.0
    is_doubtful: bool = False
    drawn: KnownBody | None = field(default=None, repr=False)
    overrules: bool = False
    misfit: float = 0.0

    def moved(self, origin: np.ndarray, scale: np.ndarray) -> Body:
        """Return the body on other cells, among which this grid's first lies at `origin` and each spans `scale`."""
        start, steps, share = self.footprint
        row, column = (origin + scale * (self.row, self.column)).tolist()
        drawn = self.drawn and self.drawn.moved(lambda *at: origin[:, None] + scale[:, None] * at)
        footprint = tuple(origin + scale * start), tuple(scale * steps), share
        return replace(self, row=row, column=column, footprint=footprint, drawn=drawn)

    @property
    def status(self) -> str:
        """One of "remanent", "doubtful" and "induced"."""
        return "remanent" if self.is_remanent else "doubtful" if self.is_doubtful else "induced"

    @property
    def is_listed(self) -> bool:
        """It is remanent or doubtful, or the user drew it."""
        return self.status != "induced" or self.drawn is not None

    def described(self, survey: HasPlaces) -> str:
        """Return one line of text with the body's place, direction, error, strength and chance."""
        return (
            f"{survey.place(self.row, self.column)}: inclination {self.direction.inclination:.0f}°, declination "
            f"{self.direction.declination:.0f}°, error {self.error:.0f}°, {self.strength:.2g} A/m, chance "
            f"{self.chance:.2f}"
        )

    def box(self, shape: tuple[int, ...]) -> Box:
        """Return the rows and columns that the body covers, on a survey of this shape."""
        origin, steps, share = self.footprint
        rows, columns = (
            slice(min(max(math.ceil(first), 0), size), min(max(math.floor(first + step * (count - 1)) + 1, 0), size))
            for first, step, count, size in zip(origin, steps, share.shape, shape)
        )
        return rows, columns

    def share(self, box: Box) -> np.ndarray:
        """Return the intensity on a box of the survey's cells, as a share of the body's typical one. Its edge is at
        0.5.
        """
        origin, steps, share = self.footprint
        places = [(np.arange(cut.start, cut.stop) - first) / step for cut, first, step in zip(box, origin, steps)]
        return ndimage.map_coordinates(share, np.meshgrid(*places, indexing="ij"), order=1)


@takes_progress
def write_directions(
    bodies: Sequence[Body],
    values: Readable,
    inclination: Writable | None,
    declination: Writable | None,
    progress: Progress | None = None,
) -> None:
    """Map the direction of each body whose error is small, whether it is remanent or induced.

    Args:
        bodies: From the findings of a run with remanence.
        values: The survey's, whose no-data the maps keep.
        inclination, declination: Each takes degrees, and NaN where the data do not decide the direction.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        Nothing. The maps are written block by block.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> survey = core.Survey(scene.fields(field, core.Direction(-40, 60))[0], core.Site(scene.cell, field))
    >>> result = core.transform(survey, core.reduction_to_pole())
    >>> inclination = np.empty(survey.shape)
    >>> core.write_directions(result.findings.bodies, survey.values, inclination, None)
    >>> bool(abs(inclination[20, 20] + 40) < 5), bool(np.isnan(inclination[0, 0]))
    (True, True)
    """
    decided = [
        (body, body.box(values.shape)) for body in bodies if body.error <= DECIDED_DEGREES and not body.is_doubtful
    ]
    for box in reporting(blocks(values.shape)):
        angles = np.full((2, *box_shape(box, values.shape)), np.nan, np.float32)
        for body, own in decided:
            if shared := overlap(box, own):
                within, inside = shifted(shared, -box[0].start, -box[1].start), body.share(shared) >= 0.5
                angles[(..., *within)][:, inside] = [[body.direction.inclination], [body.direction.declination]]
        angles[:, np.isnan(values[box])] = np.nan
        for sink, block in zip((inclination, declination), angles):
            if sink is not None:
                sink[box] = block
