"""The IGRF or a polynomial, taken off a grid or added back."""

from dataclasses import replace
from typing import Annotated, Any

from ..lazy import core, np
from ..options import SENSOR_ELEVATION, Dated, OfGrid, Reported, Wanted, grid_input, main_map
from ..parameters import Choice, Given, MapOut, Number, Text
from ..run import Run
from ..tool import Unpack, tool
from .igrf import main_field

MODELS = {"igrf": "IGRF", "fitted": "Fitted polynomial", "given": "Given polynomial"}
OPERATIONS = {"subtract": "Subtract", "add_back": "Add back", "swap": "Add back the polynomial and subtract the IGRF"}
RESULTS = {"subtract": "regional removed", "add_back": "regional restored", "swap": "referred to the IGRF"}
STATISTICS = {"mean": "Mean", "std": "Standard deviation", "min": "Minimum", "max": "Maximum"}


def _check_model(given: Given) -> None:
    model, operation = given["model"], given["operation"]
    if (operation == "swap" and model != "given") or (operation == "add_back" and model == "fitted"):
        raise core.InputError("Only a given polynomial can be added back. Choose that, and give its coefficients.")
    if given["polynomial"] is not None and model != "given":
        raise core.InputError("The coefficients would be ignored. Choose 'Given polynomial', or clear them.")


Field = Annotated[Any, grid_input("Total field or anomaly (nT), or gravity (mGal)")]
Model = Annotated[str, Choice("Regional field", "The IGRF needs the date.", check=_check_model, options=MODELS)]


class Options(OfGrid, Dated, Reported, total=False):
    operation: Annotated[
        str, Choice("Operation", "The third needs a given polynomial and the date.", "subtract", options=OPERATIONS)
    ]
    height: Annotated[float, SENSOR_ELEVATION]
    degree: Annotated[int, Number("Degree of the fitted polynomial", "1 is a plane.", 1, low=0, high=6, whole=True)]
    polynomial: Annotated[
        Any,
        Text(
            "Given polynomial's coefficients",
            "Of 1, x, y, x², xy, y², x³, ... in that order, between spaces. In Python, a core.Polynomial serves too.",
            id="COEFFICIENTS",
        ),
    ]
    origin_x: Annotated[
        float, Number("Polynomial's origin: x (CRS units)", "The easting or longitude where x is 0.", 0, advanced=True)
    ]
    origin_y: Annotated[
        float, Number("Polynomial's origin: y (CRS units)", "The northing or latitude where y is 0.", 0, advanced=True)
    ]
    coordinate_scale: Annotated[
        float,
        Number(
            "CRS units per unit of x and y", "1000 for kilometres in a CRS of metres.", 1, advanced=True, positive=True
        ),
    ]
    output: Annotated[Wanted, main_map("Result", "The input with the regional field removed or restored.")]
    regional_field: Annotated[Wanted, MapOut("Regional field", "What was subtracted or added.", id="REGIONAL")]


@tool(
    "removeregional",
    "Remove or restore a regional field",
    "prepare",
    "IGRF, regional, residual, trend, polynomial, detrend, TMI, aeromagnetic",
    {f"DIFFERENCE_{key.upper()}": f"{name} of IGRF minus polynomial (nT)" for key, name in STATISTICS.items()},
)
def remove_regional(run: Run, grid: Field, model: Model = "igrf", **options: Unpack[Options]) -> None:
    """Subtracts the IGRF or a polynomial from a grid, or adds it back. It turns a total field into an anomaly.

    Old maps often had a polynomial removed, and with it the long wavelengths. To recover them, give that polynomial and
    the date, and choose the third operation. With both, the log compares the two fields.

    Returns:
        The grid without that field, or with it.

    >>> import eqlayer, numpy as np
    >>> rows, columns = np.indices((30, 40))
    >>> bool(abs(eqlayer.remove_regional(5.0 + 2 * rows - columns, "fitted", cell_size=100)).max() < 1e-4)
    True
    """
    raster, operation, findings = run.open(grid, options), options["operation"], run.findings
    values = core.WithoutFill(raster.values)
    findings.warn_all(values.warnings)
    sample = core.require_values(values)[1]
    if (model, operation) == ("igrf", "subtract"):
        run.provenance = replace(run.provenance, quantity=run.provenance.quantity or core.ANOMALY)
        if sample.max() < core.MAIN_FIELD_NT:
            findings.warn("The values are far below the IGRF, so it seems to have been removed already.")
    fields: list[Any] = [] if model == "igrf" else [_polynomial(run, values, model, options)]
    if model == "igrf" or operation == "swap" or options["date"]:
        fields.append(main_field(run, options))
        run.unit = run.unit or "nT"
    run.metadata["METHOD"], unit = "IGRF-14" if model == "igrf" else "Polynomial", run.unit or core.UNKNOWN_UNIT
    output, second = run.map("OUTPUT", RESULTS[operation], unit), run.map("REGIONAL", "regional field", unit)
    difference = core.Tally()
    for box in core.reporting(core.blocks(run.frame.shape)):
        data = values[box].astype(float)
        regional = fields[0][box] + 0 * data
        if len(fields) == 2:
            igrf_minus_polynomial = fields[1][box] - regional
            difference.add(igrf_minus_polynomial)
            regional = igrf_minus_polynomial if operation == "swap" else regional
        output[box] = data + regional if operation == "add_back" else data - regional
        if second is not None:
            second[box] = regional
    for key in STATISTICS if len(fields) == 2 else ():
        findings.measure(f"difference_{key}", getattr(difference, key), "nT", "IGRF minus the polynomial")


def _polynomial(run: Run, values: Any, model: str, options: Given) -> "core.Computed":
    """Return the given polynomial in the grid's coordinates, or that which best fits a sample of the `values`."""
    frame, polynomial = run.frame, options["polynomial"]
    if model == "fitted":
        sample, step = core.thinned(values)
        rows, columns = np.nonzero(np.isfinite(sample))
        polynomial = core.Polynomial.fit(
            *frame.centres(rows * step, columns * step), sample[rows, columns], options["degree"]
        )
    elif not isinstance(polynomial, core.Polynomial):
        origin = options["origin_x"], options["origin_y"]
        polynomial = core.Polynomial.parse(str(polynomial or ""), origin, options["coordinate_scale"])
    run.metadata["POLYNOMIAL"] = str(polynomial)
    run.findings.notes.append(f"Polynomial: {polynomial}")
    return core.Computed(frame.shape, lambda box: polynomial(*frame.centres(*np.ogrid[box])))
