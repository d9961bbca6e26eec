"""Calls that make several grids, or a grid on new cells: the standard maps, merges, and regional fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .. import core, gridio
from ..core.runtime.progress import silent
from ..core.survey.provenance import DEPTH, Need
from ..workflows import merging, regional
from ..workflows.products import standard_maps_into, standard_products
from ..workflows.report import Report
from ..workflows.styles import style_of
from .call import Call, calling, name_of
from .crs import wkt_of
from .features import FIT_OPTIONS, GRID_OPTIONS
from .keywords import DIRECTION_KEYWORDS, Keywords, only, plain_name, positive, with_grid_help
from .rasters import NewMaps, open_raster, open_subject, require_xarray, written
from .rocks import RockKeywords, with_rocks_help
from .run import arguments, deliver, direction_sinks, finished, one_or_all, open_survey, product
from .source import Maker, Source
from .tables import table_of
from .xarray_grids import XarraySource

SUITE_OPTIONS = (
    "height",
    "damping",
    "depth",
    "output_height",
    "remanence",
    "known_bodies",
    "only_known_bodies",
    "directions",
    "bodies",
)
MODELS = ("igrf", "fitted", "given")
OPERATIONS = ("subtract", "add_back", "swap")


@with_grid_help
@with_rocks_help
def map_suite(grid: Any, *, inclination: float | None = None, declination: float | None = None, **options: Any) -> Any:
    """Make the pole map and six maps that follow from it, all from one fit.

    Returns:
        An `xarray.Dataset` of "reduced_to_the_pole", "magnetization", "vertical_derivative", "tilt_angle",
        "horizontal_gradient", "total_gradient" and "pseudogravity". With `output_depth`, also "depth_to_basement".

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20), noise=0.1)
    >>> maps = eqlayer.map_suite(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> len(maps), bool(maps.tilt_angle[20, 20] > 85)  # over the middle of the body
    (7, True)
    """
    rocks, xarray = RockKeywords.take_from(options), require_xarray()
    only(options, (*FIT_OPTIONS, *DIRECTION_KEYWORDS, *SUITE_OPTIONS, "report"), "The standard set of maps")
    keywords = Keywords.read(options, (inclination, declination))
    with calling("Standard set of maps", keywords.progress, keywords.report) as call:
        source, survey = open_survey(call, grid, keywords, Need.ANOMALY)
        call.metadata["METHOD"] = core.METHODS[0].name
        products = standard_products(bool(rocks))
        products += [product(DEPTH, "m")] * bool(rocks and rocks.output_depth)
        maker = _in_xarray(call, source)
        sinks = {one.parameter: maker.sink(None) for one in products}
        rest, angles = dict(sinks), direction_sinks(maker, keywords)
        of_rocks = rocks.target(source, rest.pop("MAGNETIZATION"), rest.pop(DEPTH, None)) if rocks else None
        standard_maps_into(survey, rest, of_rocks, **arguments(call, source, keywords))
        results = deliver(call, Report(call), maker, keywords, products, sinks, angles, source.values, placing=source)
        dataset = xarray.Dataset({one.name: one for one in results[: len(products)]}, attrs=call.attrs())
        return one_or_all([dataset, *results[len(products) :]])


def merge_grids(
    grids: Sequence[Any], *, cell_size: float | None = None, corrections: bool = False, **options: Any
) -> Any:
    """Join neighbouring or overlapping surveys into one grid without seams.

    Args:
        grids: Rasters' paths or xarray grids, in any CRSs. The first sets the level, the CRS and the cells.
        cell_size: In metres. Unset: the first grid's.
        corrections: True also gives a table of the level and the tilts that were added to each.

    Returns:
        An `xarray.DataArray`, unless `output` is a raster's path.

    >>> import eqlayer, numpy as np, xarray
    >>> x, y = 100.0 * np.arange(80), 100.0 * np.arange(50)
    >>> whole = xarray.DataArray(np.cos(y[:, None] / 700) * np.cos(x / 900), {"y": y, "x": x}, ("y", "x"))
    >>> whole = whole.assign_attrs(crs='LOCAL_CS["site",UNIT["metre",1]]')
    >>> merged = eqlayer.merge_grids([whole[:, :45], whole.copy(data=whole + 50)[:, 35:]])
    >>> merged.shape, bool(abs(merged - whole).max() < 0.01)
    ((50, 80), True)
    """
    keywords = Keywords.read(only(options, ("output", "memory_budget_mb", "report", "progress"), "Merging"))
    merging.check_count(len(grids) if isinstance(grids, (list, tuple)) else 1)
    with calling("Merge grids", keywords.progress, keywords.report) as call:
        names = [name_of(grid) or f"grid {number}" for number, grid in enumerate(grids, 1)]
        rasters, call.subject = [open_raster(call, grid) for grid in grids], name_of(grids[0])
        merge = merging.Merge(call, rasters, names, positive("cell_size", cell_size))
        call.metadata["METHOD"], maker = "Levelling and suturing", NewMaps(call, gridio.Ground(merge.frame))
        sink = maker.sink(keywords.output)
        added = merge.into(sink, keywords.options.memory_budget_mb)
        merge.write_report(written(sink), added)
        merged = finished(call, maker, sink, product("merged", merge.unit))
        return (merged, table_of(call, added)) if corrections else merged


def igrf(
    grid: Any = None,
    *,
    date: Any = None,
    height: float = 0.0,
    extent: Sequence[float] | None = None,
    crs: Any = "EPSG:4326",
    cell_size: float | None = None,
) -> Any:
    """Map the International Geomagnetic Reference Field, IGRF-14.

    Args:
        grid: A raster's path or an xarray grid, whose cells and no-data the maps take.
        date: Such as "2004-08-15". Unset: the one that the grid records.
        height: In metres above sea level.
        extent, crs, cell_size: In place of a grid: (west, south, east, north) in that CRS, and the cells in metres.
            Unset, there are 200 along the longer side.

    Returns:
        An `xarray.Dataset` of "intensity" in nT, and "inclination" and "declination" in degrees. Its `attrs` hold
        those at the centre.

    >>> import eqlayer
    >>> field = eqlayer.igrf(extent=(-52, -6, -48, -2), date="2020-01-01")
    >>> field.intensity.shape, round(field.attrs["declination"])
    ((200, 200), -20)
    """
    xarray, year = require_xarray(), None if date is None else core.decimal_year(str(date))
    if (grid is None) == (extent is None):
        raise core.InputError("The area is missing, or is given twice. Give a grid or an extent.")
    with calling("Main field (IGRF)", silent) as call:
        maker: Maker
        if extent is None:
            source = open_subject(call, grid)
            like, maker = source.raster(), _in_xarray(call, source)
            frame, year = like.frame, source.provenance.directions.year if year is None else year
        else:
            frame = regional.frame_over(_bounds(extent), wkt_of(crs), positive("cell_size", cell_size))
            like, maker = None, NewMaps(call, gridio.Ground(frame))
        field = regional.main_field(call, frame, regional.required_year(year), height)
        sinks = {element: maker.sink(None) for element in regional.ELEMENTS}
        regional.write_elements(call, field, like, sinks)
        call.metadata["METHOD"] = "IGRF-14"
        products = {element: product(f"IGRF {element}", unit) for element, unit in regional.ELEMENTS.items()}
        maps = {element: finished(call, maker, sink, products[element]) for element, sink in sinks.items()}
        return xarray.Dataset(maps, attrs=call.attrs())


@with_grid_help
def remove_regional(
    grid: Any,
    model: str = "igrf",
    *,
    operation: str = "subtract",
    date: Any = None,
    height: float = 0.0,
    degree: int = 1,
    polynomial: core.Polynomial | None = None,
    regional_field: Any = None,
    **options: Any,
) -> Any:
    """Subtract the IGRF or a polynomial from a grid, or add it back.

    Args:
        model: "igrf", "fitted" or "given".
        degree, polynomial: Of a fitted one, and the given `eqlayer.core.Polynomial` in the grid's coordinates.
        operation: "subtract", "add_back", or "swap", which adds the given polynomial back and subtracts the IGRF.
        date, height: For the IGRF. The height is in metres above sea level.
        regional_field: True, or for a raster a path. What was subtracted or added then comes second in a tuple.

    Returns:
        The grid without that field, or with it.

    >>> import eqlayer, numpy as np
    >>> rows, columns = np.indices((30, 40))
    >>> bool(abs(eqlayer.remove_regional(5.0 + 2 * rows - columns, "fitted", cell_size=100)).max() < 1e-4)
    True
    """
    keywords = Keywords.read(only(options, (*GRID_OPTIONS, "output", "report"), "A regional field"))
    kind, action = _position(model, MODELS), _position(operation, OPERATIONS)
    if (kind == regional.GIVEN) != (polynomial is not None):
        raise core.InputError('A polynomial goes with the model "given". Give both, or neither.')
    with calling("Remove or restore a regional field", keywords.progress, keywords.report) as call:
        source = open_subject(call, grid, keywords.cell_size, keywords.band)
        year = None if date is None else core.decimal_year(str(date))
        if kind == regional.IGRF or action == regional.SWAP:
            year = regional.required_year(source.provenance.directions.year if year is None else year)
        wanted = regional.Regional(kind, action, year, height, degree, polynomial)
        removal = regional.Removal(call, source.raster(placed=year is not None), wanted)
        sinks = {removal.name: source.sink(keywords.output)}
        sinks |= {"regional field": source.sink(regional_field)} if regional_field else {}
        removal.into(sinks[removal.name], sinks.get("regional field"))
        removal.write_report(written(sinks[removal.name]))
        return one_or_all([finished(call, source, sink, product(name, removal.unit)) for name, sink in sinks.items()])


def read_grid(path: Any, *, band: int = 1) -> Any:
    """Read a grid of any format that the toolbox takes, Geosoft's among them.

    Args:
        path, band: The file, and the band to read.

    Returns:
        An `xarray.DataArray` with its CRS and its record, and NaN for no-data and for dummies.

    >>> pole = eqlayer.reduce_to_pole(eqlayer.read_grid("survey.grd"), date="2004-08-15")  # doctest: +SKIP
    """
    with calling("Import", silent) as call:
        source = open_subject(call, path, band=band)
        maker = NewMaps(call, gridio.Ground(source.frame))
        values = maker.sink(None)
        for box in core.each_block(values.shape):
            values[box] = source.values[box]
        # Only a map with a method is taken for one of ours, whose record can be trusted.
        call.metadata.update({"METHOD": "Imported"} if source.provenance.quantity else {})
        grid = finished(call, maker, values, product("imported", source.unit))
        grid.attrs["style"] = style_of(source.provenance.quantity).name.lower()
        return grid.rename(name_of(path))


def _in_xarray(call: Call, source: Source) -> Maker:
    """Return a maker of xarray grids on the source's cells."""
    return source if isinstance(source, XarraySource) else NewMaps(call, gridio.Ground(source.frame))


def _position(choice: str, choices: Sequence[str]) -> int:
    if plain_name(choice) not in choices:
        raise core.InputError(f"There is no {choice!r} here. Choose one of {', '.join(map(repr, choices))}.")
    return choices.index(plain_name(choice))


def _bounds(extent: Sequence[float]) -> tuple[float, float, float, float]:
    if len(extent) != 4 or not (extent[0] < extent[2] and extent[1] < extent[3]):
        raise core.InputError("The extent has no area. Give (west, south, east, north).")
    return extent[0], extent[1], extent[2], extent[3]
