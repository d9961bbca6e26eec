"""eqlayer:mergegrids"""

from __future__ import annotations

from dataclasses import astuple
from typing import ClassVar

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers, QgsWkbTypes

from .shared import Algorithm, Given, Parameter, Report, Run, Style, core, gridio, sets, tr
from .shared.parameters.declare import advanced, declare, feature_output, number, raster_output, report

MAX_GRIDS = 200
COLUMNS = {
    "grid": "Grid",
    "level": "Level added",
    "tilt_east": "Tilt added, per km east",
    "tilt_north": "Tilt added, per km north",
    "rms_before": "RMS difference before",
    "rms_after": "RMS difference after",
}


class MergeGrids(Algorithm):
    ID = "mergegrids"
    TITLE = "Merge grids"
    GROUP = "prepare"
    TAGS = "merge, mosaic, stitch, knit, suture, level, compilation, gravity, TMI, aeromagnetic"
    NUMBERS: ClassVar = {"MISFIT": "Greatest RMS difference after levelling", "CELL_SIZE_USED": "Cell size used (m)"}
    HELP = (
        "Joins neighbouring or overlapping surveys into one grid without seams. The first sets the level, the CRS "
        "and the cells.",
        "Each other grid gets the level and the tilt that fit its neighbours, and the log lists them. Where grids "
        "overlap, the one with the finer cells is kept, or else the earlier. What still differs is spread smoothly "
        "into the other. Continue surveys to one height first.",
    )

    def declare(self) -> list[Parameter]:
        return [
            declare(
                QgsProcessingParameterMultipleLayers,
                "LAYERS",
                "Grids",
                "Two or more, in any CRSs, with the most trusted first. They must overlap or touch.",
                QgsProcessing.SourceType.TypeRaster,
            ),
            number("CELL_SIZE", "Cell size (m)", "Unset: the first grid's.", low=0),
            *advanced(sets.memory_budget()),
            raster_output("OUTPUT", "Merged grid", "A Float32 raster that covers all the grids."),
            *advanced(
                feature_output(
                    "Corrections",
                    f"One row for each grid: {', '.join(COLUMNS)}. Tilts are per km.",
                    QgsProcessing.SourceType.TypeVector,
                    name="CORRECTIONS",
                    optional=True,
                ),
                report(),
            ),
        ]

    def read(self, given: Given) -> None:
        self.sources = [one.raster("LAYERS") for one in given.each("LAYERS")]
        if not 2 <= len(self.sources) <= MAX_GRIDS:
            raise core.InputError(tr("LAYERS needs 2 to {most} grids. Choose those to merge.").format(most=MAX_GRIDS))
        self.size, self.budget = given.positive("CELL_SIZE"), given.required("MEMORY_BUDGET")

    def execute(self, run: Run) -> None:
        readers, page = list(map(run.open, self.sources)), Report(run)
        units = sorted({reader.unit for reader in readers} - {"", core.UNKNOWN_UNIT})
        if len(set(map(str.lower, units))) > 1:
            run.findings.warn(f"The grids declare different units: {', '.join(units)}. None is converted.")
        run.provenance = run.provenance.shared_by([reader.provenance for reader in readers])
        quantities = sorted({reader.provenance.quantity for reader in readers} - {""})
        if len(quantities) > 1:
            run.findings.warn(f"The grids are different maps: {', '.join(quantities)}. Merge only grids of one kind.")
        frame, sources = gridio.lay_out(readers, [source.name for source in self.sources], self.size)
        cell, unit = run.ground(frame).cell(*frame.middle), readers[0].unit
        run.findings.choose("cell_size", self.size, cell.size, "m", "the first grid's")
        output = run.raster("OUTPUT", frame, "merged", unit, Style.FIELD)
        corrections = gridio.merge_into(sources, frame.shape, cell, output, self.budget, run.findings, run.progress)
        run.findings.notes += [
            f"{one.name}: added {one.base_level:+.4g} at its middle, {one.east:+.3g} per km east and "
            f"{one.north:+.3g} per km north. Its RMS difference from the others went from {one.before:.3g} to "
            f"{one.after:.3g}."
            for one in corrections
        ]
        rows = list(map(astuple, corrections))
        page.add_map("Merged grid", output.written(), frame, unit)
        page.add_heading("Corrections", "The level is that at the middle of each grid.")
        page.add_table(list(COLUMNS.values()), ((name, *(f"{value:.4g}" for value in rest)) for name, *rest in rows))
        page.write()
        if run.wants("CORRECTIONS"):
            columns, table = {**dict.fromkeys(COLUMNS, float), "grid": str}, QgsWkbTypes.Type.NoGeometry
            run.features(
                "CORRECTIONS", columns, ((None, row) for row in rows), geometry_type=table, wkt="", what="corrections"
            )
