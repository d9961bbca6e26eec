"""The Remanence parameters: the option, the maps of the directions that it finds, and the bodies' polygons."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from qgis.core import QgsProcessing, QgsWkbTypes

from ..display.styles import Style
from ..given import Given
from ..lazy import core, gridio
from ..parameters.declare import Parameter, added_later, advanced, choice, feature_output, raster_output
from ..parameters.sets import wants_remanence
from ..report import Report
from ..run import Run, polygon
from ..text import tr

if TYPE_CHECKING:
    from ....core.runtime.storage import Readable

HELP = (
    "<b>Remanence</b>: if the log warns of it, choose each body's own direction. The result is then that of the same "
    "rocks, each magnetized vertically at its own total intensity, so a reversed body is a high. Ground that the "
    "field's direction explains stays as it was, with its lows."
)
ANGLES = {"OUTPUT_MAG_INCLINATION": "magnetization inclination", "OUTPUT_MAG_DECLINATION": "magnetization declination"}
COLUMNS = ("inclination", "declination", "error", "angle", "strength", "area")


def option() -> Parameter:
    """Return the parameter REMANENCE."""
    return added_later(
        choice(
            "REMANENCE",
            "Magnetization direction",
            "Method 0 can find the direction of each body that stands out. A reversed body then becomes a high.",
            ["One for all rocks", "Each body's own, found from the data"],
        )
    )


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
        "A/m, and area in m². Nine times in ten, the direction is within twice the error.",
        QgsProcessing.SourceType.TypeVectorPolygon,
        name="BODIES",
        optional=True,
    )
    return advanced(*rasters, bodies)


def check(given: Given) -> None:
    """Raise if one of those outputs is asked for without REMANENCE=1."""
    for name in (*ANGLES, "BODIES"):
        if given.has(name) and not wants_remanence(given):
            message = tr("{name} needs each body's own direction. Set REMANENCE=1, or leave {name} unset.")
            raise core.InputError(message.format(name=name))


class Bodies:
    """Make it before the work starts, so that a format which cannot hold the grid fails at once."""

    def __init__(self, run: Run, values: Readable, ground: gridio.Ground) -> None:
        self._run, self._values, self._ground = run, values, ground
        self._rasters = [
            run.raster(name, ground.frame, what, "°", Style.DECLINATION if name.endswith("DECLINATION") else Style.TILT)
            if run.wants(name)
            else None
            for name, what in ANGLES.items()
        ]

    def write_directions(self) -> None:
        """Write whichever maps of the directions are wanted."""
        if any(self._rasters):
            inclination, declination = self._rasters
            core.write_directions(
                self._run.findings.bodies, self._values, inclination, declination, self._run.check_cancelled
            )

    def add_to(self, page: Report, result: Readable, unit: str) -> None:
        """Add the remanent bodies to the report: outlined on the `result`, and as a table."""
        outlined = self._outlined
        page.add_heading(
            "Remanent bodies",
            "Angles are in degrees. Nine times in ten, a direction is within twice its error."
            if outlined
            else "No body is clearly magnetized in another direction.",
        )
        if outlined:
            page.add_map(
                "The bodies on the result", result, self._ground.frame, unit, outlines=[one for one, _ in outlined]
            )
            page.add_table(
                ("Body", "Inclination", "Declination", "Error", "Angle from the field", "Strength (A/m)", "Area (km²)"),
                (
                    (number, *(f"{angle:.0f}" for angle in angles), f"{strength:.2g}", f"{area / 1e6:.3g}")
                    for number, (_, (*angles, strength, area)) in enumerate(outlined, 1)
                ),
            )

    def write_polygons(self) -> None:
        """Write BODIES, if it is wanted."""
        if self._run.wants("BODIES"):
            self._run.features(
                "BODIES",
                {"body": int, **dict.fromkeys(COLUMNS, float)},
                ((polygon(rings), (number, *values)) for number, (rings, values) in enumerate(self._outlined, 1)),
                geometry_type=QgsWkbTypes.Type.Polygon,
                wkt=self._ground.frame.wkt,
                what="remanent bodies",
                style=Style.BODIES,
            )

    @cached_property
    def _outlined(self) -> list[tuple[list, tuple[float, ...]]]:
        """Each remanent body's rings, and its values for the `COLUMNS`."""
        outlined: list[tuple[list, tuple[float, ...]]] = []
        for body in self._run.findings.bodies:
            self._run.check_cancelled()
            anomaly = core.anomaly_of(body, self._values.shape) if body.is_remanent else None
            if anomaly:
                rings, area = gridio.outline(anomaly, self._ground)
                angles = body.direction.inclination, body.direction.declination, body.error, body.angle
                outlined.append((rings, (*angles, body.strength, area)))
        return outlined
