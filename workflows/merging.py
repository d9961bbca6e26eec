"""Several rasters as one: lay them out, level and join them, and tell what was added to each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple

from .. import core, gridio
from ..core.merging.merge import merge_into
from ..core.runtime.storage import Readable, Writable
from .features import Shapes
from .report import Report
from .run import Run

MAX_GRIDS = 200
COLUMNS = {
    "grid": "Grid",
    "level": "Level added",
    "tilt_east": "Tilt added, per km east",
    "tilt_north": "Tilt added, per km north",
    "rms_before": "RMS difference before",
    "rms_after": "RMS difference after",
}


def check_count(count: int) -> None:
    """Raise unless so many grids can be merged."""
    if not 2 <= count <= MAX_GRIDS:
        raise core.InputError(f"LAYERS needs 2 to {MAX_GRIDS} grids. Choose those to merge.")


class Merge:
    """The first of the `grids` sets the level, the `unit` and the `frame`. `cell_size` is in metres, or None."""

    def __init__(self, run: Run, grids: Sequence[gridio.Raster], names: Sequence[str], cell_size: float | None) -> None:
        units = sorted({grid.unit for grid in grids} - {"", core.UNKNOWN_UNIT})
        if len(set(map(str.lower, units))) > 1:
            run.findings.warn(f"The grids declare different units: {', '.join(units)}. None is converted.")
        run.provenance = run.provenance.shared_by([grid.provenance for grid in grids])
        quantities = sorted({grid.provenance.quantity for grid in grids} - {""})
        if len(quantities) > 1:
            run.findings.warn(f"The grids are different maps: {', '.join(quantities)}. Merge only grids of one kind.")
        self.frame, self._sources = gridio.lay_out(grids, names, cell_size)
        self._run, self._cell, self.unit = run, run.ground(self.frame).cell(*self.frame.middle), grids[0].unit
        run.findings.choose("cell_size", cell_size, self._cell.size, "m", "the first grid's")

    def into(self, sink: Writable, memory_budget_mb: float) -> Shapes:
        """Write the merged grid, and return the table of what was added to each."""
        run = self._run
        found = merge_into(
            self._sources, self.frame.shape, self._cell, sink, memory_budget_mb, run.findings, run.progress
        )
        run.findings.notes += [
            f"{one.name}: added {one.base_level:+.4g} at its middle, {one.east:+.3g} per km east and "
            f"{one.north:+.3g} per km north. Its RMS difference from the others went from {one.before:.3g} to "
            f"{one.after:.3g}."
            for one in found
        ]
        return Shapes("", {**dict.fromkeys(COLUMNS, float), "grid": str}, [(None, astuple(one)) for one in found])

    def write_report(self, merged: Readable, corrections: Shapes) -> None:
        """Write the report, if it is wanted."""
        page = Report(self._run)
        page.add_map("Merged grid", merged, self.frame, self.unit)
        page.add_heading("Corrections", "The level is that at the middle of each grid.")
        rows = ((name, *(f"{value:.4g}" for value in rest)) for _, (name, *rest) in corrections.rows)
        page.add_table(list(COLUMNS.values()), rows)
        page.write()
