"""The input grid with its direction and heights, from parameters to the core's survey."""

from __future__ import annotations

from ..given import Given
from ..lazy import core, gridio
from ..parameters.sets import read_direction
from ..run import Run


class SurveyInput:
    reader: gridio.GridReader

    def __init__(self, given: Given, *, directed: bool) -> None:
        self._source, self._height = given.raster(), given.optional_raster("HEIGHT")
        self._request = read_direction(given) if directed else None

    @property
    def unit(self) -> str:
        return "nT" if self._request else self.reader.unit or core.UNKNOWN_UNIT

    def open(self, run: Run) -> core.Survey:
        """Open the rasters, and return the survey. `reader` and `ground` are set from then on."""
        self.reader = run.open(self._source)
        self.ground = run.ground(self.reader.frame)
        height = gridio.on_frame(run.open(self._height), self.reader.frame) if self._height else None
        survey = gridio.survey_on(self.ground, self.reader, self._request, height)
        if self._request:
            record_direction(run, self._request, survey.site)
        if height is None:
            run.findings.notes.append(gridio.surface_note(self.reader.surface))
        return survey


def record_direction(run: Run, request: gridio.FieldRequest, site: core.Site) -> None:
    """Tell of the angles that are used at this site, and keep any date in the outputs' metadata."""
    run.findings.include(request.findings(site))
    if request.year is not None:
        run.metadata["DATE"] = f"{request.year:.3f}"
