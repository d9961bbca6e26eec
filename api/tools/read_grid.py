"""A grid of any format that the tools take, imported."""

from typing import Annotated, Any

from ..lazy import core, gridio
from ..options import Call, Wanted, main_map
from ..parameters import CrsIn, FileIn, Number
from ..run import Run
from ..styles import style_of
from ..tool import Unpack, tool

File = Annotated[
    Any,
    FileIn(
        "Geosoft grid",
        "A binary .grd file, or a grid of any other format.",
        id="INPUT",
        required=True,
        patterns="*.grd *.GRD",
    ),
]


class Options(Call, total=False):
    crs: Annotated[Any, CrsIn("CRS", "Assigned, not warped to. Unset: from the sidecar.")]
    band: Annotated[int, Number("Band", "Of a file that has several.", 1, advanced=True, whole=True)]
    output: Annotated[Wanted, main_map("Imported grid", "A Float32 raster, with the dummies as no-data.")]


@tool(
    "importgeosoft", "Import Geosoft grid", "prepare", "Geosoft, Oasis montaj, grd, import, convert, TMI, aeromagnetic"
)
def read_grid(run: Run, path: File, **options: Unpack[Options]) -> None:
    """Converts a Geosoft (Oasis montaj) binary .grd file, which QGIS cannot open, to a raster. Compressed and rotated
    grids work.

    The CRS is read from the .grd.xml file beside the grid, unless you give one.

    Returns:
        An `xarray.DataArray` with its CRS and its record, and NaN for no-data and for dummies.

    >>> pole = eqlayer.reduce_to_pole(eqlayer.read_grid("survey.grd"), date="2004-08-15")  # doctest: +SKIP
    """
    raster = run.open(gridio.RasterSource(path), options)
    if not raster.frame.wkt and gridio.is_geosoft(path):
        run.findings.warn("The grid has no CRS, because no usable .xml sidecar lies beside it. Give the CRS.")
    output = run.map("OUTPUT", "imported", raster.unit, style_of(raster.provenance.quantity))
    for box in core.reporting(core.blocks(raster.frame.shape)):
        output[box] = raster.values[box]
