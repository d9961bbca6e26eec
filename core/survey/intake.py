"""A user's grid as a magnetic survey: its direction by what it records and what was typed, and its anomaly.

anomaly = total field - |IGRF(place, sensor's elevation, date)|
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.interpolate import RectBivariateSpline

from ..findings import Findings
from ..geometry import middle_of
from ..physics.main_field import field_elements, igrf
from ..storage import Box, Readable, bounded
from .directions import FieldRequest, Ground, angle_warnings, survey_on
from .fill import WithoutFill
from .grid import Survey
from .no_data import CredibleHeights
from .observations import require_values
from .provenance import ANGLES, POLE, Need, Provenance

MAIN_FIELD_NT = 15_000  # Greater values are taken to hold the main field.
NOTABLE_SHARE = 0.03  # A share of the main field. Few surveys' anomalies are greater on average.
NODES_PER_AXIS = 97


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


def without_main_field(
    values: Readable, height: Readable | None, ground: Ground, year: float, findings: Findings
) -> Readable:
    """Return the grid less the IGRF of that decimal year. Values that are an anomaly already stay as they are."""
    # Fill is constant only until the IGRF is taken off it, and may be most of the grid.
    if require_values(values)[1].max() < MAIN_FIELD_NT:
        return values
    known = WithoutFill(values)
    sample = require_values(known)[1]
    if np.median(sample) < MAIN_FIELD_NT:
        return values
    findings.warn_all(known.warnings)
    if not sample.all():
        findings.warn("Cells holding 0 are no total field, and are treated as no-data.")
    field = MainField(ground, values.shape, year)
    anomaly, usual = _Anomaly(known, height, field), float(field.intensity(*np.array(middle_of(values.shape))))
    tell_of_main_field(year, usual, float(np.median(require_values(anomaly)[1])), findings)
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


class MainField:
    """The IGRF over a grid of this `shape`, by splines through a lattice. Reading a box gives its intensity in nT.

    height: in metres above sea level.
    first: the ground's row and column at the grid's corner.
    """

    def __init__(
        self, ground: Ground, shape: tuple[int, ...], year: float, height: float = 0.0, first: Any = (0, 0)
    ) -> None:
        self.shape = shape
        self._nodes = [start + np.linspace(0, max(size - 1, 1e-3), NODES_PER_AXIS) for start, size in zip(first, shape)]
        place = ground.longitude_latitude(*np.meshgrid(*self._nodes, indexing="ij"))
        self._components = igrf(*place, year, height)
        low, high = np.linalg.norm(self._components, axis=0), np.linalg.norm(igrf(*place, year, height + 1000), axis=0)
        self._intensity, self._per_metre = RectBivariateSpline(*self._nodes, low), np.mean(high / low - 1) / 1000

    def intensity(self, rows: np.ndarray, columns: np.ndarray, above: Any = 0.0, *, grid: bool = False) -> np.ndarray:
        """Return it in nT at fractional rows and columns, or on their `grid`, at these metres `above` the height."""
        return self._intensity(rows, columns, grid=grid) * (1 + self._per_metre * above)

    def elements(self, rows: Any, columns: Any) -> tuple[np.ndarray, ...]:
        """Return the intensity in nT, and the inclination and the declination in degrees, on a grid of these places."""
        return field_elements(*(RectBivariateSpline(*self._nodes, part)(rows, columns) for part in self._components))

    def cells(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and the columns of a box."""
        rows, columns = (np.arange(cut.start, cut.stop) for cut in bounded(box, self.shape))
        return rows, columns

    def __getitem__(self, box: Box) -> np.ndarray:
        return self.intensity(*self.cells(box), grid=True)


class _Anomaly:
    def __init__(self, values: Readable, height: Readable | None, field: MainField) -> None:
        self.shape, self._values, self._field = values.shape, values, field
        self._height = None if height is None else CredibleHeights(height)

    def __getitem__(self, box: Box) -> np.ndarray:
        values, above = self._values[box], 0.0 if self._height is None else np.nan_to_num(self._height[box])
        main_field = self._field.intensity(*self._field.cells(box), above, grid=True)
        return np.where(values == 0, np.nan, values - main_field).astype(np.float32)
