"""Depth to the top of the magnetic rocks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Optional, Union

from ..fitting import fitting, open_survey
from ..lazy import core, gridio, np
from ..options import (
    DIRECTION_OUTPUTS,
    FIT_OUTPUTS,
    METHOD,
    REMANENCE_OUTPUT,
    THICKNESS,
    Anomaly,
    Fit,
    Float,
    OfGrid,
    Remanence,
    ReportedByDefault,
    Wanted,
    main_map,
    method_number,
)
from ..parameters import Column, FeaturesIn, Given, MapOut, Number
from ..report import sections
from ..run import Run
from ..tool import Unpack, tool


class Options(Remanence, OfGrid, Fit, ReportedByDefault, total=False):
    known_depths: Annotated[
        Any,
        FeaturesIn(
            "Known depths",
            "Points in any CRS, such as wells that reached the magnetic rocks, and outcrops. In Python, rows of x, y "
            "and depth in the grid's own coordinates serve too.",
            kind="Point",
        ),
    ]
    depth_field: Annotated[
        Optional[str],
        Column(
            "Field of the known depths (m)",
            "Metres below the sensor, or below the ground if the clearance is given. Unset: the one named depth.",
            layer="KNOWN_DEPTHS",
        ),
    ]
    clearance: Annotated[
        Float,
        Number(
            "Height above the ground (m)",
            "Of the flight. It is added to the known depths, so that an outcrop may be given as 0.",
            positive=True,
        ),
    ]
    thickness: Annotated[Float, replace(THICKNESS, advanced=True)]
    method: Annotated[
        Union[str, int], replace(METHOD, help="0 or 5: the others give no depths.", advanced=True, explanation="")
    ]
    output: Annotated[Wanted, main_map("Depth to basement", "In metres below the sensor, on the input's cells.")]
    uncertainty: Annotated[Wanted, MapOut("Uncertainty", "One standard deviation, in metres.")]
    elevation: Annotated[Wanted, MapOut("Elevation of the basement", "Needs the sensor's.", advanced=True)]


@tool(
    "basementdepth",
    "Depth to basement",
    "interpret",
    "depth, basement, basin, cover, sediment thickness, spectrum, SPI, wells, TMI, aeromagnetic",
    {
        **DIRECTION_OUTPUTS,
        **FIT_OUTPUTS,
        **REMANENCE_OUTPUT,
        "DEPTH_USED": "Median depth (m)",
        "LEFT_OUT_ERROR": "RMS error at the known depths, each left out (m)",
    },
)
def basement_depth(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Maps the depth to the top of the magnetic rocks at every cell, from the local spectra of the pole map. It follows
    wedges and faulted basins, and smooths relief that is only a few tens of cells wide.

    Give the anomaly as measured, and either the survey date or the field's two angles. Depths are below the sensor: for
    the thickness of the cover, take off the flight's height above the ground. Expect an error of about a fifth. Lavas
    or culture above the basement count as its top.

    Known depths, such as wells and outcrops, pull the surface through them. The report gives the error at each when it
    is left out, and compares three other methods.

    Returns:
        Metres below the sensor. With known depths, "left_out_error" in `attrs` is the RMS error at each without it.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(5, -20), noise=0.1)  # 300 to 900 m down
    >>> given = dict(inclination=5, declination=-20, cell_size=100, thickness=600)
    >>> depth, sigma = eqlayer.basement_depth(anomaly, uncertainty=True, **given)
    >>> bool(abs(depth[20, 20] - 300) < 2 * sigma[20, 20])
    True
    """
    if options["clearance"] and options["known_depths"] is None:
        raise core.InputError("CLEARANCE serves only KNOWN_DEPTHS. Give those too, or leave it unset.")
    survey = open_survey(run, grid, options, "ANOMALY")
    known = None if options["known_depths"] is None else _known_depths(run, options)
    target = core.RockTarget(
        core.Rocks(thickness=options["thickness"], known_depths=known),
        depth=run.map("OUTPUT", core.DEPTH_MAP, "m"),
        depth_uncertainty=run.map("UNCERTAINTY", "uncertainty", "m", is_pictured=True),
        elevation=run.map("ELEVATION", core.BASEMENT_ELEVATION, "m"),
        inspect=partial(sections.add_basement, run.page) if run.page.wanted else None,
    )
    with fitting(run, options, survey.values) as shared:
        core.transform_into(survey, [], method=method_number(options), rocks=target, **shared)


def _known_depths(run: Run, options: Options) -> "np.ndarray":
    """Return rows of a fractional row and column, and the depth in metres below the sensor."""
    given, wkt, clearance = options["known_depths"], "", options["clearance"] or 0
    if isinstance(given, dict) or hasattr(given, "__geo_interface__"):
        features, wkt = gridio.features_of(given, "KNOWN_DEPTHS")
        field = _depth_field(features, options["depth_field"])
        datum = f"the ground, {clearance:g} m below the sensor" if clearance else "the sensor"
        run.findings.notes.append(f"The known depths are those of '{field}', below {datum}.")
        given = np.reshape(
            [(*place[:2], core.parse_number(one["properties"][field])) for one in features for place in _places(one)],
            (-1, 3),
        )
    try:
        x, y, depths = np.array(given, float, ndmin=2).T
    except (TypeError, ValueError):
        raise core.InputError("KNOWN_DEPTHS is not rows of three numbers. Give two coordinates and a depth.") from None
    return np.column_stack([*run.frame.indices(x, y, wkt), depths + clearance])


def _depth_field(features: Sequence[Given], chosen: Optional[str]) -> str:
    if not features:
        raise core.InputError("KNOWN_DEPTHS holds no points. Choose another layer, or leave it unset.")
    names = list(features[0].get("properties") or ())
    likely = [name for name in names if "depth" in name.lower()]
    field = gridio.find_column(names, chosen or (likely[0] if len(likely) == 1 else ""))
    if not field:
        listed = ", ".join(names) or "none"
        raise core.InputError(f"Give the field of KNOWN_DEPTHS that holds the depths as DEPTH_FIELD. It has: {listed}.")
    return field


def _places(feature: Given) -> list[Sequence[float]]:
    geometry = feature["geometry"] or {"type": "Point", "coordinates": (math.nan, math.nan)}
    if geometry["type"] not in ("Point", "MultiPoint"):
        raise core.InputError("KNOWN_DEPTHS is not all points. Give one for each well or outcrop.")
    return [geometry["coordinates"]] if geometry["type"] == "Point" else list(geometry["coordinates"])
