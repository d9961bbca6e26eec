"""The maps, one function each."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Optional, Union

from .. import core
from ..core.survey.directions import choose_field_intensity
from ..core.survey.provenance import DEPTH
from .call import Call
from .keywords import Keywords, only, plain_name, with_shared_help
from .rocks import RockKeywords, with_rocks_help
from .run import make_map
from .source import Source

CellSize = Optional[Union[float, tuple[float, float]]]


@with_shared_help
def reduce_to_pole(
    grid: Any,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    cell_size: CellSize = None,
    **options: Any,
) -> Any:
    """Reduce a total-field anomaly in nT to the pole, at any latitude.

    Returns:
        The anomaly in nT that the same rocks would give with field and magnetization vertical. Its base level is
        arbitrary.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, truth = single_prism().fields(Direction(5, -20), noise=1)
    >>> pole = eqlayer.reduce_to_pole(anomaly, inclination=5, declination=-20, cell_size=100)
    >>> bool((pole - truth).std() < 0.1 * truth.std()), round(pole.attrs["noise"])
    (True, 1)
    """
    keywords = Keywords.read({"cell_size": cell_size, **options}, (inclination, declination))
    return make_map(grid, core.reduction_to_pole(), keywords)


@with_shared_help
def reduce_to_equator(
    grid: Any,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    cell_size: CellSize = None,
    **options: Any,
) -> Any:
    """Reduce a total-field anomaly in nT to the equator.

    Returns:
        The anomaly in nT with field and magnetization horizontal, along the field's own declination.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20))
    >>> equator = eqlayer.reduce_to_equator(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> divmod(int(equator.argmin()), 41)  # a low over the body
    (20, 20)
    """
    keywords = Keywords.read({"cell_size": cell_size, **options}, (inclination, declination))
    return make_map(grid, core.reduction_to_equator(), keywords)


@with_shared_help
def pseudogravity(
    grid: Any,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    density_ratio: float = 100.0,
    cell_size: CellSize = None,
    **options: Any,
) -> Any:
    """Turn a total-field anomaly in nT into the gravity of the same sources, by Poisson's relation.

    Args:
        density_ratio: The density in kg/m³ for each A/m of magnetization.

    Returns:
        The downward attraction in mGal. Its base level is arbitrary.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20))
    >>> gravity = eqlayer.pseudogravity(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> divmod(int(gravity.argmax()), 41), gravity.attrs["units"]
    ((20, 20), 'mGal')
    """
    keywords = Keywords.read({"cell_size": cell_size, **options}, (inclination, declination))

    def transformation(call: Call, source: Source) -> core.Transformation:
        return core.pseudogravity(call.findings.record("density_ratio", density_ratio, "kg/m³ per A/m", "given"))

    return make_map(grid, transformation, keywords)


@with_shared_help
@with_rocks_help
def magnetization(
    grid: Any,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    cell_size: CellSize = None,
    **options: Any,
) -> Any:
    """Map the apparent magnetization from a total-field anomaly in nT. `depth` is that of the sources' top, in metres.

    Returns:
        A/m of upright prisms. With `sources=1` they are absolute, and otherwise relative to the rim of the map.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(5, -20), noise=0.1)
    >>> found = eqlayer.magnetization(anomaly, inclination=5, declination=-20, cell_size=100, depth=300)
    >>> round(float(found[18:23, 18:23].mean())), found.attrs["units"]
    (1, 'A/m')
    >>> given = dict(inclination=5, declination=-20, cell_size=100, depth=300)
    >>> rocks = eqlayer.magnetization(anomaly, sources=1, thickness=600, **given)
    >>> round(float(rocks[18:23, 18:23].mean())), round(float(rocks[:10].mean()), 1)
    (1, 0.0)
    """
    rocks = RockKeywords.take_from(options)
    keywords = Keywords.read({"cell_size": cell_size, **options}, (inclination, declination))
    return make_map(grid, core.apparent_magnetization(), keywords, rocks=rocks)


@with_shared_help
@with_rocks_help
def susceptibility(
    grid: Any,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    field_intensity: float | None = None,
    cell_size: CellSize = None,
    **options: Any,
) -> Any:
    """Map the apparent susceptibility from a total-field anomaly in nT: `magnetization` over the inducing field.

    Args:
        field_intensity: Of the main field in nT. Unset, it is the IGRF's on the `date`.

    Returns:
        SI susceptibility. With `sources=1` it is absolute, and otherwise relative to the rim of the map.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(5, -20), noise=0.1)
    >>> found = eqlayer.susceptibility(anomaly, inclination=5, declination=-20, field_intensity=25_000, cell_size=100)
    >>> found.attrs["units"], found.attrs["field_intensity"]
    ('SI', 25000.0)
    """
    rocks = RockKeywords.take_from(options)
    keywords = Keywords.read({"cell_size": cell_size, **options}, (inclination, declination))

    def transformation(call: Call, source: Source) -> core.Transformation:
        year = call.provenance.directions.year
        intensity = choose_field_intensity(field_intensity, year, source.ground, source.values.shape, call.findings)
        return core.apparent_susceptibility(intensity)

    return make_map(grid, transformation, keywords, rocks=rocks)


@with_shared_help
def basement_depth(
    grid: Any,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    thickness: float | None = None,
    known_depths: Any = None,
    elevation: Any = None,
    cell_size: CellSize = None,
    **options: Any,
) -> Any:
    """Map the depth to the top of the magnetic rocks, from a total-field anomaly in nT.

    Args:
        thickness: Of a sheet, such as lavas, in metres. Unset: the rocks reach deep.
        known_depths: Rows of (x, y, metres below the sensor) in the grid's own coordinates, through which the surface
            passes. For a grid without coordinates, (row, column, metres).
        elevation: True, or for a raster a path. The top's elevation then comes last in the tuple. It needs `height`.

    Returns:
        Metres below the sensor. With known depths, "left_out_error" in `attrs` is the RMS error at each without it.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(5, -20), noise=0.1)  # 300 to 900 m down
    >>> given = dict(inclination=5, declination=-20, cell_size=100, thickness=600)
    >>> depth, sigma = eqlayer.basement_depth(anomaly, uncertainty=True, **given)
    >>> bool(abs(depth[20, 20] - 300) < 2 * sigma[20, 20])
    True
    """
    keywords = Keywords.read({"cell_size": cell_size, **options}, (inclination, declination))
    if keywords.residual or keywords.options.depth is not None:
        raise core.InputError(
            "A depth map has no residual, and takes no depth. Give known_depths, or see `magnetization`."
        )
    rocks = RockKeywords(1, thickness=thickness, known_depths=known_depths, elevation=elevation)
    return make_map(grid, replace(core.reduction_to_pole(), name=DEPTH, unit="m"), keywords, rocks=rocks)


@with_shared_help
def clean_grid(grid: Any, *, cell_size: CellSize = None, **options: Any) -> Any:
    """Take levelling stripes, noise, spikes and steps out of a magnetic or gravity grid. It needs no direction.

    Returns:
        The field in the grid's unit. With `residual=True`, also what was removed.

    >>> import eqlayer
    >>> from eqlayer.core import SCENES, Direction, Flight
    >>> make_scene = SCENES["Blocks and dykes, 200 x 160 cells"]
    >>> scene = make_scene(100, 0)
    >>> field, _ = scene.fields(Direction(60))
    >>> flown = Flight(spacing=400, heading=30, levelling=10).survey(field, scene.cell)
    >>> cleaned = eqlayer.clean_grid(flown, cell_size=100)
    >>> round(cleaned.attrs["line_heading"]), bool((cleaned - field).std() < (flown - field).std())
    (30, True)
    """
    keywords = Keywords.read({"cell_size": cell_size, **options})
    if keywords.method not in (0, 5):
        raise core.InputError("Only the whole-grid layer models a survey's errors. Leave the method unset.")
    return make_map(grid, core.cleaning(), keywords)


@with_shared_help
def continuation(grid: Any, distance: float, *, cell_size: CellSize = None, **options: Any) -> Any:
    """Continue a magnetic or gravity field upward or downward. It needs no direction.

    Args:
        distance: In metres, positive up. With a `height`, it is added to the output height.

    Returns:
        The field on that level, in the grid's unit and with its base level.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> _, field = single_prism().fields(Direction(90))
    >>> higher = eqlayer.continuation(field, 200, cell_size=100)
    >>> bool(0 < higher.max() < field.max() / 2)
    True
    """

    def transformation(call: Call, source: Source) -> core.Transformation:
        return core.continuation(call.findings.record("distance", distance, "m", "given"))

    return make_map(grid, transformation, Keywords.read({"cell_size": cell_size, **options}))


@with_shared_help
def derivative(
    grid: Any, direction: str = "down", *, order: int = 1, cell_size: CellSize = None, **options: Any
) -> Any:
    """Differentiate a magnetic or gravity field, leaving its noise out. It needs no field direction.

    Args:
        direction: "down", "east" or "north", which are true directions whatever the grid's rotation.
        order: 1 or 2.

    Returns:
        The derivative, in the grid's unit per metre or per square metre.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> _, field = single_prism().fields(Direction(90))
    >>> slope = eqlayer.derivative(field, "east", cell_size=100)
    >>> bool(slope[20, 17] > 0 > slope[20, 23])  # the field rises towards the body
    True
    """
    return make_map(grid, core.derivative(direction, order), Keywords.read({"cell_size": cell_size, **options}))


@with_shared_help
def edge_map(
    grid: Any, kind: str = "tilt_angle", *, gain_window: float | None = None, cell_size: CellSize = None, **options: Any
) -> Any:
    """Show the edges of the sources of a pole map or a gravity map.

    Args:
        kind: "tilt_angle", "total_gradient", "horizontal_gradient" or "automatic_gain_control".
        gain_window: For the last, the width in metres over which the RMS is taken. Unset: 25 cells.

    Returns:
        The tilt angle in degrees, the gradient in the grid's unit per metre, or the vertical derivative over its RMS.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> _, field = single_prism().fields(Direction(90))
    >>> round(float(eqlayer.edge_map(field, cell_size=100)[20, 20]))  # over the middle of the body
    90
    """
    kinds = {plain_name(one.name): one for one in core.EDGE_MAPS}
    if plain_name(kind) not in kinds:
        raise core.InputError(f"There is no edge map {kind!r}. Choose one of {', '.join(map(repr, kinds))}.")
    return make_map(grid, kinds[plain_name(kind)], Keywords.read({"cell_size": cell_size, **options}), gain_window)


@with_shared_help
def band_pass(
    grid: Any,
    *,
    shortest: float | None = None,
    longest: float | None = None,
    cell_size: CellSize = None,
    **options: Any,
) -> Any:
    """Keep a range of wavelengths of any grid. It fits no layer, so it takes no height and no option of a method.

    Args:
        shortest, longest: In metres. Either may be left out.

    Returns:
        The filtered grid, in its own unit.

    >>> import eqlayer, numpy as np
    >>> ripple = np.sin(2 * np.pi * np.indices((40, 60))[1] / 5)
    >>> bool(np.abs(eqlayer.band_pass(ripple + 100, longest=2000, cell_size=100) - ripple).max() < 0.1)
    True
    """
    only(options, ("output", "band", "memory_budget_mb", "report", "progress"), "A band-pass")
    return make_map(grid, core.Band(shortest, longest), Keywords.read({"cell_size": cell_size, **options}))
