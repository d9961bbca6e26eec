"""A user's grid as a survey: what it records, what was typed, and whether the two suit the tool and the place."""

from __future__ import annotations

from dataclasses import replace

from ..findings import Findings
from ..geometry import middle_of
from ..runtime.storage import Readable
from .angle_check import angle_warnings
from .directions import FieldRequest, Ground, survey_on
from .grid import Survey
from .provenance import ANGLES, POLE, Need, Provenance
from .total_field import without_main_field


def magnetic_survey(
    ground: Ground,
    values: Readable,
    height: Readable | None,
    recorded: Provenance,
    given: FieldRequest,
    findings: Findings,
) -> tuple[Survey, Provenance]:
    """Return the survey for a map that needs the field's direction, and the record that its maps carry on.

    recorded: what the grid says of itself.
    given: the date and the angles that the user typed, which may leave the direction open.
    """
    provenance = recorded.with_given(given)
    provenance.require_direction()
    request = directions = provenance.directions
    findings.warn_all(recorded.warnings(Need.ANOMALY))
    if given.year is None and directions.year is not None:
        findings.notes.append(f"The survey's date, {directions.year:.2f}, is the one that the input records.")
    if provenance.is_reduced:
        request = _of_reduced_map(provenance, given, ground, values.shape, findings)
    elif not (recorded.is_synthetic and directions == recorded.directions):
        findings.warn_all(angle_warnings(request, ground, values.shape))
    survey = survey_on(ground, values, request, height)
    is_typed = any(getattr(given, angle) is not None for angle in ANGLES[:2]) and not provenance.is_reduced
    findings.include(request.findings(survey.site, "given" if is_typed else "as the input records"))
    if directions.year is not None and not provenance.is_reduced:
        survey = replace(survey, values=without_main_field(values, height, ground, directions.year, findings))
    return survey, provenance


def _of_reduced_map(
    provenance: Provenance, given: FieldRequest, ground: Ground, shape: tuple[int, ...], findings: Findings
) -> FieldRequest:
    """Return the direction of a map at the pole or at the equator, and say so."""
    survey, inclination = provenance.directions, 90.0 if provenance.quantity == POLE else 0.0
    message = f"The input is already {provenance.quantity}, so it is taken to have an inclination of {inclination:g}°."
    if given == FieldRequest() or given.inclination == inclination:
        findings.notes.append(message)
    else:
        findings.warn(f"{message} No direction is taken from the date or the angles that were given.")
    if given.inclination == inclination and given.is_complete:
        return given
    declination = survey.declination
    if declination is None and inclination and survey.is_complete:
        declination = survey.field_at(ground, *middle_of(shape)).declination
    return FieldRequest(inclination, declination, survey.year)
