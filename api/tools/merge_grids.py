"""Several grids as one: laid out, levelled and joined."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import Annotated, Any

from ..lazy import core, gridio
from ..options import Call, Float, Memory, Reported, Wanted, main_map
from ..parameters import GridsIn, Number, TableOut
from ..run import Run, any_cell
from ..tool import Unpack, tool

MAX_GRIDS = 200
COLUMNS = {
    "grid": "Grid",
    "level": "Level added",
    "tilt_east": "Tilt added, per km east",
    "tilt_north": "Tilt added, per km north",
    "rms_before": "RMS difference before",
    "rms_after": "RMS difference after",
}
Grids = Annotated[
    Sequence[Any],
    GridsIn(
        "Grids",
        "Two or more, in any CRSs, with the most trusted first. They must overlap or touch.",
        id="LAYERS",
        required=True,
    ),
]


class Options(Call, Memory, Reported, total=False):
    cell_size: Annotated[Float, Number("Cell size (m)", "Unset: the first grid's.", positive=True)]
    output: Annotated[Wanted, main_map("Merged grid", "A Float32 raster that covers all the grids.")]
    corrections: Annotated[
        Wanted,
        TableOut(
            "Corrections",
            "One row for each grid: grid, level, tilt_east, tilt_north, rms_before, rms_after. Tilts are per km.",
            advanced=True,
        ),
    ]


@tool(
    "mergegrids",
    "Merge grids",
    "prepare",
    "merge, mosaic, stitch, knit, suture, level, compilation, gravity, TMI, aeromagnetic",
    {"MISFIT": "Greatest RMS difference after levelling", "CELL_SIZE_USED": "Cell size used (m)"},
)
def merge_grids(run: Run, grids: Grids, **options: Unpack[Options]) -> None:
    """Joins neighbouring or overlapping surveys into one grid without seams. The first sets the level, the CRS and the
    cells.

    Each other grid gets the level and the tilt that fit its neighbours, and the log lists them. Where grids overlap,
    the one with the finer cells is kept, or else the earlier. What still differs is spread smoothly into the other.
    Continue surveys to one height first.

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
    if not 2 <= len(grids) <= MAX_GRIDS:
        raise core.InputError(f"LAYERS needs 2 to {MAX_GRIDS} grids. Choose those to merge.")
    rasters, findings = _opened(run, grids), run.findings
    run.frame, sources = gridio.lay_out(rasters, options["cell_size"])
    run.input, run.original, run.metadata["METHOD"] = None, None, "Levelling and suturing"
    cell, output = run.frame.cell(*run.frame.middle), run.map("OUTPUT", "merged", run.unit)
    findings.choose("cell_size", options["cell_size"], cell.size, "m", "the first grid's")
    found = core.merge_into(sources, run.frame.shape, cell, output, options["memory_budget_mb"], findings)
    findings.notes += [
        f"{one.name}: added {one.base_level:+.4g} at its middle, {one.east:+.3g} per km east and {one.north:+.3g} per "
        f"km north. Its RMS difference from the others went from {one.before:.3g} to {one.after:.3g}."
        for one in found
    ]
    rows = list(map(astuple, found))
    run.table("CORRECTIONS", gridio.Table.of_rows({**dict.fromkeys(COLUMNS, float), "grid": str}, rows), "corrections")
    run.page.add_heading("Corrections", "The level is that at the middle of each grid.")
    run.page.add_table(list(COLUMNS.values()), ((name, *(f"{one:.4g}" for one in rest)) for name, *rest in rows))


def _opened(run: Run, grids: Sequence[Any]) -> "list[gridio.Raster]":
    """Return the grids, each with a name. The run records what is true of them all."""
    rasters = [
        run.open(grids[0], {"cell_size": any_cell(grids[0])}),
        *(run.read(one, cell_size=any_cell(one)) for one in grids[1:]),
    ]
    rasters = [replace(one.placed(), name=one.name or f"grid {number}") for number, one in enumerate(rasters, 1)]
    units = sorted({one.unit for one in rasters} - {"", core.UNKNOWN_UNIT})
    if len(set(map(str.lower, units))) > 1:
        run.findings.warn(f"The grids declare different units: {', '.join(units)}. None is converted.")
    quantities = sorted({one.provenance.quantity for one in rasters} - {""})
    if len(quantities) > 1:
        run.findings.warn(f"The grids are different maps: {', '.join(quantities)}. Merge only grids of one kind.")
    run.provenance = core.Provenance.shared_by([one.provenance for one in rasters])
    return rasters
