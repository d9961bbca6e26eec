"""A flown grid without its survey's errors."""

from typing import Annotated

from ..fitting import open_survey, settings
from ..lazy import core
from ..options import FIT_OUTPUTS, AnyField, Fit, Levels, OfGrid, Reported, Wanted, main_map
from ..parameters import MapOut
from ..run import Run
from ..styles import Style
from ..tool import Unpack, tool


class Options(OfGrid, Fit, Levels, Reported, total=False):
    output: Annotated[Wanted, main_map("Cleaned grid")]
    residual: Annotated[Wanted, MapOut("What was removed", "The input minus the cleaned grid.", id="REMOVED")]
    uncertainty: Annotated[Wanted, MapOut("Uncertainty", "One standard deviation.", advanced=True)]


@tool(
    "cleangrid",
    "Clean a flown grid",
    "prepare",
    "decorrugation, microlevelling, levelling, stripes, despike, gravity, TMI, aeromagnetic",
    FIT_OUTPUTS,
)
def clean_grid(run: Run, grid: AnyField, **options: Unpack[Options]) -> None:
    """Gives the anomaly without levelling stripes, noise, spikes, and steps between merged surveys. It needs no field
    direction, and serves gravity too.

    Look at what was removed: a weak dyke that runs along one flight line cannot be told from that line's error.

    The other tools do the same as they fit. Give them the original grid, which still shows its lines.

    Returns:
        The field in the grid's unit. With `residual=True`, also what was removed.

    >>> import eqlayer
    >>> from eqlayer.core import SCENES, Direction, Flight
    >>> make_scene = SCENES["Blocks and dykes, 200 x 160 cells"]
    >>> scene = make_scene(100, 0)
    >>> field, _ = scene.fields(Direction(60))
    >>> flown = Flight(spacing=400, heading=30, levelling=10).survey(field, scene.cell)
    >>> cleaned = eqlayer.clean_grid(flown, cell_size=100)
    >>> round(cleaned.attrs["line_heading"]), bool((cleaned - field).std() < (flown - field).std())
    (30, True)
    """
    survey, wanted = open_survey(run, grid, options, "FIELD"), core.cleaning()
    output = run.map("OUTPUT", wanted.name, run.unit)
    removed = run.map("REMOVED", "removed", run.unit, Style.RESIDUAL, is_pictured=True)
    uncertainty = run.map("UNCERTAINTY", "uncertainty", run.unit)
    core.map_into(survey, wanted, output, residual=removed, uncertainty=uncertainty, **settings(run, options))
