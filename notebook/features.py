"""What is read from a map: points, lines and polygons as tables, and the numbers of a survey."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .. import core
from ..core.interpretation import strike
from ..core.survey.provenance import Need
from ..workflows import features
from ..workflows.report import Report
from ..workflows.report.diagnostics import write_diagnostics
from ..workflows.report.interpretation import write_roses
from .call import Call, calling
from .keywords import DIRECTION_KEYWORDS, Keywords, only, with_grid_help
from .rasters import open_subject
from .run import arguments, open_survey
from .source import Source
from .tables import Table, table_of

GRID_OPTIONS = ("cell_size", "band", "progress")
FIT_OPTIONS = (*GRID_OPTIONS, "line_spacing", "line_heading", "memory_budget_mb")


@with_grid_help
def euler(
    grid: Any,
    *,
    structural_index: float | None = None,
    window_size: int = 11,
    depth_tolerance: float = 10,
    **options: Any,
) -> Table:
    """Estimate the places and depths of sources by Euler deconvolution. It needs no direction, and serves gravity too.

    Args:
        structural_index: 0 for a contact, 1 a dyke, 2 a pipe and 3 a sphere. Unset, it is estimated in each window.
        window_size: In cells. Make it at least twice the depth of interest.
        depth_tolerance: The greatest standard error of a depth, in percent.

    Returns:
        A table of points, with "depth" and "depth_error" in metres below the grid, "index" and "base_level".

    >>> import eqlayer, numpy as np
    >>> from eqlayer.core import Direction, dipole
    >>> north, east = 100 * (np.indices((61, 61)) - 30)
    >>> sphere = 1e8 * dipole(Direction(30)).at(east, -north, 600)
    >>> found = eqlayer.euler(sphere, structural_index=3, cell_size=100)
    >>> round(float(np.median(found["depth"])), -1), round(float(np.median(found["row"])))
    (600.0, 30)
    """
    keywords = Keywords.read(only(options, FIT_OPTIONS, "Euler deconvolution"))
    settings = core.EulerSettings(structural_index, window_size, depth_tolerance / 100)
    with calling("Euler deconvolution", keywords.progress) as call:
        source, survey = open_survey(call, grid, keywords, Need.FIELD)
        found = core.euler_solutions(survey, settings, **arguments(call, source, keywords))
        return _placed(call, features.euler_points(found), source)


@with_grid_help
def lineaments(
    grid: Any, *, heights: Sequence[float] | None = None, least_strength: float | None = None, **options: Any
) -> Table:
    """Trace the ridges of the horizontal gradient of a pole map or a gravity map. The `report` has rose diagrams.

    Args:
        heights: Metres above the survey. Unset: 0, 2, 5 and 10 cells.
        least_strength: The weakest gradient to follow, per metre. Unset, it is chosen at each height.

    Returns:
        A table of lines, with their "height", their mean gradient as "strength", and their "azimuth" from true north.

    >>> import eqlayer, numpy as np
    >>> contact = 200 * np.arctan((np.indices((60, 60))[1] - 30) / 4)  # from north to south
    >>> lines = eqlayer.lineaments(contact, heights=[0, 200], cell_size=100)
    >>> lines["height"].tolist(), [round(azimuth) % 180 for azimuth in lines["azimuth"].tolist()]
    ([0.0, 200.0], [0, 0])
    """
    keywords = Keywords.read(only(options, (*FIT_OPTIONS, "report"), "Tracing lineaments"))
    with calling("Lineaments", keywords.progress, keywords.report) as call:
        source, survey = open_survey(call, grid, keywords, Need.CENTRED)
        settings = arguments(call, source, keywords)
        contacts = core.find_contacts(survey, heights, least_strength=least_strength, **settings)
        pieces = strike.pieces(contacts, survey)
        lines = features.lineament_lines(call, contacts, pieces)
        write_roses(Report(call), contacts, pieces)
        return _placed(call, lines, source)


@with_grid_help
def source_depth(grid: Any, *, least_strength: float | None = None, **options: Any) -> Table:
    """Estimate the depth to the top of each steep contact on a pole map, from the tilt angle.

    Args:
        least_strength: As in `lineaments`.

    Returns:
        A table of points, with "depth" and "depth_error" in metres, "strength", and the number of their "contact".

    >>> import eqlayer, numpy as np
    >>> contact = 200 * np.arctan((np.indices((60, 60))[1] - 30) / 4)  # four cells down
    >>> round(float(np.median(eqlayer.source_depth(contact, cell_size=100)["depth"])), -2)
    400.0
    """
    keywords = Keywords.read(only(options, FIT_OPTIONS, "The depth along contacts"))
    with calling("Depth along contacts", keywords.progress) as call:
        source, survey = open_survey(call, grid, keywords, Need.POLE)
        contacts = core.find_contacts(survey, [0], least_strength=least_strength, **arguments(call, source, keywords))
        return _placed(call, features.depth_points(call, contacts), source)


@with_grid_help
def outlines(grid: Any, *, least_peak: float | None = None, least_area: float | None = None, **options: Any) -> Table:
    """Draw a polygon around each anomaly of a magnetization map, at half of its own peak.

    Args:
        least_peak, least_area: In the map's unit, and in m². Unset: a tenth of the strongest, and nine cells.

    Returns:
        A table of polygons, with their "peak", "sign" and "area" in m².

    >>> import eqlayer, numpy as np
    >>> rocks = np.zeros((20, 20))
    >>> rocks[5:9, 6:12] = 2  # 24 cells, of which the contour cuts the corners
    >>> eqlayer.outlines(rocks, cell_size=10)["area"].tolist()
    [2350.0]
    """
    keywords = Keywords.read(only(options, GRID_OPTIONS, "Outlining"))
    with calling("Outline the bodies", keywords.progress) as call:
        source = open_subject(call, grid, keywords.cell_size, keywords.band)
        polygons = features.outline_polygons(call, source.values, source.ground, least_peak, least_area)
        return _placed(call, polygons, source)


@with_grid_help
def magnetization_direction(
    grid: Any, *, inclination: float | None = None, declination: float | None = None, **options: Any
) -> dict[str, Any]:
    """Estimate the total magnetization direction of the strongest anomaly. Clip the grid around any other.

    Returns:
        A map's `attrs`, with "mag_inclination", "mag_declination" and their error as "direction_spread", in degrees.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20), Direction(-40, 60))
    >>> found = eqlayer.magnetization_direction(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> round(found["mag_inclination"], -1), round(found["mag_declination"], -1)
    (-40.0, 60.0)
    """
    keywords = Keywords.read(
        only(options, (*GRID_OPTIONS, "date", "memory_budget_mb"), "This estimate"), (inclination, declination)
    )
    with calling("Estimate the magnetization direction", keywords.progress) as call:
        source, survey = open_survey(call, grid, keywords, Need.ANOMALY)
        core.estimate_magnetization_direction(survey, **arguments(call, source, keywords))
        return call.attrs()


@with_grid_help
def diagnostics(
    grid: Any, *, inclination: float | None = None, declination: float | None = None, **options: Any
) -> dict[str, Any]:
    """Check a survey and its reduction. The `report` has its spectrum, its profiles and the filters' responses.

    Returns:
        A map's `attrs`, with the "noise" and the spectral depths.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20), noise=2)
    >>> round(eqlayer.diagnostics(anomaly, inclination=25, declination=-20, cell_size=100)["noise"])
    2
    """
    allowed = (*FIT_OPTIONS, *DIRECTION_KEYWORDS, "damping", "report")
    damping = only(options, allowed, "Survey diagnostics").pop("damping", None)
    keywords = Keywords.read(options, (inclination, declination))
    with calling("Survey diagnostics", keywords.progress, keywords.report) as call:
        source, survey = open_survey(call, grid, keywords, Need.ANOMALY)
        found = core.diagnose(survey, damping=damping, **arguments(call, source, keywords))
        if keywords.report:
            write_diagnostics(Report(call), found, source.values, source.frame)
        return call.attrs()


@with_grid_help
def damping_search(
    grid: Any,
    *,
    inclination: float | None = None,
    declination: float | None = None,
    method: Any = "window",
    **options: Any,
) -> Table:
    """Show how the window operator or the dense layer chooses its damping λ.

    Args:
        method: "window" or "dense".

    Returns:
        A table of each "damping", its map's "correlation" with the one before, and which is "chosen".

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20), noise=0.1)
    >>> table = eqlayer.damping_search(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> float(table["damping"][0]), int(table["chosen"].sum())
    (1e-05, 1)
    """
    allowed = (
        *GRID_OPTIONS,
        *DIRECTION_KEYWORDS,
        "height",
        "depth",
        "output_height",
        "window_size",
        "layer_size",
        "report",
    )
    keywords = Keywords.read({**only(options, allowed, "This search"), "method": method}, (inclination, declination))
    with calling("Search for the damping", keywords.progress, keywords.report) as call:
        source, survey = open_survey(call, grid, keywords, Need.ANOMALY)
        call.metadata["METHOD"] = core.METHODS[keywords.method].name
        curve = core.search_damping(survey, method=keywords.method, **arguments(call, source, keywords))
        Report(call).write()
        return table_of(call, features.damping_table(curve))


def _placed(call: Call, shapes: features.Shapes, source: Source) -> Table:
    return table_of(call, shapes.placed(source.coordinates), source.wkt, source.axes)
