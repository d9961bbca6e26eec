"""Edge maps and the standard set of maps, from the three derivatives of one fit.

horizontal gradient H = √(Tₓ² + T_y²)        total gradient = √(H² + T_z²)        tilt = atan(T_z / H)
automatic gain control = T_z / the RMS of T_z around it
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np

from ..errors import InputError
from ..findings import Findings
from ..fitting import KEPT_SHARE
from ..geometry import DOWN
from ..job import Options, Target
from ..numerics.stencils import blur
from ..progress import Progress, reporting, span, streamed, takes_progress
from ..rocks.maps import RockTarget
from ..run import transform_into
from ..storage import MEGABYTE, Box, Readable, Store, Workspace, Writable, blocks, thinned, with_halo
from ..survey.grid import Survey
from ..survey.provenance import Need
from ..transformations import AXES, Transformation, derivative

GRADIENT = tuple(derivative(direction) for direction in ("east", "north", "down"))
GAIN_WINDOW_CELLS = 25
MIN_GAIN_WINDOW_CELLS = 3
LEAST_RMS_SHARE = 1e-3  # A share of the whole map's RMS. Flat ground would otherwise show its rounding errors.


@dataclass(frozen=True)
class EdgeMap:
    """`combine` takes the derivatives east, north and down."""

    name: str
    combine: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    is_angle: bool = False
    has_gain_control: bool = False

    @property
    def need(self) -> Need:
        """What it wants of its input. The total gradient hardly depends on the field's direction."""
        return Need.FIELD if self.name == "total gradient" else Need.CENTRED

    def unit_for(self, data_unit: str) -> str:
        """Return the map's unit, for data in this one."""
        return "°" if self.is_angle else "" if self.has_gain_control else GRADIENT[0].unit_for(data_unit)


# Saved models hold positions in this table, so only append.
EDGE_MAPS = (
    EdgeMap("tilt angle", lambda east, north, down: np.degrees(np.arctan2(down, np.hypot(east, north))), True),
    EdgeMap("total gradient", lambda east, north, down: np.hypot(np.hypot(east, north), down)),
    EdgeMap("horizontal gradient", lambda east, north, down: np.hypot(east, north)),
    EdgeMap("automatic gain control", lambda east, north, down: down, has_gain_control=True),
)


