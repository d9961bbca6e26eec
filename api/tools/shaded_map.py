"""A sun-shaded picture of a grid."""

from typing import Annotated, Any

from ..lazy import core
from ..options import OfGrid, Wanted, grid_input, main_map
from ..parameters import Choice, Number
from ..run import Run
from ..styles import Look, Style
from ..tool import Unpack, tool

RAMPS = {
    "setting": "As in the Processing setting",
    "rainbow": "Rainbow",
    "viridis": "Viridis",
    "grey": "Grey",
    "signed": "Blue to red, with 0 in the middle",
}


class Options(OfGrid, total=False):
    azimuth: Annotated[float, Number("Sun azimuth (°)", "East of true north.", 45, low=-360, high=360, decimals=0)]
    elevation: Annotated[float, Number("Sun elevation (°)", "Above the horizon.", 45, low=1, high=90, decimals=0)]
    ramp: Annotated[
        str, Choice("Colours", "The setting is under Options > Processing > Providers.", "setting", options=RAMPS)
    ]
    output: Annotated[Wanted, main_map("Picture", "Red, green, blue and opacity on the input's cells, as a .tif file.")]


@tool(
    "shadedmap",
    "Sun-shaded colour picture",
    "filters",
    "shaded relief, sun shading, hillshade, histogram equalization, colour, RGB, GeoTIFF, export, aeromagnetic",
)
def shaded_map(run: Run, grid: Annotated[Any, grid_input("Grid")], **options: Unpack[Options]) -> None:
    """Draws any grid in equalized colour with sun shading, as a GeoTIFF for other programs and for print. It is the
    picture in which results load.

    It holds colours, not values. The log and the file's metadata give the value of each colour. Features that strike
    towards the sun show least.

    Returns:
        The picture's file. `plot` draws the same on matplotlib's axes.

    >>> picture = eqlayer.shaded_map("pole.tif", output="picture.tif", azimuth=315)  # doctest: +SKIP
    """
    raster, ramp, sun = run.open(grid, options), options["ramp"], core.Sun(options["azimuth"], options["elevation"])
    output, values = run.picture("OUTPUT", "shaded picture"), core.WithoutFill(raster.values)
    core.require_values(values)
    look = run.look if ramp == "setting" else Look("rainbow" if ramp == "signed" else ramp)
    stretch = look.stretch(Style.SIGNED if ramp == "signed" else Style.FIELD, core.thinned(values)[0])
    core.picture_into(values, stretch, run.frame.cell(*run.frame.middle), sun, output)
    legend = ", ".join(f"{value:.10g} #{bytes(colour).hex()}" for value, colour in zip(stretch.values, stretch.colours))
    run.metadata.update(LEGEND=legend, UNIT=raster.unit, AZIMUTH=f"{sun.azimuth:g}", ELEVATION=f"{sun.elevation:g}")
    run.findings.notes.append(f"The colours: {legend}.")
    run.findings.warn_all(values.warnings)
