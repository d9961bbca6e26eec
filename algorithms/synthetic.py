"""eqlayer:synthetic"""

from __future__ import annotations

import math

from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsProcessing, QgsProcessingParameterFeatureSource

from .shared import Algorithm, Parameter, Run, Style, core, gridio, sets, tr, workflows
from .shared.crs import wkt_of
from .shared.given.values import Given, bounds_of
from .shared.inputs.polygons import Body
from .shared.parameters.declare import (
    added_later,
    advanced,
    choice,
    declare,
    extent,
    field,
    number,
    raster_output,
    table_output,
)

SCENE_NAMES = (
    "Blocks and dykes, 200 x 160 cells",
    "Silva's prism, 12 x 12 cells",
    "Leão and Silva's ten prisms, 46 x 31 cells",
    "Lawal and Osazuwa's prism, 10 x 10 cells",
    "Remanent intrusions among blocks, 200 x 160 cells",
)
PROPERTIES = {
    "TOP": ("Depth to top (m)", 200.0, "Below the sensor."),
    "BOTTOM": ("Depth to bottom (m)", None, "Unset: bottomless."),
    "MAGNETIZATION": ("Magnetization (A/m)", 1.0, "Negative for reversed."),
}


class Synthetic(Algorithm):
    ID = "synthetic"
    TITLE = "Synthetic survey"
    GROUP = "prepare"
    TAGS = "synthetic, forward model, prism, test, TMI, aeromagnetic"
    NUMBERS = sets.DIRECTION_OUTPUTS
    HELP = (
        "Computes the anomaly of vertical prisms, and their true field at the pole. Use it to see what a method "
        "recovers at your latitude.",
        "The prisms are a built-in scene, or the polygons of a layer. With a line spacing, the anomaly has the "
        "faults of a delivered grid. It can also be flown as a drone would log it, with a base station's file.",
    )

    def declare(self) -> list[Parameter]:
        polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
        properties = []
        for name, (label, default, note) in PROPERTIES.items():
            properties += [
                number(name, label, f"For polygons with no value of their own. {note}", default),
                field(f"{name}_FIELD", f"{label}: field", "Each polygon's own value."),
            ]
        return [
            choice("SCENE", "Built-in scene", "Used where no polygons are given.", SCENE_NAMES),
            declare(
                QgsProcessingParameterFeatureSource, "INPUT", "Polygons", "The bodies in plan.", polygons, optional=True
            ),
            *sets.direction(),
            number("CELL_SIZE", "Cell size (m)", "A built-in scene scales with it.", 100, low=0),
            number(
                "NOISE", "Noise (nT)", "The standard deviation of Gaussian noise on each cell or reading.", 0, low=0
            ),
            number("SEED", "Seed", "For the noise and the random scenes.", 0, low=0, whole=True),
            added_later(
                number(
                    "LINE_SPACING",
                    "Flight line spacing (m)",
                    "The anomaly is flown on wandering lines and gridded by minimum curvature. 0: exact at every cell.",
                    0,
                    low=0,
                )
            ),
            *advanced(
                added_later(
                    number("LINE_HEADING", "Flight line heading (°)", "East of true north.", 0, low=-360, high=360)
                ),
                added_later(
                    number(
                        "LEVELLING", "Levelling error (nT)", "The standard deviation of each line's offset.", 0, low=0
                    )
                ),
                *properties,
                extent("For polygons. Unset: twice their own."),
            ),
            raster_output("OUTPUT", "Anomaly", "The total-field anomaly in nT, with the noise."),
            raster_output("POLE", "True field at the pole", "In nT, without noise.", optional=True),
            *advanced(
                table_output("LOG", "Drone log", "With take-off, turns, a lag, a heading error and losses of lock."),
                table_output("BASE_STATION", "Base station record", "The daily variation that is in the drone log."),
            ),
        ]

    def read(self, given: Given) -> None:
        self.request = sets.read_direction(given).require_complete()
        self.size, self.noise, self.seed = (
            given.positive("CELL_SIZE") or 100,
            given.required("NOISE"),
            given.integer("SEED"),
        )
        spacing, heading, levelling = map(given.required, ("LINE_SPACING", "LINE_HEADING", "LEVELLING"))
        logged = any(map(given.has, workflows.synthetic.TABLES))
        self.flight = workflows.synthetic.flight_of(spacing, heading, levelling, self.noise, logged=logged)
        self.scene_name = SCENE_NAMES[given.choice("SCENE")]
        self.bodies: list[Body] = []
        if not given.has("INPUT"):
            return
        source = given.source("INPUT", "polygons")
        self.wkt = wkt_of(source.sourceCrs())
        for feature in source.getFeatures(QgsFeatureRequest(), source.Flag.FlagSkipGeometryValidityChecks):
            outline = feature.geometry().makeValid()
            if outline.area() > 0:
                values = [_property(given, feature, name) for name in PROPERTIES]
                self.bodies.append(Body(outline, values[0], values[1], values[2]))
        if not self.bodies:
            raise core.InputError(tr("The layer has no polygon with an area. Draw some, or use a built-in scene."))
        bounds = QgsGeometry.collectGeometry([body.outline for body in self.bodies]).boundingBox()
        bounds.grow(max(bounds.width(), bounds.height()) / 2)
        self.bounds = given.bounds("EXTENT", source.sourceCrs()) or bounds_of(bounds)

    def execute(self, run: Run) -> None:
        if self.bodies:
            frame = gridio.frame_with_cells(self.bounds, self.size, self.wkt)
            cell = gridio.Ground(frame).cell(*frame.middle)
            scene = core.Scene(
                tuple(prism for body in self.bodies for prism in body.prisms(frame, cell)), frame.shape, cell
            )
        else:
            scene = core.SCENES[self.scene_name](self.size, self.seed)
            frame = workflows.synthetic.frame_around(scene)
        survey = workflows.synthetic.SyntheticSurvey(run, scene, frame, self.request, self.flight)
        run.subject = tr("Synthetic")
        outputs = {
            name: run.raster(name, frame, what, "nT", Style.FIELD)
            for name, what in workflows.synthetic.MAPS.items()
            if run.wants(name)
        }
        maps = survey.maps(self.noise, self.seed)
        for name, text in survey.tables(self.seed).items():
            run.outputs.text(name, text)
        for name, output in outputs.items():
            output[:, :] = maps[name]


def _property(given: Given, feature: QgsFeature, name: str) -> float:
    field = given.text(f"{name}_FIELD")
    if field and feature.fields().lookupField(field) < 0:
        raise core.InputError(tr("The layer has no field '{field}'. Choose one of its fields.").format(field=field))
    value = core.parse_number(feature[field]) if field else math.nan
    if math.isnan(value):
        fallback = given.number(name)
        value = math.inf if fallback is None else fallback
    if name == "TOP" and value <= 0:
        raise core.InputError(tr("A body's top is at or above the sensor. Give depths greater than 0."))
    return value
