"""eqlayer:removeregional"""

from __future__ import annotations

from typing import ClassVar

from .shared import Algorithm, Given, Parameter, Run, Style, core, sets, tr, workflows
from .shared.parameters.declare import advanced, choice, grid_input, number, raster_output, report, text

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
        self.source, model, operation = given.raster(), given.choice("MODEL"), given.choice("OPERATION")
        regional, polynomial = workflows.regional, None
        needs_date = model == regional.IGRF or operation == regional.SWAP
        year = sets.read_required_year(given, self.source) if needs_date else given.year()
        if model == regional.GIVEN:
            origin, scale = (given.required("ORIGIN_X"), given.required("ORIGIN_Y")), given.positive("COORDINATE_SCALE")
            polynomial = core.Polynomial.parse(given.text("COEFFICIENTS"), origin, scale or 1)
        height, degree = given.required("HEIGHT"), given.integer("DEGREE")
        self.regional = regional.Regional(model, operation, year, height, degree, polynomial)
        if given.text("COEFFICIENTS") and model != regional.GIVEN:
            raise core.InputError(tr("The coefficients would be ignored. Choose 'Given polynomial', or clear them."))

    def execute(self, run: Run) -> None:
        reader = run.open(self.source)
        removal, frame = workflows.regional.Removal(run, reader, self.regional), reader.frame
        output, second = run.raster("OUTPUT", frame, removal.name, removal.unit, Style.FIELD), None
        if run.wants("REGIONAL"):
            second = run.raster("REGIONAL", frame, "regional field", removal.unit, Style.SMOOTH)
        removal.into(output, second)
        removal.write_report(output.written())
