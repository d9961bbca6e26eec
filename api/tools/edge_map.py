"""Maps of the edges of sources."""

from dataclasses import replace
from typing import Annotated, Union

from ..fitting import open_survey, settings
from ..lazy import core
from ..options import (
    METHOD,
    METHOD_OUTPUTS,
    Float,
    Levels,
    MethodSettings,
    PoleOrGravity,
    Wanted,
    main_map,
    method_number,
)
from ..parameters import Choice, Number
from ..run import Run
from ..tool import Unpack, tool

KINDS = {
    "tilt_angle": "Tilt angle",
    "total_gradient": "Total gradient",
    "horizontal_gradient": "Horizontal gradient",
    "automatic_gain_control": "Automatic gain control",
}
Kind = Annotated[str, Choice("Kind", "The tool's help compares them.", options=KINDS)]


class Options(MethodSettings, Levels, total=False):
    gain_window: Annotated[
        Float, Number("Window of the gain control (m)", "Unset: 25 cells.", advanced=True, positive=True)
    ]
    method: Annotated[Union[str, int], replace(METHOD, advanced=True, explanation="")]
    output: Annotated[Wanted, main_map("Edge map")]


@tool(
    "edgemap",
    "Edge map",
    "filters",
    "edges, tilt, TDR, AGC, analytic signal, total gradient, horizontal gradient, gravity, RTP, aeromagnetic",
    {**METHOD_OUTPUTS, "GAIN_WINDOW_USED": "Window of the gain control (m)"},
)
def edge_map(run: Run, grid: PoleOrGravity, kind: Kind = "tilt_angle", **options: Unpack[Options]) -> None:
    """Shows the edges of the sources of a pole map or a gravity map. The **tilt angle**, in degrees, is 0 over an edge
    and shows weak and strong bodies alike. The **horizontal gradient** peaks over edges. The **total gradient**
    (analytic signal) peaks over sources, and depends least on their magnetization. **Automatic gain control** divides
    the vertical derivative by its local RMS, so that faint trends show.

    Returns:
        The tilt angle in degrees, the gradient in the grid's unit per metre, or the vertical derivative over its RMS.

    >>> import eqlayer
    >>> from eqlayer.core import Direction, single_prism
    >>> _, field = single_prism().fields(Direction(90))
    >>> round(float(eqlayer.edge_map(field, cell_size=100)[20, 20]))  # over the middle of the body
    90
    """
    edges = core.EDGE_MAPS[list(KINDS).index(kind)]
    survey = open_survey(run, grid, options, edges.need.name)
    output, window = run.map("OUTPUT", edges.name, edges.unit_for(run.unit)), options["gain_window"]
    core.edge_map_into(
        survey, edges, output, gain_window=window, method=method_number(options), **settings(run, options)
    )