@takes_progress
def edge_map_into(
    survey: Survey,
    kind: EdgeMap,
    sink: Writable,
    *,
    gain_window: float | None = None,
    method: int = 0,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Compute an edge map from the three derivatives of one fit.

    Args:
        survey, method, options, progress: As in `transform`.
        kind: One of `EDGE_MAPS`: the tilt angle in degrees, the total or horizontal gradient per metre, or the vertical
            derivative over its own local RMS.
        gain_window: For that last, the width in metres over which the RMS is taken. Unset: 25 cells.
        sink: Takes the map, as a `Target`'s does.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The findings.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene, tilt = core.single_prism(), np.empty((41, 41))
    >>> survey = core.Survey(scene.fields(core.Direction(90))[1], core.Site(scene.cell))
    >>> findings = core.edge_map_into(survey, core.EDGE_MAPS[0], tilt)
    >>> round(float(tilt[20, 20]))
    90
    """
    options, findings = options or Options(), findings or Findings()
    if gain_window is not None and not kind.has_gain_control:
        findings.warn("GAIN_WINDOW is ignored, because only automatic gain control has one.")
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        fit = partial(fields_in, workspace, survey, method=method, options=options, findings=findings)
        if kind.has_gain_control:
            window = _gain_window(survey, gain_window, findings)
            with span(0, 0.9):
                (down,) = fit(GRADIENT[2:])
            with span(0.9, 1):
                gain_control_into(down, window, sink)
            return findings
        with span(0, 0.95):
            parts = fit(GRADIENT)
        with span(0.95, 1):
            for box in reporting(blocks(survey.shape)):
                sink[box] = kind.combine(*(part[box] for part in parts))
    return findings


def _gain_window(survey: Survey, given: float | None, findings: Findings) -> tuple[float, float]:
    """Return the window's width in rows and in columns, from the metres `given` or else the usual number of cells."""
    cell = survey.site.cell
    metres = findings.choose("gain_window", given, GAIN_WINDOW_CELLS * cell.size, "m", f"{GAIN_WINDOW_CELLS} cells")
    least = MIN_GAIN_WINDOW_CELLS * max(cell.spacing)
    if given is not None and not metres >= least:
        raise InputError(f"The gain window is under {MIN_GAIN_WINDOW_CELLS} cells. Give at least {least:.4g} m.")
    rows, columns = (min(metres / step, size) for step, size in zip(cell.spacing, survey.shape))
    return rows, columns


def fields_in(workspace: Workspace, survey: Survey, maps: Sequence[Transformation], **more: Any) -> list[Store]:
    """Return several maps from one fit, as grids of the workspace in the survey's shape. `more` goes to the fit."""
    stores = [workspace.zeros(survey.shape) for _ in maps]
    transform_into(survey, list(map(Target, maps, stores)), share_damping=True, **more)
    return stores


def gain_control_into(values: Readable, window: tuple[float, float], sink: Writable) -> None:
    """Write the result, which has no unit, to the sink.

    window: its width in rows and in columns. The weights are a bell, since a box would leave its own outline.
    """
    widths = [size / math.sqrt(12) for size in window]
    rms = math.sqrt(np.mean(np.nan_to_num(thinned(values)[0].astype(float)) ** 2))
    for box in reporting(blocks(values.shape)):
        wide, inner = with_halo(box, math.ceil(3 * max(widths)) + 3, values.shape)
        block = values[wide].astype(float)
        power, weight = (
            blur(part, widths, periodic=False)[inner] for part in (np.nan_to_num(block) ** 2, np.isfinite(block))
        )
        local = np.sqrt(np.abs(power) / np.maximum(weight, 1e-9) + (LEAST_RMS_SHARE * rms) ** 2)
        sink[box] = block[inner] / np.maximum(local, np.finfo(np.float32).tiny)


def _of_the_pole_map(direction: str) -> Transformation:
    return Transformation(
        f"derivative {direction} at the pole",
        "nT/m",
        lambda layer: replace(layer.source, axes=(AXES[direction], DOWN, DOWN)),
        level_gain=0.0,
    )


POLE_GRADIENT = tuple(map(_of_the_pole_map, ("east", "north", "down")))
VERTICAL_DERIVATIVE = EdgeMap("vertical derivative", lambda east, north, down: down)


@takes_progress
def map_suite_into(
    survey: Survey,
    targets: Sequence[Target],
    edge_maps: Mapping[EdgeMap, Writable],
    *,
    options: Options | None = None,
    rocks: RockTarget | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> Findings:
    """Compute magnetic maps, and edge maps of the field at the pole, from one whole-grid layer.

    Args:
        survey, options, progress: As in `transform`.
        targets: Maps that need the directions, such as `reduction_to_pole()`.
        edge_maps: A sink for `VERTICAL_DERIVATIVE`, or for any of the first three `EDGE_MAPS`.
        rocks: As in `transform_into`.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The findings.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> survey, (pole, tilt) = core.Survey(scene.fields(field)[0], core.Site(scene.cell, field)), np.empty((2, 41, 41))
    >>> findings = core.map_suite_into(survey, [core.Target(core.reduction_to_pole(), pole)], {core.EDGE_MAPS[0]: tilt})
    >>> bool(tilt[20, 20] > 85)  # over the middle of the body
    True
    """
    options, findings = options or Options(), findings or Findings()
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        parts = [workspace.zeros(survey.shape) for _ in POLE_GRADIENT if edge_maps]
        wanted = [*targets, *map(Target, POLE_GRADIENT, parts)]
        with span(0, 0.95):
            transform_into(survey, wanted, options=options, rocks=rocks, findings=findings)

        def write(box: Box) -> None:
            gradient = [part[box] for part in parts]
            for kind, sink in edge_maps.items():
                sink[box] = kind.combine(*gradient)

        list(streamed(write, blocks(survey.shape), 0.95, 1))
    return findings
