"""Maps of the main field."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Optional

from ..lazy import core, gridio, np
from ..options import DIRECTION_OUTPUTS, SENSOR_ELEVATION, Call, Dated, Float, Wanted, main_map
from ..parameters import Extent, Given, GridIn, MapOut, Number, Parameter
from ..run import Run, any_cell
from ..tool import Unpack, tool

MAX_CELLS = 10**9
USUAL_SIDE_CELLS = 200
# Each map's element and unit.
ELEMENTS = {
    "OUTPUT": ("intensity", "nT"),
    "OUTPUT_INCLINATION": ("inclination", "°"),
    "OUTPUT_DECLINATION": ("declination", "°"),
}
Like = Annotated[Any, GridIn("Raster to match", "The results take its cells and its no-data.", id="INPUT")]


class Options(Call, Dated, total=False):
    extent: Annotated[Optional[Sequence[float]], Extent("Extent", "Used where no raster is given.")]
    crs: Annotated[Any, Parameter("CRS of the extent", "In QGIS, an extent carries its own.", "EPSG:4326")]
    cell_size: Annotated[
        Float,
        Number(
            "Cell size (m)", f"For an extent. Unset: {USUAL_SIDE_CELLS} cells along its longer side.", positive=True
        ),
    ]
    height: Annotated[float, SENSOR_ELEVATION]
    output: Annotated[Wanted, main_map("Intensity", "In nT.")]
    output_inclination: Annotated[Wanted, MapOut("Inclination", "In degrees, positive down.", by_default=True)]
    output_declination: Annotated[Wanted, MapOut("Declination", "In degrees east of true north.", by_default=True)]


@tool(
    "igrf",
    "Main field (IGRF)",
    "prepare",
    "IGRF, main field, reference field, inclination, declination, intensity, TMI, aeromagnetic",
    {**DIRECTION_OUTPUTS, "FIELD_INTENSITY_USED": "Intensity at the centre (nT)"},
)
def igrf(run: Run, grid: Like = None, **options: Unpack[Options]) -> None:
    """Maps the intensity, inclination and declination of the International Geomagnetic Reference Field (IGRF-14). It
    covers a raster's cells or an extent, and returns the values at the centre as numbers.

    Returns:
        An `xarray.Dataset` of "intensity" in nT, and "inclination" and "declination" in degrees. Its `attrs` hold
        those at the centre.

    >>> import eqlayer
    >>> field = eqlayer.igrf(extent=(-52, -6, -48, -2), date="2020-01-01")
    >>> field.intensity.shape, round(field.attrs["declination"])
    ((200, 200), -20)
    """
    like = None if grid is None else run.open(grid, {"cell_size": any_cell(grid)}).placed()
    if like is None:
        run.frame = _frame_over(options)
        run.warn_of_place(run.frame.warnings)
    field = main_field(run, options)
    for (element, unit), value in zip(ELEMENTS.values(), np.ravel(field.elements(*run.frame.middle))):
        run.findings.record(element.replace("intensity", "field_intensity"), value, unit, "IGRF-14 at the centre")
    run.metadata.update(METHOD="IGRF-14", HEIGHT=f"{options['height']:g}")
    sinks = [run.map(id, f"IGRF {element}", unit) for id, (element, unit) in ELEMENTS.items()]
    run.together, run.set_title = {id: element for id, (element, _) in ELEMENTS.items()}, "main field"
    for box in core.reporting(core.blocks(field.shape)):
        blank = 0 if like is None else 0 * like.values[box]
        for sink, values in zip(sinks, field.elements(*field.cells(box))):
            if sink is not None:
                sink[box] = values + blank


def main_field(run: Run, options: Given) -> "core.MainField":
    """Return the IGRF on the run's cells, on the date that is given or else recorded. Raise if there is neither."""
    year = options["date"] or run.provenance.directions.year
    if year is None:
        raise core.InputError("The IGRF needs the survey's date. Give DATE, such as 2004-08-15.")
    run.use_date(year)
    return core.MainField(run.frame, run.frame.shape, year, options["height"])


def _frame_over(options: Given) -> "gridio.Frame":
    if options["extent"] is None:
        raise core.InputError("The area is missing. Give a raster or an extent.")
    west, south, east, north, *own = options["extent"]
    bounds, wkt = (west, south, east, north), own[0] if own else gridio.wkt_of(options["crs"])
    if not wkt:
        raise core.InputError("The extent has no CRS. Add one, as in -52,-48,-6,-2 [EPSG:4326].")
    if options["cell_size"]:
        frame = gridio.Frame.with_cells(bounds, options["cell_size"], wkt)
    else:
        step = max(east - west, north - south) / USUAL_SIDE_CELLS
        frame = gridio.Frame.covering(bounds, (step, step), wkt)
    if math.prod(frame.shape) > MAX_CELLS:
        raise core.InputError("That is more than a billion cells. Give a larger cell size.")
    return frame
