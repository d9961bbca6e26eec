"""Reduction to the pole."""

from typing import Annotated

from ..fitting import open_survey, transform
from ..lazy import core
from ..options import TRANSFORM_OUTPUTS, Anomaly, Levels, MagneticMethod, Wanted, main_map
from ..run import Run
from ..tool import Unpack, tool


class Options(MagneticMethod, Levels, total=False):
    output: Annotated[Wanted, main_map("Reduced to the pole")]


@tool(
    "reducetopole",
    "Reduce to the pole",
    "pole",
    "RTP, TMI, aeromagnetic, remanence, magnetic, reduction, pole, low latitude, equator, equivalent layer",
    TRANSFORM_OUTPUTS,
)
def reduce_to_pole(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Turns a total-field anomaly into the one that the same rocks would give at the magnetic pole, so that highs lie
    over their sources. It stays stable at the magnetic equator.

    Give the raster, and either the survey date or the field's two angles. Everything else is chosen from the data and
    shown in the log. The result's base level is arbitrary.

    Returns:
        The anomaly in nT that the same rocks would give with field and magnetization vertical. Its base level is
        arbitrary.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, truth = single_prism().fields(Direction(5, -20), noise=1)
    >>> pole = eqlayer.reduce_to_pole(anomaly, inclination=5, declination=-20, cell_size=100)
    >>> bool((pole - truth).std() < 0.1 * truth.std()), round(pole.attrs["noise"])
    (True, 1)
    """
    transform(run, open_survey(run, grid, options, "ANOMALY"), core.reduction_to_pole(), options)
