"""Regional fields: the IGRF as maps, and the IGRF or a polynomial taken off a grid or added back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .. import core, gridio
from ..core.runtime.storage import Readable, Writable
from ..core.survey.total_field import MainField
from .report import Report
from .run import Run

MAX_CELLS = 10**9
USUAL_SIDE_CELLS = 200
ELEMENTS = {"intensity": "nT", "inclination": "°", "declination": "°"}
# The models, and the operations, in the order of the dialog's options.
IGRF, FITTED, GIVEN = range(3)
SUBTRACT, ADD_BACK, SWAP = range(3)


def frame_over(bounds: tuple[float, float, float, float], wkt: str, cell_size: float | None) -> gridio.Frame:
    """Return the cells of an IGRF map over (west, south, east, north). `cell_size` is in metres."""
    step = max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / USUAL_SIDE_CELLS
    frame = (
        gridio.frame_with_cells(bounds, cell_size, wkt)
        if cell_size
        else gridio.Frame.covering(bounds, (step, step), wkt)
    )
    if frame.shape[0] * frame.shape[1] > MAX_CELLS:
        raise core.InputError("That is more than a billion cells. Give a larger cell size.")
    return frame


def required_year(year: float | None) -> float:
    """Return the decimal year, or raise if there is none."""
    if year is None:
        raise core.InputError("The IGRF needs the survey's date. Give DATE, such as 2004-08-15.")
    return year


def main_field(run: Run, frame: gridio.Frame, year: float, height: float) -> MainField:
    """Return the IGRF on the frame, `height` metres above sea level, and tell of its values at the centre."""
    field = MainField(run.ground(frame), frame.shape, year, height)
    for (element, unit), value in zip(ELEMENTS.items(), np.ravel(field.elements(*frame.middle))):
        run.findings.record(element.replace("intensity", "field_intensity"), value, unit, "IGRF-14 at the centre")
    run.metadata["HEIGHT"] = f"{height:g}"
    run.use_date(year)
    return field


def write_elements(run: Run, field: MainField, like: Readable | None, sinks: Mapping[str, Writable]) -> None:
    """Fill the sinks, which are named as the `ELEMENTS`. They take the no-data of any grid that they are `like`."""
    for box in core.each_block(field.shape, run.progress):
        elements, blank = dict(zip(ELEMENTS, field.elements(*field.cells(box)))), 0 if like is None else 0 * like[box]
        for name, sink in sinks.items():
            sink[box] = elements[name] + blank


@dataclass(frozen=True)
class Regional:
    """What to do with which field.

    year, height: for the IGRF, as a decimal year and in metres above sea level.
    degree, polynomial: of a fitted one, and the given one.
    """

    model: int
    operation: int
    year: float | None
    height: float
    degree: int
    polynomial: core.Polynomial | None

    def __post_init__(self) -> None:
        if (self.operation == SWAP and self.model != GIVEN) or (self.operation == ADD_BACK and self.model == FITTED):
            raise core.InputError("Only a given polynomial can be added back. Choose that, and give its coefficients.")


class Removal:
    """A `Regional` on one grid. The result is called `name`, and is in the `unit`."""

    def __init__(self, run: Run, grid: gridio.Raster, regional: Regional) -> None:
        self._run, self._frame, self._operation = run, grid.frame, regional.operation
        self.unit = grid.unit or ("nT" if regional.year else core.UNKNOWN_UNIT)
        self.name = ("regional removed", "regional restored", "referred to the IGRF")[regional.operation]
        self._values = values = core.WithoutFill(grid, run.check_cancelled)
        run.findings.warn_all(values.warnings)
        sample = core.require_values(values)[1]
        if (regional.model, regional.operation) == (IGRF, SUBTRACT):
            run.provenance = replace(run.provenance, quantity=run.provenance.quantity or core.survey.provenance.ANOMALY)
            if sample.max() < core.survey.total_field.MAIN_FIELD_NT:
                run.findings.warn("The values are far below the IGRF, so it seems to have been removed already.")
        self._fields: list[Readable] = []
        if regional.model != IGRF:
            polynomial = regional.polynomial or gridio.fit_surface(values, grid.frame, regional.degree)
            run.metadata["POLYNOMIAL"] = str(polynomial)
            run.findings.notes.append(f"Polynomial: {polynomial}")
            self._fields.append(gridio.Surface(grid.frame, polynomial))
        if regional.year is not None:
            self._fields.append(MainField(run.ground(grid.frame), grid.frame.shape, regional.year, regional.height))
            run.use_date(regional.year)
        run.metadata["METHOD"] = "IGRF-14" if regional.model == IGRF else "Polynomial"

    def into(self, result: Writable, regional_field: Writable | None) -> None:
        """Write the result, and what was subtracted or added. With both fields, tell how they differ."""
        fields, difference = self._fields, core.Tally()
        for box in core.each_block(self._frame.shape, self._run.progress):
            data = self._values[box].astype(float)
            regional = fields[0][box] + 0 * data
            if len(fields) == 2:
                igrf_minus_polynomial = fields[1][box] - regional
                difference.add(igrf_minus_polynomial)
                if self._operation == SWAP:
                    regional = igrf_minus_polynomial
            result[box] = data + regional if self._operation == ADD_BACK else data - regional
            if regional_field is not None:
                regional_field[box] = regional
        for key in ("mean", "std", "min", "max") if len(fields) == 2 else ():
            self._run.findings.measure(f"difference_{key}", getattr(difference, key), "nT", "IGRF minus the polynomial")

    def write_report(self, result: Readable) -> None:
        """Write the report, if it is wanted."""
        page = Report(self._run)
        page.add_map("Input", self._values, self._frame, self.unit)
        page.add_map("Result", result, self._frame, self.unit)
        page.write()
