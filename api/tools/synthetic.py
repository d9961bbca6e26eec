"""A synthetic survey: a scene of prisms laid on the Earth, and flown if that is wanted."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Optional

from ..lazy import core, gridio, np
from ..options import DIRECTION_OUTPUTS, Call, Directions, Float, Wanted, field_request, main_map
from ..parameters import Choice, Column, Extent, FeaturesIn, FileOut, Given, MapOut, Number
from ..run import Run
from ..tool import Unpack, tool

SCENE_CRS = "EPSG:32722"  # Built-in scenes lie in northern Brazil.
SCENE_CENTRE_METRES = (500_000, 9_600_000)  # On a central meridian, where grid north is true north.
WANDER_SPACINGS = 0.05  # How far the aircraft strays from its line.
WOBBLE_SPACINGS = 0.02  # How far it strays from its height.

SCENE_NAMES = (
    "Blocks and dykes, 200 x 160 cells",
    "Silva's prism, 12 x 12 cells",
    "Leão and Silva's ten prisms, 46 x 31 cells",
    "Lawal and Osazuwa's prism, 10 x 10 cells",
    "Remanent intrusions among blocks, 200 x 160 cells",
)
USUAL_CELL_METRES = 100


class SceneChoice(Choice):
    def converted(self, value: Any) -> Any:
        return value if isinstance(value, core.Scene) else super().converted(value)


Scene = Annotated[
    Any,
    SceneChoice(
        "Built-in scene",
        "Used where no polygons are given. In Python, a core.Scene of your own prisms serves too.",
        options=dict(enumerate(SCENE_NAMES)),
    ),
]


class Options(Call, Directions, total=False):
    polygons: Annotated[Any, FeaturesIn("Polygons", "The bodies in plan.", id="INPUT")]
    cell_size: Annotated[
        float, Number("Cell size (m)", "A built-in scene scales with it.", USUAL_CELL_METRES, positive=True)
    ]
    noise: Annotated[
        float, Number("Noise (nT)", "The standard deviation of Gaussian noise on each cell or reading.", 0, low=0)
    ]
    seed: Annotated[int, Number("Seed", "For the noise and the random scenes.", 0, low=0, whole=True)]
    line_spacing: Annotated[
        float,
        Number(
            "Flight line spacing (m)",
            "The anomaly is flown on wandering lines and gridded by minimum curvature. 0: exact at every cell.",
            0,
            low=0,
        ),
    ]
    line_heading: Annotated[
        float, Number("Flight line heading (°)", "East of true north.", 0, advanced=True, low=-360, high=360)
    ]
    levelling: Annotated[
        float, Number("Levelling error (nT)", "The standard deviation of each line's offset.", 0, advanced=True, low=0)
    ]
    top: Annotated[
        Float,
        Number("Depth to top (m)", "For polygons with no value of their own. Below the sensor.", 200.0, advanced=True),
    ]
    top_field: Annotated[Optional[str], Column("Depth to top (m): field", "Each polygon's own value.", advanced=True)]
    bottom: Annotated[
        Float,
        Number("Depth to bottom (m)", "For polygons with no value of their own. Unset: bottomless.", advanced=True),
    ]
    bottom_field: Annotated[
        Optional[str], Column("Depth to bottom (m): field", "Each polygon's own value.", advanced=True)
    ]
    magnetization: Annotated[
        Float,
        Number(
            "Magnetization (A/m)", "For polygons with no value of their own. Negative for reversed.", 1.0, advanced=True
        ),
    ]
    magnetization_field: Annotated[
        Optional[str], Column("Magnetization (A/m): field", "Each polygon's own value.", advanced=True)
    ]
    extent: Annotated[
        Optional[Sequence[float]], Extent("Extent", "For polygons. Unset: twice their own.", advanced=True)
    ]
    output: Annotated[Wanted, main_map("Anomaly", "The total-field anomaly in nT, with the noise.")]
    pole: Annotated[Wanted, MapOut("True field at the pole", "In nT, without noise.")]
    log: Annotated[
        Wanted,
        FileOut(
            "Drone log", "With take-off, turns, a lag, a heading error and losses of lock.", advanced=True, ending="csv"
        ),
    ]
    base_station: Annotated[
        Wanted,
        FileOut("Base station record", "The daily variation that is in the drone log.", advanced=True, ending="csv"),
    ]


@tool(
    "synthetic",
    "Synthetic survey",
    "prepare",
    "synthetic, forward model, prism, test, TMI, aeromagnetic",
    DIRECTION_OUTPUTS,
)
def synthetic(run: Run, scene: Scene = 0, **options: Unpack[Options]) -> None:
    """Computes the anomaly of vertical prisms, and their true field at the pole. Use it to see what a method recovers
    at your latitude.

    The prisms are a built-in scene, or the polygons of a layer. With a line spacing, the anomaly has the faults of a
    delivered grid. It can also be flown as a drone would log it, with a base station's file.

    Returns:
        The anomaly in nT, as an `xarray.DataArray` unless `output` is a raster's path. It records the direction.

    >>> import eqlayer
    >>> anomaly, truth = eqlayer.synthetic(inclination=25, declination=-20, noise=1, pole=True)
    >>> bool((eqlayer.reduce_to_pole(anomaly) - truth).std() < 0.3 * truth.std())
    True
    """
    request, flight, seed = field_request(options).require_complete(), _flight(options), options["seed"]
    scene, frame = _built_in(scene, options) if options["polygons"] is None else _of_polygons(options)
    run.frame, run.subject, run.metadata["METHOD"] = frame, "Synthetic", "Prisms"
    run.warn_of_place(frame.warnings)
    site = core.Site(frame.cell(*frame.middle), request.field_at(frame, *frame.middle), request.magnetization)
    scene, run.provenance = replace(scene, cell=site.cell), core.Provenance(directions=request, is_synthetic=True)
    run.findings.include(request.findings(site))
    scene.check_size()
    if flight:
        flight.check(scene.shape, site.cell)
    output, true_pole = run.map("OUTPUT", "anomaly", "nT"), run.map("POLE", "true field at the pole", "nT")
    with core.span(0, 0.5 if flight else 1):
        anomaly, pole = scene.fields(*site.directions, noise=0 if flight else options["noise"], seed=seed)
    with core.span(0.5, 1):
        output[:, :] = flight.survey(anomaly, site.cell, seed) if flight else anomaly
    if true_pole is not None:
        true_pole[:, :] = pole
    if flight and (options["log"] or options["base_station"]):
        log = core.fly_drone(scene, flight, site.directions, seed)
        for id, text in zip(("LOG", "BASE_STATION"), gridio.drone_tables(log, frame, site.cell, request.year)):
            run.text(id, text)


def _flight(options: Options) -> "Optional[core.Flight]":
    """Return the flight lines, or None for a spacing of 0. Raise if other values, or a log, would need lines."""
    spacing, heading, levelling = options["line_spacing"], options["line_heading"], options["levelling"]
    if spacing:
        return core.Flight(
            spacing, heading, WANDER_SPACINGS * spacing, WOBBLE_SPACINGS * spacing, levelling, options["noise"]
        )
    if levelling or heading:
        raise core.InputError("LEVELLING and LINE_HEADING need flight lines. Give LINE_SPACING too.")
    if options["log"] or options["base_station"]:
        raise core.InputError("LOG and BASE_STATION need flight lines. Give LINE_SPACING too, such as 10.")
    return None


def _built_in(scene: Any, options: Options) -> "tuple[core.Scene, gridio.Frame]":
    """Return a scene that has no place of its own, and its north-up cells."""
    if not isinstance(scene, core.Scene):
        scene = core.SCENES[SCENE_NAMES[scene]](options["cell_size"], options["seed"])
    elif options["cell_size"] != USUAL_CELL_METRES:
        raise core.InputError("A Scene gives its own cells. Leave cell_size out.")
    (x, y), (rows, columns), (height, width) = SCENE_CENTRE_METRES, scene.shape, scene.cell.spacing
    transform = (x - columns * width / 2, width, 0, y + rows * height / 2, 0, -height)
    return scene, gridio.Frame(scene.shape, transform, gridio.wkt_of(SCENE_CRS))


def _of_polygons(options: Given) -> "tuple[core.Scene, gridio.Frame]":
    features, wkt = gridio.features_of(options["polygons"], "INPUT")
    bodies = [(parts, one.get("properties") or {}) for one in features if (parts := core.polygons_in(one["geometry"]))]
    corners = np.vstack([np.zeros((0, 2)), *(ring for parts, _ in bodies for rings in parts for ring in rings)])
    if not (len(corners) and np.ptp(corners, axis=0).all()):
        raise core.InputError("The layer has no polygon with an area. Draw some, or use a built-in scene.")
    margin = np.ptp(corners, axis=0).max() / 2
    bounds = options["extent"] or (*(corners.min(axis=0) - margin), *(corners.max(axis=0) + margin))
    frame, prisms = gridio.Frame.with_cells(bounds[:4], options["cell_size"], wkt), []
    cell = frame.cell(*frame.middle)
    for parts, values in bodies:
        top, bottom, magnetization = (_property(values, name, options) for name in ("top", "bottom", "magnetization"))
        if top <= 0:
            raise core.InputError("A body's top is at or above the sensor. Give depths greater than 0.")
        cells = (np.transpose(frame.indices(*ring.T)) - frame.middle for rings in parts for ring in rings)
        prisms += core.prisms_within(
            [np.column_stack(cell.offsets(*ring.T)) for ring in cells], top, bottom, magnetization
        )
    return core.Scene(tuple(prisms), frame.shape, cell), frame


def _property(values: Given, name: str, options: Given) -> float:
    chosen = options[f"{name}_field"] or ""
    field = gridio.find_column(list(values), chosen)
    if chosen and not field:
        raise core.InputError(f"The layer has no field '{chosen}'. Choose one of its fields.")
    value = core.parse_number(values.get(field))
    return value if not math.isnan(value) else math.inf if options[name] is None else float(options[name])
