"""The survey's readings, from the layer or the files that hold them to their corrections."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ... import core, gridio
from ...core.logs.log import Log
from ...core.survey.total_field import tell_of_main_field
from ..run import Run
from .base_station import BaseStation
from .line_file import LineSource
from .point_input import PointInput

READING_SHARE = 0.65  # Of the progress until the readings are corrected.
LOADED_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Corrections:
    """What the user gave beside the readings.

    more: further flights.
    lag: in metres. None: found.
    year: the survey's date, as a decimal year.
    needs_date: take the readings' own date where that is unset. Otherwise that is done only for a raw log.
    terrain: opens the DEM to which the readings' clearances are added.
    wkt: the CRS of the maps, or an empty text.
    """

    more: Sequence[LineSource]
    base: BaseStation
    lag: float | None
    screening: bool
    year: float | None
    needs_date: bool
    terrain: Callable[[Run], gridio.Raster] | None
    wkt: str


class Readings:
    """A survey's readings. `correct` sets the other attributes.

    must_map: refuse readings that cannot make a map. Otherwise, they are kept with all their columns.

    corrected: its positions are in metres on the `chart`.
    coordinates: each reading's x and y in the input's CRS, if an output needs them.
    prepared: the points to fit, without the main field. None unless they can make a map.
    year: the survey's date, as a decimal year, if one is used.
    """

    def __init__(self, points: PointInput, given: Corrections, *, must_map: bool) -> None:
        self.points, self._given, self._base, self.year = points, given, given.base, given.year
        self._must_map, self._takes_date = must_map, given.needs_date or points.names("TIME") or bool(given.base)
        if points.names("CLEARANCE") and not given.terrain:
            raise core.InputError("CLEARANCE_FIELD needs the ground's elevation. Give a DEM as TERRAIN.")
        self._terrain = given.terrain if points.names("CLEARANCE") else None

    @property
    def may_have_date(self) -> bool:
        """Whether the readings or the base record may show a date. It is known before they are read."""
        return bool(self._base) or self.points.may_have_date

    def correct(self, run: Run, share: float) -> None:
        """Read the survey and correct it. Progress goes up to `share`."""
        findings, points = run.findings, self.points
        self._base.read(run)
        log = self._loaded(run, share)
        run.subject = points.name
        run.warn_of_place(gridio.check_points(log.positions[:, 0], log.positions[:, 1], points.wkt))
        self.coordinates = log.positions[: None if run.wants("SET_ASIDE") or not self._must_map else 0, :2].copy()
        self.chart = gridio.PointMap(log.positions[:, :2], points.wkt, self._given.wkt, run.check_cancelled)
        times = log.times.nearest_to(self.year) if log.times and self.year else log.times
        if log.is_corrected and self._base:
            findings.warn("BASE_STATION is not used, because these readings are corrected already.")
        self.diurnal = None if log.is_corrected else self._base.diurnal(run, times)
        times = self.diurnal.times if self.diurnal else times
        log = replace(log, times=times)
        progress = core.span(run.progress, LOADED_SHARE * share, share)
        self.corrected = core.lines.correction.correct_log(
            log,
            self.diurnal,
            lag=self._given.lag,
            screening=self._given.screening,
            must_map=self._must_map,
            findings=findings,
            progress=progress,
        )
        self.prepared = self.corrected.prepared
        shown_in = "output SET_ASIDE" if self._must_map else "column 'set_aside'"
        self.corrected.tell_of_set_aside(findings, shown_in)
        self._is_total = np.median(log.values[self.corrected.set_aside == 0]) > core.checks.MAIN_FIELD_NT
        self._choose_date(run, log)
        if self._is_total and log.clock is not None and not (self.diurnal or log.is_corrected):
            findings.notes.append("Without BASE_STATION, any slow daily variation stays in the values.")
        if self.prepared:
            points.heights.check(
                self.prepared.spacing, gridio.is_in_feet(points.wkt), findings, above_ground=bool(self._terrain)
            )
        if self.prepared and self._is_total and self.year is not None:
            total = self.prepared.points
            main_field = self.chart.main_field(total.positions, self.year)
            self.prepared = replace(self.prepared, points=replace(total, values=total.values - main_field))
            tell_of_main_field(self.year, np.median(main_field), np.median(self.prepared.points.values), findings)

    def release(self) -> None:
        """Free all but the `prepared` points, to leave the memory to the fit."""
        del self.corrected, self.coordinates, self.diurnal, self.points.heights

    def main_field(self) -> np.ndarray:
        """Return the IGRF that is taken off each reading, in nT. It is 0 if none is, and NaN without a position."""
        log = self.corrected.log
        field = np.zeros(len(log))
        if self._is_total and self.year is not None:
            is_placed = log.is_placed(self.corrected.set_aside) & np.isfinite(log.positions[:, 2])
            field[~is_placed] = np.nan
            field[is_placed] = self.chart.main_field(log.positions[is_placed], self.year)
        return field

    def _loaded(self, run: Run, share: float) -> Log:
        each = READING_SHARE * share / (1 + len(self._given.more))
        columns = self.points.read(run, each)
        for done, source in enumerate(self._given.more, 1):
            progress = core.span(run.progress, done * each, (done + 1) * each)
            columns = columns.joined(source.read(run, progress, self.points.wanted), source.file.name)
        log = self.points.load(run, columns)
        if self._terrain:
            self._add_terrain(run, log, self._terrain(run))
        return log

    def _add_terrain(self, run: Run, log: Log, reader: gridio.Raster) -> None:
        run.findings.warn_all(reader.provenance.length_warnings("TERRAIN"))
        ground = gridio.at_points(
            reader, log.positions[:, 0], log.positions[:, 1], self.points.wkt, run.check_cancelled
        )
        outside = np.isnan(ground[log.is_usable])
        if outside.mean() > 0.5:
            raise core.InputError("TERRAIN does not cover the survey. Choose another DEM, or check the two CRSs.")
        if outside.any():
            run.findings.warn(f"{outside.sum():,} readings lie where TERRAIN has no value, and are left out.")
        log.positions[:, 2] += ground

    def _choose_date(self, run: Run, log: Log) -> None:
        """Take the readings' own date where that is safe. A contractor's field may lack the IGRF but keep its level."""
        main_field, times = core.physics.main_field, log.times
        if self.year is not None or not (times and times.is_dated and gridio.chart_of(self.points.wkt)):
            return
        if not main_field.FIRST_YEAR <= times.year <= main_field.LAST_YEAR:
            return
        if self._takes_date:
            self.year = times.year
            run.findings.notes.append(f"The survey's date is {self.year:.2f}, by the readings' times.")
            run.findings.warn_all(times.doubt())
        elif self._is_total:
            run.findings.notes.append("The main field is left in the values. DATE or TIME_FIELD has it removed.")
