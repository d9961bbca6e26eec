"""Moving-window Euler deconvolution (Thompson 1982; Reid and others 1990).

In each window, least squares solve for the source (x₀, y₀, z₀) and an offset A in

    (x - x₀) ∂T/∂x + (y - y₀) ∂T/∂y + (z - z₀) ∂T/∂z = A - N T.

For an index N > 0, A is N times the base level. At N = 0 this is Reid's modified form for contacts.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..errors import InputError
from ..findings import Findings
from ..fitting import KEPT_SHARE, make_maps
from ..geometry import Cell
from ..job import Options, Target
from ..progress import Progress, in_threads, reporting, span, takes_progress
from ..storage import MEGABYTE, Box, Store, Workspace, blocks, grown, read_padded, thinned
from ..survey.grid import Survey
from ..survey.observations import observe_grid
from ..transformations import continuation
from .edges import GRADIENT

SOLUTION = np.dtype([(name, float) for name in ("row", "column", "depth", "depth_error", "index", "base_level")])
BATCH_ELEMENTS = 2**19
MIN_CURVATURE_SHARE = 0.5  # Of the greatest nearby. Windows on an anomaly's flanks have less, and scatter widely.
MIN_GRADIENT_SHARE = 0.01  # A share of the greatest on the map.
NOISE_CURVATURE_SHARE = 0.5  # A share of the noise per cell. Noise alone could make less curvature.
STRIKE_ENERGY_SHARE = 2e-3  # A direction with less of the gradient's energy is a strike, along which the place is free.
MIN_ESTIMATED_INDEX = -0.5
MAX_ESTIMATED_INDEX = 3.5
MAX_WINDOW_SIZE = 101


@dataclass(frozen=True)
class EulerSettings:
    """The settings of Euler deconvolution.

    Args:
        index: The structural index. Unset, it is estimated in each window.
        window_size: In cells.
        depth_tolerance: The greatest standard error of a depth that is kept, over that depth.
    """

    index: float | None = None
    window_size: int = 11
    depth_tolerance: float = 0.1

    def __post_init__(self) -> None:
        if not 3 <= self.window_size <= MAX_WINDOW_SIZE:
            raise InputError(f"The window size is out of range. Give 3 to {MAX_WINDOW_SIZE} cells.")


@takes_progress
def euler_solutions(
    survey: Survey,
    settings: EulerSettings,
    *,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> np.ndarray:
    """Locate sources by Euler deconvolution. The field and its gradient come from one whole-grid layer.

    Args:
        survey, options, progress: As in `transform`.
        settings: The index, the window and the tolerance.
        findings: Takes what was chosen, and any warnings.

    Returns:
        Records of `row` and `column` in cells, `depth` and `depth_error` in metres, `index` and `base_level`.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> scene = core.single_prism()
    >>> values = 1e8 * core.dipole(core.Direction(60)).at(*scene.coordinates, 400)
    >>> found = core.euler_solutions(core.Survey(values, core.Site(scene.cell)), core.EulerSettings(index=3))
    >>> round(float(np.median(found["depth"])), -1)
    400.0
    """
    options, findings = options or Options(), findings or Findings()
    if settings.window_size > min(survey.shape):
        raise InputError("The window is larger than the grid. Give a smaller window size.")
    with Workspace(KEPT_SHARE * options.memory_budget_mb * MEGABYTE) as workspace:
        fields = [workspace.zeros(survey.shape) for _ in range(4)]
        targets = list(map(Target, (*GRADIENT, continuation(0)), fields))
        with span(0, 0.7):
            noise = make_maps(observe_grid(survey, False), targets, options, findings).noise
        sample = np.array([thinned(field)[0] for field in fields[:3]])
        strongest = float(np.nanquantile(np.linalg.norm(sample, axis=0), 0.999))
        min_curvature = NOISE_CURVATURE_SHARE * noise / survey.site.cell.size
        work = partial(_solve_box, survey, settings, fields, (MIN_GRADIENT_SHARE * strongest, min_curvature))
        with span(0.7, 1):
            solutions = np.concatenate(in_threads(work, blocks(survey.shape, (256, 512))))
    findings.notes.append(f"{len(solutions):,} solutions passed the tests of curvature and depth error.")
    if not len(solutions):
        findings.warn("No solution was accepted. Try another index, a larger window or a looser depth tolerance.")
    return solutions


def _solve_box(
    survey: Survey,
    settings: EulerSettings,
    fields: list[Store],
    thresholds: tuple[float, float],
    box: Box,
) -> np.ndarray:
    """Return the accepted solutions of the windows centred in a box.

    `thresholds` are the least gradient and curvature.
    """
    size, half = settings.window_size, settings.window_size // 2
    border = 2 * half + 1
    values = np.array([read_padded(field, grown(box, border, border)) for field in fields], float)
    cell = survey.local(*((axis.start + axis.stop - 1) / 2 for axis in box)).cell
    chosen = np.zeros(values.shape[1:], bool)
    chosen[border:-border, border:-border] = _promising(values, size, thresholds)[border:-border, border:-border]
    rows, columns = np.nonzero(chosen)
    windows = sliding_window_view(values, (1, size, size))[:, :, :, 0]
    solutions = [np.empty(0, SOLUTION)]
    step = max(1, BATCH_ELEMENTS // (4 * size**2))
    for start in reporting(range(0, len(rows), step)):
        at = rows[start : start + step], columns[start : start + step]
        found, accepted = _solve_windows(windows[:, at[0] - half, at[1] - half].reshape(4, -1, size**2), cell, settings)
        found["row"] += at[0] - border + box[0].start
        found["column"] += at[1] - border + box[1].start
        solutions.append(found[accepted])
    return np.concatenate(solutions)


def _promising(values: np.ndarray, size: int, thresholds: tuple[float, float]) -> np.ndarray:
    """Full windows over strong curvature (Fairhead and others 1994), taken of the total gradient.

    The field's own curvature vanishes right over a contact, and shifts with the field's direction.
    """
    total = np.nan_to_num(np.linalg.norm(values[:3], axis=0))
    curvature = -ndimage.gaussian_laplace(total, 1.0)
    whole = ndimage.minimum_filter(np.isfinite(values[3]), size)
    curvature[~whole] = 0
    return (
        whole
        & (total > thresholds[0])
        & (curvature > thresholds[1])
        & (curvature > MIN_CURVATURE_SHARE * ndimage.maximum_filter(curvature, size))
    )


def _solve_windows(windows: np.ndarray, cell: Cell, settings: EulerSettings) -> tuple[np.ndarray, np.ndarray]:
    """Solutions relative to each window's middle, and which to accept. `windows` is (field, window, cell)."""
    size = settings.window_size
    east, north = (offset.ravel() for offset in cell.offsets(*(np.indices((size, size)) - size // 2)))
    means = windows.mean(axis=2)
    wanted = east * windows[0] + north * windows[1]
    mean_wanted = wanted.mean(axis=1)
    # Taking the means off eliminates the offset.
    columns, wanted = (windows - means[..., None]).transpose(1, 0, 2), wanted - mean_wanted[:, None]
    columns[:, 3] /= -cell.size
    if settings.index is not None:
        wanted, columns = wanted - settings.index * cell.size * columns[:, 3], columns[:, :3]
    normal = columns @ columns.transpose(0, 2, 1)
    _pin_along_strike(normal)
    count = normal.shape[1]
    normal += (1e-12 * np.trace(normal, axis1=1, axis2=2) + 1e-100)[:, None, None] * np.eye(count)
    inverse = np.linalg.inv(normal)
    unknowns = (inverse @ (columns @ wanted[..., None]))[..., 0]
    misfit = wanted - np.einsum("wu,wuc->wc", unknowns, columns)
    variance = np.sum(misfit**2, axis=1) / (size**2 - count - 1)

    found: np.ndarray = np.empty(len(unknowns), SOLUTION)
    found["row"], found["column"] = cell.places(*unknowns[:, :2].T)
    found["depth"], found["depth_error"] = unknowns[:, 2], np.sqrt(variance * inverse[:, 2, 2])
    index = found["index"] = unknowns[:, 3] / cell.size if settings.index is None else settings.index
    offset = mean_wanted + index * means[3] - np.einsum("wu,uw->w", unknowns[:, :3], means[:3])
    # A contact's field has no base level; its offset is given in that place.
    found["base_level"] = offset / np.where(np.abs(found["index"]) < 0.25, 1, found["index"])
    accepted = (
        (found["depth_error"] < settings.depth_tolerance * found["depth"])
        & (np.maximum(np.abs(found["row"]), np.abs(found["column"])) <= size / 2)
        & ((index >= MIN_ESTIMATED_INDEX) & (index <= MAX_ESTIMATED_INDEX) | (settings.index is not None))
    )
    return found, accepted


def _pin_along_strike(normal: np.ndarray) -> None:
    """Change the normal equations in place, so that over a dyke or a contact the solution lies abreast of the
    window.
    """
    energies, axes = np.linalg.eigh(normal[:, :2, :2])
    strike = axes[:, :, 0]
    pull = np.where(energies[:, 0] < STRIKE_ENERGY_SHARE * energies[:, 1], energies[:, 1], 0)
    normal[:, :2, :2] += pull[:, None, None] * strike[:, :, None] * strike[:, None, :]
