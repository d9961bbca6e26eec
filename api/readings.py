"""A survey's readings: read from layers, files or tables, corrected, and mapped."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from .fitting import fitting
from .lazy import core, gridio, np
from .parameters import Given
from .report.readings import add_readings
from .run import Run, any_cell

if TYPE_CHECKING:
    from ..core.logs.log import Log

# Shares of the progress until the readings are corrected.
READ_SHARE = 0.65
LOADED_SHARE = 0.75
# Shares of the progress of a map.
CORRECTED_SHARE = 0.3
FITTED_SHARE = 0.9


class Readings:
    """Making it reads and corrects them.

    request: the directions, for maps that need them.
    must_map: refuse readings that cannot make a map. Otherwise, they are kept with all their columns, as `own`.
    corrected: its positions are in metres on the `plane`.
    coordinates: each reading's x and y in the input's CRS `wkt`, if an output needs them.
    prepared: the points to fit, without the main field. None unless they can make a map.
    year: the survey's date, as a decimal year, if one is used.
    """

    def __init__(
        self, run: Run, points: Any, options: Given, request: core.FieldRequest | None, *, must_map: bool = True
    ) -> None:
        self._run, self._options, self.year, findings = run, options, options["date"], run.findings
        fields = {role: str(options[f"{role.lower()}_field"] or "") for role in gridio.ROLES}
        self.channels = gridio.Channels(fields, options["sensor_height"], bool(request), findings)
        base = self._base_record()  # First, so that a wrong file shows at once.
        with core.span(0, READ_SHARE):
            log = self._log([*points, *(options["more_inputs"] or [])], keep_all=not must_map)
        if request and not (base or log.times):
            request.require_complete()
        run.warn_of_place(gridio.check_points(log.positions[:, 0], log.positions[:, 1], self.wkt))
        self.coordinates = log.positions[: None if options.get("set_aside", True) else 0, :2].copy()
        self.plane = gridio.PointMap(log.positions[:, :2], self.wkt, options.get("map_crs") or "")
        times = log.times.nearest_to(self.year) if log.times and self.year else log.times
        if log.is_corrected and base:
            findings.warn("BASE_STATION is not used, because these readings are corrected already.")
        hours = options["base_time_offset"] or 0.0
        self.diurnal = core.Diurnal(base, times, hours, findings) if base and not log.is_corrected else None
        log = replace(log, times=self.diurnal.times if self.diurnal else times)
        with core.span(LOADED_SHARE, 1):
            self.corrected = core.correct_log(
                log,
                self.diurnal,
                lag=options["lag"],
                screening=options["screening"],
                must_map=must_map,
                findings=findings,
            )
        self.prepared = self.corrected.prepared
        self.corrected.tell_of_set_aside(findings, "output SET_ASIDE" if must_map else "column 'set_aside'")
        self._is_total = np.median(log.values[self.corrected.set_aside == 0]) > core.MAIN_FIELD_NT
        needs_date = not must_map or bool(request and not request.is_complete)
        self._choose_date(log, needs_date or bool(fields["TIME"] or base))
        if self._is_total and log.clock is not None and not (self.diurnal or log.is_corrected):
            findings.notes.append("Without BASE_STATION, any slow daily variation stays in the values.")
        if self.prepared:
            self._check_heights(self.prepared.spacing)
        if self.prepared and self._is_total and self.year is not None:
            total = self.prepared.points
            main_field = self.plane.main_field(total.positions, self.year)
            self.prepared = replace(self.prepared, points=replace(total, values=total.values - main_field))
            core.tell_of_main_field(self.year, np.median(main_field), np.median(self.prepared.points.values), findings)

    def main_field(self) -> np.ndarray:
        """Return the IGRF that is taken off each reading, in nT. It is 0 if none is, and NaN without a position."""
        log = self.corrected.log
        field = np.zeros(len(log))
        if self._is_total and self.year is not None:
            is_placed = log.is_placed(self.corrected.set_aside) & np.isfinite(log.positions[:, 2])
            field[~is_placed] = np.nan
            field[is_placed] = self.plane.main_field(log.positions[is_placed], self.year)
        return field

    def set_aside(self) -> gridio.Table:
        """Return the readings that were set aside, each with its reason."""
        log, reasons = self.corrected.log, self.corrected.reasons()
        rows = np.concatenate([np.zeros(0, int), *reasons.values()])
        why = np.repeat(np.array(list(reasons), object), list(map(len, reasons.values())))
        columns = {"reason": why, "height": log.positions[rows, 2], "value": log.values[rows]}
        return gridio.Table(columns, self.wkt, "Point", self.coordinates[rows])

    def _base_record(self) -> core.BaseRecord | None:
        records, found = [], core.Findings()
        for source in self._options["base_station"] or ():
            self._run.staging.protect(source.files)
            with core.span(0, 0):
                table = source.read(gridio.Request(), found)
            records.append(core.BaseRecord.of(table, table.names, table.units, self._run.findings))
        self._run.findings.warn_all(f"In BASE_STATION: {warning}" for warning in found.warnings)
        return core.BaseRecord.joined(records) if records else None

    def _log(self, sources: Sequence[gridio.Tabular], *, keep_all: bool) -> Log:
        run, options, channels = self._run, self._options, self.channels
        if not sources:
            raise core.InputError("There are no readings. Give a file's path, a DataFrame, or a dict of arrays.")
        request = gridio.Request(options["decimal_mark"] or None, channels.wanted, keep_all, channels.fields["LINE"])
        run.subject, share = sources[0].name, 1 / len(sources)
        with core.span(0, share):
            table, placing = read_points(run, sources[0], options, request)
        for done, source in enumerate(sources[1:], 1):
            with core.span(done * share, (done + 1) * share):
                table = table.joined(read_points(run, source, options, request)[0], source.name)
        self.wkt, self.own = table.crs, {**table, **table.stored} if keep_all else {}
        log = channels.load(table, placing)
        if options["clearance_field"]:
            self._add_terrain(log, run.read(options["terrain"], cell_size=any_cell(options["terrain"])))
        return log

    def _add_terrain(self, log: Log, terrain: gridio.Raster) -> None:
        self._run.findings.warn_all(terrain.provenance.length_warnings("TERRAIN"))
        ground = terrain.at(log.positions[:, 0], log.positions[:, 1], self.wkt)
        outside = np.isnan(ground[log.is_usable])
        if outside.mean() > 0.5:
            raise core.InputError("TERRAIN does not cover the survey. Choose another DEM, or check the two CRSs.")
        if outside.any():
            self._run.findings.warn(f"{outside.sum():,} readings lie where TERRAIN has no value, and are left out.")
        log.positions[:, 2] += ground

    def _check_heights(self, spacing: float) -> None:
        """Warn of elevations that seem to be something else, and then free them."""
        is_in_feet = abs(gridio.read_crs(self.wkt).metres - core.FOOT_METRES) < 0.001
        heights, self.channels.heights = self.channels.heights, None
        if heights:
            heights.check(spacing, is_in_feet, self._run.findings, above_ground=bool(self._options["clearance_field"]))

    def _choose_date(self, log: Log, takes_date: bool) -> None:
        """Take the readings' own date where that is safe. A contractor's field may lack the IGRF but keep its level."""
        times, findings = log.times, self._run.findings
        if self.year is not None or not (times and times.is_dated and gridio.Globe.of(self.wkt)):
            return
        if not core.FIRST_YEAR <= times.year <= core.LAST_YEAR:
            return
        if takes_date:
            self.year = times.year
            findings.notes.append(f"The survey's date is {self.year:.2f}, by the readings' times.")
            findings.warn_all(times.doubt())
        elif self._is_total:
            findings.notes.append("The main field is left in the values. DATE or TIME_FIELD has it removed.")


def read_points(
    run: Run, source: gridio.Tabular, options: Given, request: gridio.Request
) -> tuple[gridio.Table, Sequence[str]]:
    """Return a source as points, and the names of any columns that place them."""
    run.staging.protect(source.files)
    placing = gridio.Placing(options["crs"] or "", str(options["x_field"] or ""), str(options["y_field"] or ""))
    table, columns, warnings = placing.points(source, request, run.findings)
    run.warn_of_place(warnings)
    return table, columns


class PointMaps:
    """Making it corrects the readings, and lays out the run's cells. `request` is as in `Readings`."""

    def __init__(self, run: Run, points: Any, options: Given, request: core.FieldRequest | None) -> None:
        self._run, self._options, findings = run, options, run.findings
        is_draped = options["on_flight_surface"] and options["output_height"] is None
        run.metadata.update(METHOD=core.METHODS[0].name, SURFACE="flight surface" if is_draped else "level")
        with core.span(0, CORRECTED_SHARE):
            readings = Readings(run, points, options, request)
        self.prepared = prepared = cast("core.PreparedPoints", readings.prepared)
        if not readings.channels.has_heights and options["output_height"]:
            findings.warn("The points have no elevations, so OUTPUT_HEIGHT counts from the sensor. Give HEIGHT_FIELD.")
        request = request and replace(request, year=readings.year).require_complete()
        self._set_aside = readings.set_aside() if options["set_aside"] else None
        self._readings = readings if run.page.wanted else None  # Otherwise their memory is left to the fit.
        automatic = core.round_cell_size(prepared.spacing)
        size = findings.choose("cell_size", options["cell_size"], automatic, "m", "a quarter of the line spacing")
        run.frame, cell, self._first = readings.plane.frame(size, prepared.points.positions)
        core.check_grid_size(run.frame.shape)
        findings.warn_all([] if run.frame.wkt else run.frame.warnings)
        # The points were laid out with the centre's cell, so only the directions may vary.
        self._grid = core.grid_on(run.frame, run.frame.shape, request, cell)
        if request:
            findings.warn_all(core.angle_warnings(request, run.frame, run.frame.shape))
            findings.include(request.findings(self._grid.site))
        if request or core.columns.is_magnetic(readings.channels.value_name):
            run.provenance, run.unit = replace(run.provenance, quantity=core.ANOMALY), "nT"
        run.provenance = replace(run.provenance, directions=request or core.FieldRequest(year=readings.year))

    def fit(self, targets: Sequence[core.Target], rocks: core.RockTarget | None = None) -> None:
        """Fill the targets and any OUTPUT_SURFACE, and add the readings to the report."""
        run, elevation = self._run, np.zeros(self._run.frame.shape, np.float32)
        residuals, surface = core.Residuals() if self._readings else None, run.map("OUTPUT_SURFACE", "elevation", "m")
        with fitting(run, self._options, elevation) as shared, core.span(CORRECTED_SHARE, FITTED_SHARE):
            more = {"max_distance": self._options["max_distance"], "rocks": rocks, "residuals": residuals, **shared}
            core.transform_points(self.prepared, self._grid, self._first, targets, surface=elevation, **more)
            if self._readings and residuals:
                add_readings(run.page, self._readings.corrected, self._readings.diurnal, residuals)
        if surface is not None:
            surface[:, :] = elevation
        if self._set_aside is not None:
            with core.span(0, 0):
                run.table("SET_ASIDE", self._set_aside, "points set aside")
