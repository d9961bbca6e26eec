"""Euler deconvolution."""

from typing import Annotated

from ..fitting import open_survey, settings
from ..lazy import core, gridio, np
from ..options import FIT_OUTPUTS, AnyField, FlightLines, Float, OfGrid, Wanted
from ..parameters import Number, TableOut
from ..run import Run
from ..styles import Style
from ..tool import Unpack, tool

COLUMNS = ("depth", "depth_error", "index", "base_level")


class Options(OfGrid, FlightLines, total=False):
    structural_index: Annotated[Float, Number("Structural index", "Unset: estimated in each window.", low=-1, high=4)]
    window_size: Annotated[
        int, Number("Window size (cells)", "At least twice the depth of interest.", 11, low=3, high=101, whole=True)
    ]
    depth_tolerance: Annotated[
        float, Number("Greatest depth error (%)", "Of the depth, as a standard error.", 10, advanced=True, low=0)
    ]
    output: Annotated[
        Wanted,
        TableOut(
            "Euler solutions",
            "With depth and depth_error in metres below the surface on which the grid lies, index and base_level.",
            required=True,
            kind="Point",
        ),
    ]


@tool(
    "euler",
    "Euler deconvolution",
    "interpret",
    "Euler, deconvolution, depth, structural index, gravity, TMI, aeromagnetic",
    FIT_OUTPUTS,
)
def euler(run: Run, grid: AnyField, **options: Unpack[Options]) -> None:
    """Estimates the positions and depths of sources in a moving window. It needs no field direction, and serves gravity
    too. Solutions away from strong curvature, or with a large depth error, are dropped.

    Magnetic structural indices: 0 contact, 1 dyke or sill, 2 pipe, 3 sphere. For gravity, each is one less. Too large
    an index gives too great a depth. An estimated index is noisier than a known one.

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
    own = core.EulerSettings(options["structural_index"], options["window_size"], options["depth_tolerance"] / 100)
    survey = open_survey(run, grid, options, "FIELD")
    found = core.euler_solutions(survey, own, **settings(run, {**options, "window_size": None}))
    places = np.column_stack(run.frame.coordinates(found["row"], found["column"]))
    points = gridio.Table({name: found[name].astype(float) for name in COLUMNS}, run.frame.wkt, "Point", places)
    run.table("OUTPUT", points, f"Euler solutions, below {run.surface}", Style.DEPTH_POINTS)
