"""A line file's table, with its coordinates and their CRS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qgis.core import QgsCoordinateReferenceSystem

from ..crs import wkt_of
from ..lazy import core, gridio
from ..run import Run

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class LineSource:
    """`crs`, the columns `x` and `y`, and the decimal `mark` are set where the user gave them."""

    file: gridio.LineFile
    crs: QgsCoordinateReferenceSystem | None
    x: str = ""
    y: str = ""
    mark: str | None = None

    def read(self, run: Run, share: float) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray, str]:
        """Return the columns, the x and the y of their rows, and the CRS as WKT. Progress goes up to `share`."""
        findings = run.findings
        run.staging.protect(self.file.files)
        table = self.file.read(findings, self.mark, core.span(run.progress, 0, share))
        in_degrees = None if self.crs is None else self.crs.isGeographic()
        pair = gridio.choose_coordinates(table, self.x, self.y, in_degrees, findings)
        wkt = "" if self.crs is None else wkt_of(self.crs)
        if self.crs is None and pair.in_degrees:
            wkt = gridio.spatial_reference("EPSG:4326").ExportToWkt()
            findings.notes.append(
                "The degrees are taken as WGS 84. Another datum can shift them by 200 m: give its CRS."
            )
        elif self.crs is None:
            findings.warn("The points have no CRS, so they cannot be laid on a map, nor a date be used. Give the CRS.")
        return table.columns, table.columns[pair.x], table.columns[pair.y], wkt
