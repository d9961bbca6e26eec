"""The search for the damping λ, as a table."""

from dataclasses import replace
from typing import Annotated, Union

from ..fitting import open_survey, settings
from ..lazy import core, gridio
from ..options import (
    DIRECTION_OUTPUTS,
    METHOD,
    Anomaly,
    Directions,
    Heights,
    Levels,
    OfGrid,
    ReportedByDefault,
    Wanted,
    Window,
    method_number,
)
from ..parameters import TableOut
from ..run import Run
from ..tool import Unpack, tool


class Options(OfGrid, Directions, Levels, Heights, Window, ReportedByDefault, total=False):
    method: Annotated[Union[str, int], replace(METHOD, help="1 or 2.", default="window", explanation="")]
    output: Annotated[
        Wanted,
        TableOut(
            "Damping table",
            "One row for each λ: damping, correlation with the previous map, and chosen (1 or 0).",
            required=True,
        ),
    ]


@tool(
    "dampingsearch",
    "Search for the damping",
    "interpret",
    "damping, lambda, regularization, correlation, RTP, aeromagnetic",
    {**DIRECTION_OUTPUTS, "DAMPING_USED": "Damping used", "DEPTH_USED": "Depth used (m)"},
)
def damping_search(run: Run, grid: Anomaly, **options: Unpack[Options]) -> None:
    """Shows how the window operator and the dense layer choose their damping λ. The grid is reduced to the pole for λ
    from 0.00001 to 0.78, and each map is correlated with the one before (Lawal and Osazuwa).

    Methods 1 and 2 run this search themselves when the damping is unset. The other methods have no such λ.

    Returns:
        A table of each "damping", its map's "correlation" with the one before, and which is "chosen".

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> anomaly, _ = single_prism().fields(Direction(25, -20), noise=0.1)
    >>> table = eqlayer.damping_search(anomaly, inclination=25, declination=-20, cell_size=100)
    >>> float(table["damping"][0]), int(table["chosen"].sum())
    (1e-05, 1)
    """
    core.check_supported(method_number(options), ["search"])
    survey = open_survey(run, grid, options, "ANOMALY")
    curve = core.search_damping(survey, method=method_number(options), **settings(run, options))
    rows = [(damping, r, damping == curve.best) for damping, r in zip(curve.dampings, curve.correlations)]
    table = gridio.Table.of_rows({"damping": float, "correlation": float, "chosen": int}, rows)
    run.table("OUTPUT", table, "damping search")
