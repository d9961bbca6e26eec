"""The Remanence parameters: the option, the maps of the directions that it finds, and the bodies' polygons."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource

from ....workflows.products import ANGLES
from ....workflows.styles import Style, style_of
from ..given import Given
from ..inputs.known_bodies import KnownBodies
from ..lazy import core, gridio, workflows
from ..parameters.declare import Parameter, added_later, advanced, choice, declare, feature_output, flag, raster_output
from ..parameters.sets import NEED_REMANENCE, wants_remanence
from ..run import Run
from ..text import tr

if TYPE_CHECKING:
    from ....core.runtime.storage import Readable

HELP = (
    "<b>Remanence</b>: by default each body may have a direction of its own. The result is that of the same rocks, "
    "each magnetized vertically at its own total intensity. A body within about 25° of straight against the field "
    "looks just like a hole in magnetic ground, so it stays a low and is listed as doubtful. To make it a high, or to "
    "correct anything else, edit the layer of remanent bodies or draw your own, and give it as the known bodies."
)


def parameters() -> list[Parameter]:
    """Return REMANENCE, and the bodies that the user knows of."""
    option = choice(
        "REMANENCE",
        "Magnetization direction",
        "Method 0 finds the direction of each body that stands out. The other methods take one for all rocks.",
        ["One for all rocks", "Each body's own, found from the data"],
        1,
    )
    known = declare(
        QgsProcessingParameterFeatureSource,
        "KNOWN_BODIES",
        "Known bodies",
        "With each body's own direction: loose polygons in any CRS, one around each remanent body. The fields "
        "inclination and declination may hold a measured direction. A status of induced keeps the field's. The "
        "remanent bodies of an earlier run serve, edited or not.",
        [QgsProcessing.SourceType.TypeVectorPolygon],
        optional=True,
    )
    only = flag("ONLY_KNOWN_BODIES", "Only the known bodies", "Look for no others, so that a deleted body stays away.")
    return [added_later(option), *advanced(known, added_later(only))]


def outputs() -> list[Parameter]:
    """Return the optional outputs that need it: two maps of the directions, and the bodies' polygons."""
    rasters = [
        raster_output(
            name,
            what.capitalize(),
            "In degrees, with each body's own direction. No-data where the data do not decide it.",
            optional=True,
        )
        for name, what in ANGLES.items()
    ]
    bodies = feature_output(
        "Remanent bodies",
        "Polygons with inclination, declination, their error and the angle from the field in degrees, strength in "
        "A/m, area in m², the chance of a direction other than the field's, and a status of remanent or doubtful. "
        "Eight times in ten, the direction is within twice the error.",
        QgsProcessing.SourceType.TypeVectorPolygon,
        name="BODIES",
        optional=True,
    )
    return advanced(*rasters, bodies)


def read(given: Given) -> KnownBodies | None:
    """Return any known bodies. Raise if they, or one of those outputs, are given without REMANENCE=1."""
    for name in NEED_REMANENCE:
        if given.has(name) and not wants_remanence(given):
            message = tr("{name} needs each body's own direction. Set REMANENCE=1, or leave {name} unset.")
            raise core.InputError(message.format(name=name))
    if given.flag("ONLY_KNOWN_BODIES") and not given.has("KNOWN_BODIES"):
        raise core.InputError(tr("ONLY_KNOWN_BODIES needs KNOWN_BODIES. Give those too, or leave it off."))
    return KnownBodies(given) if given.has("KNOWN_BODIES") else None


class Bodies:
    """Make it before the work starts, so that a format which cannot hold the grid fails at once."""

    def __init__(self, run: Run, values: Readable, ground: gridio.Ground) -> None:
        self._run, self._values, self._ground = run, values, ground
        self._rasters = [
            run.raster(name, ground.frame, what, "°", style_of(what)) if run.wants(name) else None
            for name, what in ANGLES.items()
        ]

    def write_directions(self) -> None:
        """Write whichever maps of the directions are wanted."""
        if any(self._rasters):
            inclination, declination = self._rasters
            core.write_directions(
                self._run.findings.bodies, self._values, inclination, declination, self._run.check_cancelled
            )

    def write_polygons(self) -> None:
        """Write BODIES, if it is wanted."""
        if self._run.wants("BODIES"):
            frame = self._ground.frame
            self._run.features(
                "BODIES", self.polygons.placed(frame.centres), "remanent bodies", frame.wkt, Style.BODIES
            )

    @cached_property
    def polygons(self) -> workflows.features.Shapes:
        """The listed bodies, once the fit is done."""
        return workflows.features.body_polygons(self._run, self._values.shape, self._ground)
