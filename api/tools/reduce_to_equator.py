"""Reduction to the equator."""

from typing import Annotated

from ..fitting import open_survey, transform
from ..lazy import core
from ..options import TRANSFORM_OUTPUTS, Anomaly, Levels, MagneticMethod, Wanted, main_map
from ..run import Run
from ..tool import Unpack, tool


class Options(MagneticMethod, Levels, total=False):
    output: Annotated[Wanted, main_map("Reduced to the equator")]


@tool(
    "reducetoequator",
    "Reduce to the equator",
    "magnetic",
    "RTE, TMI, aeromagnetic, magnetic, reduction, equator, low latitude",
    TRANSFORM_OUTPUTS,
)
def reduce_to_equator(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Turns a total-field anomaly into the one that the same rocks would give in a horizontal field. The declination is
    kept. Lows then lie over the sources, and bodies that strike along the meridian hardly show.

    Returns:
        The anomaly in nT with field and magnetization horizontal, along the field's own declination.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20))
    >>> equator = eqlayer.reduce_to_equator(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> divmod(int(equator.argmin()), 41)  # a low over the body
    (20, 20)
    """
    transform(run, open_survey(run, grid, options, "ANOMALY"), core.reduction_to_equator(), options)
