"""Apparent magnetization and susceptibility."""

from typing import Annotated, Any

from ..fitting import fitting, open_survey, residual_map, rock_target, transform, wants_rocks
from ..lazy import core
from ..options import (
    ROCK_OUTPUTS,
    TRANSFORM_OUTPUTS,
    Anomaly,
    Float,
    MagneticMethod,
    Rocks,
    Wanted,
    main_map,
    method_number,
)
from ..parameters import Choice, Given, Number
from ..run import Run
from ..styles import Style
from ..tool import Unpack, tool


def _check_intensity(given: Given) -> None:
    if given["quantity"] == "susceptibility" and given["field_intensity"] is not None:
        core.apparent_susceptibility(given["field_intensity"])


class Options(MagneticMethod, Rocks, total=False):
    quantity: Annotated[
        str,
        Choice(
            "Quantity",
            "Susceptibility assumes induced magnetization, and needs the field intensity or the date.",
            "magnetization",
            check=_check_intensity,
            options={"magnetization": "Magnetization (A/m)", "susceptibility": "Susceptibility (SI)"},
        ),
    ]
    field_intensity: Annotated[
        Float, Number("Field intensity (nT)", "For susceptibility. Unset: from the IGRF.", low=0, decimals=0)
    ]
    depth: Annotated[
        Float,
        Number(
            "Depth to the top of the sources (m)",
            "Below the sensor; on an uneven flight, below the lowest one nearby. Unset: from the data.",
            advanced=True,
            positive=True,
        ),
    ]
    output: Annotated[Wanted, main_map("Magnetization")]


@tool(
    "magnetization",
    "Apparent magnetization",
    "magnetic",
    "magnetization, susceptibility, TMI, aeromagnetic, remanence, magnetic, inversion, mapping",
    {**TRANSFORM_OUTPUTS, "FIELD_INTENSITY_USED": "Field intensity used (nT)", **ROCK_OUTPUTS},
)
def magnetization(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Maps the magnetization, or the susceptibility, of the rocks that explain the anomaly. It is sharper than a pole
    map, and the half maximum of each high follows the edge of its body.

    Give the anomaly as measured. EqLayer's own pole map serves too; for another program's, give an inclination of 90.

    Returns:
        A/m of upright prisms. With `sources=0` they are relative to the rim of the map.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(5, -20), noise=0.1)
    >>> found = eqlayer.magnetization(anomaly, inclination=5, declination=-20, cell_size=100, depth=300, sources=0)
    >>> round(float(found[18:23, 18:23].mean())), found.attrs["units"]
    (1, 'A/m')
    >>> given = dict(inclination=5, declination=-20, cell_size=100, depth=300)
    >>> rocks = eqlayer.magnetization(anomaly, thickness=600, **given)
    >>> round(float(rocks[18:23, 18:23].mean())), round(float(rocks[:10].mean()), 1)
    (1, 0.0)
    """
    survey, wanted, intensity = open_survey(run, grid, options, "ANOMALY"), core.apparent_magnetization(), None
    if options["quantity"] == "susceptibility":
        year = run.provenance.directions.year
        intensity = core.choose_field_intensity(options["field_intensity"], year, run.frame, survey.shape, run.findings)
        wanted = core.apparent_susceptibility(intensity)
    if not wants_rocks(run, options):
        transform(run, survey, wanted, options)
        return
    output = run.map("OUTPUT", wanted.name, wanted.unit_for("nT"), Style.FROM_ZERO)
    more = {"residual": residual_map(run, options), "uncertainty": run.map("UNCERTAINTY", "uncertainty", "")}
    rocks = rock_target(run, options, output, intensity, is_pictured=True)
    with fitting(run, options, survey.values) as shared:
        core.transform_into(survey, [], method=method_number(options), rocks=rocks, **more, **shared)


def susceptibility(grid: Any, **options: Unpack[Options]) -> Any:
    """Map the apparent susceptibility: `magnetization` over the inducing field. It takes that tool's options.

    Args:
        grid: The magnetic anomaly in nT.

    Returns:
        SI susceptibility. With `sources=0` it is relative to the rim of the map.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(5, -20), noise=0.1)
    >>> found = eqlayer.susceptibility(anomaly, inclination=5, declination=-20, field_intensity=25_000, cell_size=100)
    >>> found.attrs["units"], found.attrs["field_intensity"]
    ('SI', 25000.0)
    """
    options["quantity"] = "susceptibility"
    return magnetization(grid, **options)
