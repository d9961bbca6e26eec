"""The input grid with its direction and heights, from parameters to the core's survey."""

from __future__ import annotations

from ..given import Given
from ..lazy import core, gridio
from ..parameters.sets import read_direction
from ..run import Run


class SurveyInput:
    """`need` names what the entry wants of its grid, as in `provenance.Need`. An ANOMALY needs a direction.

    year: the survey's date as it was typed or is recorded, or None.
    """

    reader: gridio.GridReader

    def __init__(self, given: Given, need: str) -> None:
        self._source, self._height = given.raster(), given.optional_raster("HEIGHT")
        self._need, self._request, self.year = core.survey.provenance.Need[need], None, None
        if need == "ANOMALY":
            self._request = read_direction(given)
            known = gridio.provenance_of(self._source.path, self._source.band).with_given(self._request)
            known.require_direction()
            self.year = known.directions.year

    @property
    def unit(self) -> str:
        return "nT" if self._request else self.reader.unit or core.UNKNOWN_UNIT

    def open(self, run: Run, bounds: tuple[float, float, float, float] | None = None) -> core.Survey:
        """Open the rasters, and return the survey, within any `bounds`. `reader` and `ground` are set from then on."""
        self.reader = run.open(self._source)
        values = gridio.Cropped(self.reader, bounds) if bounds else self.reader
        self.ground, run.unit, findings, height = run.ground(values.frame), self.unit, run.findings, None
        if self._height:
            elevations = run.open(self._height)
            findings.warn_all(elevations.provenance.length_warnings())
            height = gridio.on_frame(elevations, values.frame)
        else:
            findings.notes.append(gridio.surface_note(self.reader.surface))
        if self._request is None:
            findings.warn_all(run.provenance.warnings(self._need))
            return gridio.survey_on(self.ground, values, None, height)
        survey, run.provenance = core.survey.intake.magnetic_survey(
            self.ground, values, height, run.provenance, self._request, findings, run.check_cancelled
        )
        return survey
