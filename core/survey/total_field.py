"""A total field less the main field: anomaly = value - |IGRF(place, sensor's elevation, date)|."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import RectBivariateSpline

from ..findings import Findings
from ..physics.main_field import igrf
from ..runtime.progress import Progress
from ..runtime.storage import Box, Readable, bounded
from .directions import Ground
from .fill import WithoutFill
from .heights import CredibleHeights
from .observations import require_values

MAIN_FIELD_NT = 15_000  # Greater values are taken to hold the main field.
NOTABLE_SHARE = 0.03  # A share of the main field. Few surveys' anomalies are greater on average.
NODES_PER_AXIS = 49


def without_main_field(
    values: Readable, height: Readable | None, ground: Ground, year: float, findings: Findings, progress: Progress
) -> Readable:
    """Return the grid less the IGRF of that decimal year. Values that are an anomaly already stay as they are."""
    # Fill is constant only until the IGRF is taken off it, and may be most of the grid.
    if require_values(values)[1].max() < MAIN_FIELD_NT:
        return values
    known = WithoutFill(values, progress)
    sample = require_values(known)[1]
    if np.median(sample) < MAIN_FIELD_NT:
        return values
    findings.warn_all(known.warnings)
    if not sample.all():
        findings.warn("Cells holding 0 are no total field, and are treated as no-data.")
    anomaly = _Anomaly(known, height, ground, year)
    tell_of_main_field(year, anomaly.main_field, float(np.median(require_values(anomaly)[1])), findings)
    return anomaly


def tell_of_main_field(year: float, main_field: float, left: float, findings: Findings) -> None:
    """Tell that the IGRF was removed. `main_field` is its usual value, and `left` the usual anomaly, in nT."""
    findings.notes.append(
        f"The values are a total field, so the IGRF of {year:.2f} is removed: about {main_field:,.0f} nT."
    )
    if abs(left) > NOTABLE_SHARE * main_field:
        findings.warn(
            f"The values differ from the IGRF by {left:,.0f} nT. Check the date and the CRS. If the contractor "
            "removed the IGRF and added a constant, leave the date unset and type the angles."
        )


class _Anomaly:
    def __init__(self, values: Readable, height: Readable | None, ground: Ground, year: float) -> None:
        self.shape, self._values = values.shape, values
        self._height = None if height is None else CredibleHeights(height)
        nodes = [np.linspace(0, size - 1, NODES_PER_AXIS) for size in self.shape]
        place = ground.longitude_latitude(*np.meshgrid(*nodes, indexing="ij"))
        low, high = (np.linalg.norm(igrf(*place, year, elevation), axis=0) for elevation in (0, 1000))
        self._at_sea_level, self._per_metre = RectBivariateSpline(*nodes, low), np.mean(high / low - 1) / 1000
        self.main_field = float(np.median(low))

    def __getitem__(self, box: Box) -> np.ndarray:
        main_field = self._at_sea_level(*(np.arange(cut.start, cut.stop) for cut in bounded(box, self.shape)))
        if self._height is not None:
            main_field *= 1 + self._per_metre * np.nan_to_num(self._height[box])
        values = self._values[box]
        return np.where(values == 0, np.nan, values - main_field).astype(np.float32)
