"""eqlayer:importgeosoft"""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingParameterFile

from .shared import Algorithm, Given, Parameter, Run, Style, gridio, tr
from .shared.parameters.declare import crs, declare, raster_output


class ImportGeosoft(Algorithm):
    ID = "importgeosoft"
    TITLE = "Import Geosoft grid"
    GROUP = "prepare"
    TAGS = "Geosoft, Oasis montaj, grd, import, convert, TMI, aeromagnetic"
    HELP = (
        "Converts a Geosoft (Oasis montaj) binary .grd file, which QGIS cannot open, to a raster. Compressed and "
        "rotated grids work.",
        "The CRS is read from the .grd.xml file beside the grid, unless you give one.",
    )

    def declare(self) -> list[Parameter]:
        return [
            declare(
                QgsProcessingParameterFile,
                "INPUT",
                "Geosoft grid",
                "A binary .grd file. Surfer and GMT files with that ending open directly in QGIS.",
                fileFilter=tr("Geosoft grids (*.grd *.GRD);;All files (*.*)"),
            ),
            crs("CRS", "CRS", "Assigned, not warped to. Unset: from the sidecar."),
            raster_output("OUTPUT", "Imported grid", "A Float32 raster, with the dummies as no-data."),
        ]

    def read(self, given: Given) -> None:
        self.path = given.as_type("File", "INPUT")
        self.grid = gridio.GeosoftGrid(self.path)
        declared = gridio.sidecar_wkt(self.path)
        self.wkt = given.wkt("CRS") or declared

    def execute(self, run: Run) -> None:
        run.subject = Path(self.path).stem
        frame = self.grid.frame(self.wkt)
        if not frame.wkt:
            run.findings.warn("The grid has no CRS, because no usable .xml sidecar lies beside it. Give the CRS.")
        else:
            run.ground(frame)
        output = run.raster("OUTPUT", frame, "imported", "", Style.FIELD)
        done = 0
        for box, values in self.grid.blocks():
            output[box] = values
            done += values.size
            run.progress(done / (frame.shape[0] * frame.shape[1]))
