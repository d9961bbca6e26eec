"""eqlayer:removeregional"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

from .shared import Algorithm, Given, Parameter, Report, Run, Style, core, gridio, sets, tr
from .shared.parameters.declare import advanced, choice, grid_input, number, raster_output, report, text

if TYPE_CHECKING:
    from ..core.runtime.storage import Readable

# The options of MODEL, and those of OPERATION.
IGRF, FITTED, GIVEN = range(3)
SUBTRACT, ADD_BACK, SWAP = range(3)
STATISTICS = {"mean": "Mean", "std": "Standard deviation", "min": "Minimum", "max": "Maximum"}


class RemoveRegional(Algorithm):
    ID = "removeregional"
    TITLE = "Remove or restore a regional field"
    GROUP = "prepare"
    TAGS = "IGRF, regional, residual, trend, polynomial, detrend, TMI, aeromagnetic"
    NUMBERS: ClassVar = {
        f"DIFFERENCE_{key.upper()}": f"{name} of IGRF minus polynomial (nT)" for key, name in STATISTICS.items()
    }
    HELP = (
        "Subtracts the IGRF or a polynomial from a grid, or adds it back. It turns a total field into an anomaly.",
        "Old maps often had a polynomial removed, and with it the long wavelengths. To recover them, give that "
        "polynomial and the date, and choose the third operation. With both, the log compares the two fields.",
    )

    def declare(self) -> list[Parameter]:
        return [
            *grid_input("Total field or anomaly (nT), or gravity (mGal)"),
            choice(
                "MODEL", "Regional field", "The IGRF needs the date.", ["IGRF", "Fitted polynomial", "Given polynomial"]
            ),
            choice(
                "OPERATION",
                "Operation",
                "The third needs a given polynomial and the date.",
                ["Subtract", "Add back", "Add back the polynomial and subtract the IGRF"],
            ),
            sets.date(),
            sets.height_above_sea(),
            number("DEGREE", "Degree of the fitted polynomial", "1 is a plane.", 1, low=0, high=6, whole=True),
            text(
                "COEFFICIENTS",
                "Given polynomial's coefficients",
                "Of 1, x, y, x², xy, y², x³, ... in that order, between spaces.",
            ),
            *advanced(
                number("ORIGIN_X", "Polynomial's origin: x (CRS units)", "The easting or longitude where x is 0.", 0),
                number("ORIGIN_Y", "Polynomial's origin: y (CRS units)", "The northing or latitude where y is 0.", 0),
                number(
                    "COORDINATE_SCALE",
                    "CRS units per unit of x and y",
                    "1000 for kilometres in a CRS of metres.",
                    1,
                    low=0,
                ),
            ),
            raster_output("OUTPUT", "Result", "The input with the regional field removed or restored."),
            raster_output("REGIONAL", "Regional field", "What was subtracted or added.", optional=True),
            *advanced(report()),
        ]

    def read(self, given: Given) -> None:
        self.source, self.model, self.operation = given.raster(), given.choice("MODEL"), given.choice("OPERATION")
        needs_date = self.model == IGRF or self.operation == SWAP
        self.year = sets.read_required_year(given, self.source) if needs_date else given.year()
        self.height, self.degree = given.required("HEIGHT"), given.integer("DEGREE")
        if (self.operation == SWAP and self.model != GIVEN) or (self.operation == ADD_BACK and self.model == FITTED):
            raise core.InputError(
                tr("Only a given polynomial can be added back. Choose that, and give its coefficients.")
            )
        if given.text("COEFFICIENTS") and self.model != GIVEN:
            raise core.InputError(tr("The coefficients would be ignored. Choose 'Given polynomial', or clear them."))
        if self.model == GIVEN:
            origin = given.required("ORIGIN_X"), given.required("ORIGIN_Y")
            self.polynomial = core.Polynomial.parse(
                given.text("COEFFICIENTS"), origin, given.positive("COORDINATE_SCALE") or 1
            )

    def execute(self, run: Run) -> None:
        opened = run.open(self.source)
        frame, unit = opened.frame, opened.unit or ("nT" if self.year else core.UNKNOWN_UNIT)
        reader = core.WithoutFill(opened, run.check_cancelled)
        run.findings.warn_all(reader.warnings)
        sample = core.require_values(reader)[1]
        if (self.model, self.operation) == (IGRF, SUBTRACT):
            run.provenance = replace(run.provenance, quantity=run.provenance.quantity or core.survey.provenance.ANOMALY)
            if sample.max() < core.survey.total_field.MAIN_FIELD_NT:
                run.findings.warn("The values are far below the IGRF, so it seems to have been removed already.")
        fields: list[Readable] = []
        if self.model != IGRF:
            fields.append(gridio.Surface(frame, self._polynomial(run, reader, frame)))
        if self.year is not None:
            fields.append(gridio.MainField(run.ground(frame), self.year, self.height))
            run.use_date(self.year)
        run.metadata["METHOD"] = "IGRF-14" if self.model == IGRF else "Polynomial"
        what = ("regional removed", "regional restored", "referred to the IGRF")[self.operation]
        output, page = run.raster("OUTPUT", frame, what, unit, Style.FIELD), Report(run)
        second = run.raster("REGIONAL", frame, "regional field", unit, Style.SMOOTH) if run.wants("REGIONAL") else None
        difference = core.Tally()
        for box in core.each_block(frame.shape, run.progress):
            data = reader[box].astype(float)
            regional = fields[0][box] + 0 * data
            if len(fields) == 2:
                igrf_minus_polynomial = fields[1][box] - regional
                difference.add(igrf_minus_polynomial)
                if self.operation == SWAP:
                    regional = igrf_minus_polynomial
            output[box] = data + regional if self.operation == ADD_BACK else data - regional
            if second:
                second[box] = regional
        if len(fields) == 2:
            for key in STATISTICS:
                run.findings.measure(f"difference_{key}", getattr(difference, key), "nT", "IGRF minus the polynomial")
        if page.wanted:
            page.add_map("Input", reader, frame, unit)
            page.add_map("Result", output.written(), frame, unit)
            page.write()

    def _polynomial(self, run: Run, values: Readable, frame: gridio.Frame) -> core.Polynomial:
        polynomial = self.polynomial if self.model == GIVEN else gridio.fit_surface(values, frame, self.degree)
        run.metadata["POLYNOMIAL"] = str(polynomial)
        run.findings.notes.append(f"Polynomial: {polynomial}")
        return polynomial
