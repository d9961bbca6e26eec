"""From a survey's readings to maps: correct them, lay out the cells, and fit the layer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ... import core, gridio
from ..features import Shapes
from ..report import Report
from ..report.readings import add_readings
from ..run import Run
from .readings import Readings

PREPARED_SHARE = 0.3  # The part of the progress bar that is done once the readings are corrected.
FITTED_SHARE = 0.9


@dataclass(eq=False)
class PointMaps:
    """Call `open`, and then `fit`.

    request: the directions, for maps that need them.
    cell_size, max_distance: in metres. None: from the line spacing.

    ground, elevation: the maps' cells, and their height in metres. That is filled by the fit.
    set_aside: those readings in the input's CRS, if the run wants SET_ASIDE.
    """

    readings: Readings
    request: gridio.FieldRequest | None
    options: core.Options
    cell_size: float | None
    max_distance: float | None

    def __post_init__(self) -> None:
        if self.request and not self.readings.may_have_date:
            self.request.require_complete()

    def open(self, run: Run) -> None:
        """Read and correct the readings, and lay out the maps' cells."""
        readings, options = self.readings, self.options
        is_draped = options.on_flight_surface and options.output_height is None
        run.metadata["SURFACE"] = "flight surface" if is_draped else "level"
        readings.correct(run, PREPARED_SHARE)
        self._prepared = prepared = cast(core.PreparedPoints, readings.prepared)
        if not readings.points.has_heights and options.output_height:
            run.findings.warn(
                "The points have no elevations, so OUTPUT_HEIGHT counts from the sensor. Give HEIGHT_FIELD."
            )
        request = self.request and replace(self.request, year=readings.year).require_complete()
        self.set_aside = _set_aside(readings) if run.wants("SET_ASIDE") else None
        if not run.wants("REPORT"):
            readings.release()
        automatic = core.round_cell_size(prepared.spacing)
        size = run.findings.choose("cell_size", self.cell_size, automatic, "m", "a quarter of the line spacing")
        frame, cell, self._first = readings.chart.frame(size, prepared.points.positions)
        core.check_grid_size(frame.shape)
        self.ground, self.elevation = gridio.Ground(frame), np.zeros(frame.shape, np.float32)
        run.findings.warn_all([] if frame.wkt else self.ground.warnings)
        # The points were laid out with the centre's cell, so only the directions may vary.
        self._grid = gridio.grid_on(self.ground, frame.shape, request, cell)
        if request:
            run.findings.warn_all(core.survey.angle_check.angle_warnings(request, self.ground, frame.shape))
            run.findings.include(request.findings(self._grid.site))
        if request or core.survey.columns.is_magnetic(readings.points.value_name):
            run.provenance, run.unit = replace(run.provenance, quantity=core.survey.provenance.ANOMALY), "nT"
        run.provenance = replace(run.provenance, directions=request or gridio.FieldRequest(year=readings.year))

    def fit(
        self,
        run: Run,
        page: Report,
        targets: Sequence[core.Target],
        rocks: core.RockTarget | None,
        known_bodies: tuple[core.KnownBody, ...],
    ) -> None:
        """Fill the targets, and add the readings to the page. Without directions, held-out lines then judge the fit."""
        residuals = core.Residuals() if page.wanted else None
        core.transform_points(
            self._prepared,
            self._grid,
            self._first,
            targets,
            options=replace(self.options, known_bodies=known_bodies),
            max_distance=self.max_distance,
            surface=self.elevation,
            rocks=rocks,
            residuals=residuals,
            findings=run.findings,
            progress=core.span(run.progress, PREPARED_SHARE, FITTED_SHARE),
        )
        if residuals:
            add_readings(page, self.readings.corrected, self.readings.diurnal, residuals)
        if not self.request:
            progress = core.span(run.progress, FITTED_SHARE, 1)
            core.validate_points(self._prepared, options=self.options, findings=run.findings, progress=progress)


def _set_aside(readings: Readings) -> Shapes:
    log, places = readings.corrected.log, readings.coordinates
    rows = [
        ((x, y), (reason, height, value))
        for reason, indices in readings.corrected.reasons().items()
        for x, y, height, value in zip(*(one[indices].tolist() for one in (*places.T, log.positions[:, 2], log.values)))
    ]
    return Shapes("Point", {"reason": str, "height": float, "value": float}, rows)
