"""A map on matplotlib's axes, as QGIS and the reports show it."""

from __future__ import annotations

from typing import Any

from .lazy import core
from .parameters import GridIn
from .python_run import PythonRun
from .run import any_cell
from .styles import Look, Style, style_of

MAX_SIDE_CELLS = 2400  # A larger map is thinned, since no screen shows more.
RAMPS = ("rainbow", "viridis", "grey")


def plot(
    grid: Any,
    ax: Any = None,
    *,
    ramp: str = "rainbow",
    shaded: bool = True,
    azimuth: float = 45.0,
    elevation: float = 45.0,
    colorbar: bool = True,
    cell_size: Any = None,
) -> Any:
    """Draw a map histogram-equalized and sun-shaded. A signed map, a derivative or a depth gets its own colours.

    Args:
        grid, cell_size: As for any map. A bare array needs no cell size here.
        ax: matplotlib's axes. Unset: the current ones.
        ramp: "rainbow", "viridis" or "grey".
        shaded, azimuth, elevation: The sun, in degrees east of north and above the horizon.
        colorbar: Add one, whose steps each cover as much of the map.

    Returns:
        The axes.

    >>> import eqlayer
    >>> from matplotlib.figure import Figure
    >>> from eqlayer.core import Direction, single_prism
    >>> ax = eqlayer.plot(single_prism().fields(Direction(5, -20))[0], Figure().subplots(), cell_size=100)
    >>> ax.get_images()[0].get_array().shape
    (41, 41, 4)
    """
    core.optional_package("matplotlib", "A plot needs matplotlib")
    from .report import plots

    if ramp not in RAMPS:
        raise core.InputError(f"There is no ramp {ramp!r}. Choose one of {', '.join(map(repr, RAMPS))}.")
    if not 0 < elevation <= 90:
        raise core.InputError("The sun's elevation is out of range. Give more than 0°, up to 90°.")
    with PythonRun("", "Plot", {}) as run:
        cell_size = cell_size or any_cell(grid)
        source = run.open(GridIn("Grid", "").converted(grid), {"cell_size": cell_size})
        values = core.WithoutFill(source.values)
        core.require_values(values)
        shown, cell = core.thinned(values, MAX_SIDE_CELLS)[0], source.frame.cell(*source.frame.middle)
        run.findings.warn_all(values.warnings)
        run.issue_warnings()
    own = str(getattr(grid, "attrs", {}).get("style", "")).upper()
    style = Style[own] if own in Style.__members__ else style_of(source.provenance.quantity)
    look, ax = Look(ramp, shaded), ax or core.optional_package("matplotlib.pyplot", "A plot needs matplotlib").gca()
    stretch, sun = look.stretch(style, shown), core.Sun(azimuth, elevation) if look.shades(style) else None
    plots.draw_map(ax, shown, source.frame, cell, stretch, sun)
    if colorbar:
        plots.add_colour_bar(ax.figure, stretch, source.unit, ax=ax, shrink=0.8)
    return ax
