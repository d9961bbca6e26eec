"""The direction of one anomaly's total magnetization."""

from collections.abc import Sequence
from typing import Annotated, Optional

from ..fitting import open_survey, settings
from ..lazy import core
from ..options import DIRECTION_OUTPUTS, Anomaly, FieldDirection, Memory, OfGrid
from ..parameters import Extent
from ..run import Run
from ..tool import Unpack, tool


class Options(OfGrid, FieldDirection, Memory, total=False):
    extent: Annotated[
        Optional[Sequence[float]], Extent("Extent", "Around one anomaly. Unset: the strongest in the raster.")
    ]


@tool(
    "magnetizationdirection",
    "Estimate the magnetization direction",
    "interpret",
    "remanence, magnetization direction, inclination, declination, RTP, TMI, aeromagnetic",
    {
        "MAG_INCLINATION": "Magnetization inclination (°)",
        "MAG_DECLINATION": "Magnetization declination (°)",
        "DIRECTION_SPREAD": "Uncertainty of the direction (°)",
        "RELATIVE_MISFIT": "RMS misfit of that direction over the anomaly's RMS",
        **DIRECTION_OUTPUTS,
    },
)
def magnetization_direction(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Estimates the total magnetization direction of one anomaly, remanence included, from the anomaly and its pole
    field. Eight times in ten, the truth is within twice the uncertainty.

    Draw the extent around one compact anomaly, with both its lobes and some margin. The log warns where the angles are
    poorly determined. For many bodies, ask 'Reduce to the pole' for its layer of remanent bodies.

    Returns:
        A map's `attrs`, with "mag_inclination", "mag_declination" and their error as "direction_spread", in degrees.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20), Direction(-40, 60))
    >>> found = eqlayer.magnetization_direction(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> round(found["mag_inclination"], -1), round(found["mag_declination"], -1)
    (-40.0, 60.0)
    """
    core.estimate_magnetization_direction(open_survey(run, grid, options, "ANOMALY"), **settings(run, options))
