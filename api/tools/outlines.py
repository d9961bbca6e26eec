"""Outlines of the bodies on a magnetization map."""

import math
from typing import Annotated, Any

from ..fitting import outline
from ..lazy import core, gridio, np
from ..options import Float, OfGrid, Wanted, grid_input
from ..parameters import Number, TableOut
from ..run import Run
from ..styles import Style
from ..tool import Unpack, tool

SPECK_CELLS = 9  # A smaller outline shows the grid's resolution, and not a body's shape.
STRONG_SHARE = 0.5  # A share of the strongest peak. A stronger speck is kept, since it may be a pipe.


class Options(OfGrid, total=False):
    least_peak: Annotated[
        Float,
        Number(
            "Least peak (the map's unit)",
            "Weaker anomalies are left out. Unset: a tenth of the strongest.",
            low=0,
            decimals=6,
        ),
    ]
    least_area: Annotated[
        Float,
        Number(
            "Least area (m²)",
            f"Smaller outlines are left out. Unset: {SPECK_CELLS} cells, but for the strongest anomalies.",
            low=0,
            decimals=0,
        ),
    ]
    output: Annotated[
        Wanted, TableOut("Outlines", "With peak, sign (1 or -1) and area in m².", required=True, kind="Polygon")
    ]


@tool(
    "outlines",
    "Outline the bodies",
    "interpret",
    "outlines, polygons, half maximum, contacts, geology, magnetization, aeromagnetic",
    {"LEAST_PEAK_USED": "Least peak used", "LEAST_AREA_USED": "Least area used (m²)"},
)
def outlines(
    run: Run, grid: Annotated[Any, grid_input("Magnetization map (A/m or SI)")], **options: Unpack[Options]
) -> None:
    """Draws a polygon around each anomaly of a magnetization map, at half of that anomaly's own peak. For bodies wider
    than their depth, that contour follows the edge (Leão and Silva).

    Peaks are measured from 0. Positive and negative anomalies are outlined apart.

    Returns:
        A table of polygons, with their "peak", "sign" and "area" in m².

    >>> import eqlayer, numpy as np
    >>> rocks = np.zeros((20, 20))
    >>> rocks[5:9, 6:12] = 2  # 24 cells, of which the contour cuts the corners
    >>> eqlayer.outlines(rocks, cell_size=10)["area"].tolist()
    [2350.0]
    """
    raster, findings, least_area = run.open(grid, options), run.findings, options["least_area"]
    findings.warn_all(run.provenance.warnings(core.Need.BODIES))
    anomalies = core.find_anomalies(raster.values, least_peak=options["least_peak"], findings=findings)
    found = [(anomaly.peak, *outline(anomaly, run.frame)) for anomaly in anomalies]
    speck = SPECK_CELLS * run.frame.cell(*run.frame.middle).area
    least = findings.choose("least_area", least_area, speck, "m²", f"{SPECK_CELLS} cells")
    strong = STRONG_SHARE * max((abs(peak) for peak, *_ in found), default=0) if least_area is None else math.inf
    rows = [(rings, (peak, np.sign(peak), area)) for peak, rings, area in found if area >= least or abs(peak) >= strong]
    left_out = f", and {len(found) - len(rows):,} smaller ones left out" if len(rows) < len(found) else ""
    findings.notes.append(f"{len(rows):,} anomalies were outlined{left_out}.")
    polygons = gridio.Table.of_features("Polygon", run.frame, {"peak": float, "sign": int, "area": float}, rows)
    run.table("OUTPUT", polygons, "outlines", Style.OUTLINES)
