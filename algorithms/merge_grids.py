"""eqlayer:mergegrids"""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from .shared import Algorithm, Given, Parameter, Run, Style, sets, workflows
from .shared.parameters.declare import advanced, declare, feature_output, number, raster_output, report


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
                    "One row for each grid: grid, level, tilt_east, tilt_north, rms_before, rms_after. "
                    "Tilts are per km.",
                    QgsProcessing.SourceType.TypeVector,
                    name="CORRECTIONS",
                    optional=True,
                ),
                report(),
            ),
        ]

    def read(self, given: Given) -> None:
        self.sources = [one.raster("LAYERS") for one in given.each("LAYERS")]
        workflows.merging.check_count(len(self.sources))
        self.size, self.budget = given.positive("CELL_SIZE"), given.required("MEMORY_BUDGET")

    def execute(self, run: Run) -> None:
        names = [source.name for source in self.sources]
        merge = workflows.merging.Merge(run, list(map(run.open, self.sources)), names, self.size)
        output = run.raster("OUTPUT", merge.frame, "merged", merge.unit, Style.FIELD)
        corrections = merge.into(output, self.budget)
        merge.write_report(output.written(), corrections)
        if run.wants("CORRECTIONS"):
            run.features("CORRECTIONS", corrections, "corrections")
