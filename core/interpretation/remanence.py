"""The total magnetization direction of an anomaly, as the one whose layer is most nearly non-negative.

After Reis, Oliveira Jr. and Barbosa (2020): a layer of dipoles along the true direction needs no negative
moments, so that is the direction in which a non-negative layer fits best.

    minimize ‖A(direction) p - d‖² + Σ wᵢ pᵢ over the moments p ≥ 0, and then over the direction
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, ndimage, optimize

from ..errors import InputError
from ..findings import Findings
from ..geometry import DOWN, EAST, NORTH, Direction
from ..methods.job import Options
from ..physics.green import Kernel, green_matrix
from ..run import transform
from ..runtime.blas import single_threaded_blas
from ..runtime.progress import Progress, silent, span
from ..runtime.storage import EVERYTHING, Box
from ..spectral.padding import fill_gaps
from ..survey.fill import without_fill
from ..survey.grid import Survey
from ..survey.observations import require_values
from ..transformations.continuation import continuation

MAX_CELLS = 2**22
DATA_SIDE, LAYER_SIDE, COARSE_LAYER_SIDE = 36, 18, 11
TRIAL_DIRECTIONS = 80
# The anomaly ends where its gradient falls below this share of the greatest; the fit reaches this much farther.
ANOMALY_GRADIENT, SURROUNDINGS = 0.15, 0.3
UPWARD_SPACINGS = 1.0
DEPTH_FACTORS = (0.6, 0.8, 1.0, 1.25, 1.55, 1.9, 2.4)
DEPTH_SLACK = 1.5
# A uniform layer gives almost no field, so adding one would make any layer positive. An L1 penalty prevents that.
# A wrong direction needs long tails, so the weights grow with the distance from the centre.
L1_WEIGHT = 2e-3
CENTRE_WEIGHT = 0.1
PROBE_DEGREES = 8.0
# The direction is as uncertain as the turn that adds the best fit's own squared misfit again.
MIN_MISFIT = 0.003
POOR_DEGREES, POOR_MISFIT = 10.0, 0.1


@dataclass(frozen=True)
class DirectionEstimate:
    """`spread` is in degrees; `misfit` is the RMS misfit over the anomaly's RMS."""

    direction: Direction
    spread: float
    misfit: float


class _PositiveLayer:
    """The misfit of a non-negative layer in any direction, from three matrices: A is linear in the direction."""

    def __init__(self, field: Direction, observers: tuple, data: np.ndarray, sources: tuple) -> None:
        parts = np.array(
            [green_matrix(Kernel((field.vector, axis)), observers, sources) for axis in (EAST, NORTH, DOWN)]
        )
        parts -= parts.mean(axis=1, keepdims=True)  # The base level is free.
        self._parts = parts / np.linalg.norm(parts, axis=1).mean()
        remoteness = sum((axis - axis.mean()) ** 2 for axis in sources[:2])
        self._l1_weights = L1_WEIGHT * (CENTRE_WEIGHT + remoteness / np.mean(remoteness))
        self._data = (data - data.mean()) / np.linalg.norm(data - data.mean())

    def fit(self, vector: np.ndarray) -> tuple[float, float]:
        """The cost, which is the squared misfit plus a little of the total moment, and the misfit."""
        matrix = np.tensordot(vector / np.linalg.norm(vector), self._parts, 1)
        root = linalg.cholesky(matrix.T @ matrix + 1e-7 * np.eye(matrix.shape[1]))
        wanted = linalg.solve_triangular(root, matrix.T @ self._data - self._l1_weights / 2, trans="T")
        moments = optimize.nnls(root, wanted, maxiter=30 * len(root))[0]
        misfit = float(np.linalg.norm(matrix @ moments - self._data))
        return misfit**2 + float(self._l1_weights @ moments), misfit

    def cost(self, vector: np.ndarray) -> float:
        return self.fit(vector)[0]


@single_threaded_blas()
def estimate_magnetization_direction(
    survey: Survey, *, options: Options | None = None, findings: Findings | None = None, progress: Progress = silent
) -> DirectionEstimate:
    """Estimate the total magnetization direction of one anomaly.

    Args:
        survey: It should hold one anomaly, whole, and little else.
        options: For the whole-grid layer that first continues the field upward, such as the flight lines.
        findings: Takes what was chosen, and any warnings.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        The `direction`, its `spread` in degrees, and the RMS `misfit` over the anomaly's RMS.

    >>> from eqlayer import core
    >>> scene, field, remanent = core.single_prism(), core.Direction(25, -20), core.Direction(-40, 60)
    >>> survey = core.Survey(scene.fields(field, remanent)[0], core.Site(scene.cell, field))
    >>> core.estimate_magnetization_direction(survey).direction.angle_to(remanent) < 5
    True
    """
    findings, field, cell = findings or Findings(), survey.site.directions[0], survey.site.cell
    if math.prod(survey.shape) > MAX_CELLS:
        raise InputError(f"The area has more than {MAX_CELLS:,} cells. Give an extent around one anomaly.")
    readings = without_fill(survey.values, span(progress, 0, 0))
    survey = replace(survey, values=readings)
    if not np.ptp(require_values(survey.values)[1]):
        raise InputError("The area is constant, so it shows no direction. Give an extent around an anomaly.")
    box = _around_anomaly(readings[EVERYTHING])
    findings.warn_all(readings.warnings)
    lengths = [(axis.stop - axis.start) * step for axis, step in zip(box, cell.spacing)]
    spacing = math.sqrt(lengths[0] * lengths[1]) / LAYER_SIDE
    # Higher up, a layer of few sources can follow the field, and the noise is gone.
    upward = UPWARD_SPACINGS * spacing
    continued = transform(
        replace(survey, site_at=None), continuation(upward), options=options, progress=span(progress, 0, 0.2)
    )
    findings.chosen.update((name, found) for name, found in continued.findings.chosen.items() if "line_" in name)
    findings.warn_all(continued.findings.warnings)
    rows, columns = (np.rint(axis).astype(int) for axis in _lattice(box, lengths, DATA_SIDE))
    valid = np.isfinite(continued.values[rows, columns])
    observers, data = (
        (*cell.offsets(rows[valid], columns[valid]), 0.0),
        continued.values[rows, columns][valid].astype(float),
    )

    def layer(side: int, depth: float) -> _PositiveLayer:
        return _PositiveLayer(field, observers, data, (*cell.offsets(*_lattice(box, lengths, side)), -depth))

    depth = upward + max(continued.findings.chosen["depth"].value, 0.5 * spacing)
    coarse = layer(COARSE_LAYER_SIDE, depth)
    trials = sorted(_even_directions(), key=coarse.cost)
    starts = [trials[0], *[trial for trial in trials if trial @ trials[0] < 0.7][:2]]
    fine = layer(LAYER_SIDE, depth)
    best = min((_refined(coarse, start, 0.2, span(progress, 0.2, 0.3)) for start in starts), key=fine.cost)
    for step, report in ((0.1, span(progress, 0.3, 0.6)), (0.04, span(progress, 0.6, 0.9))):
        best = _refined(fine, best, step, report)
        fits = []
        for factor in DEPTH_FACTORS:
            report(1)
            candidate = layer(LAYER_SIDE, factor * depth)
            fits.append((candidate.fit(best)[1], candidate))
        # The deepest layer that fits about as well as any: a shallow one is positive in many directions.
        min_misfit = math.hypot(min(misfit for misfit, _ in fits), MIN_MISFIT / 3)
        fine = [candidate for misfit, candidate in fits if misfit <= DEPTH_SLACK * min_misfit][-1]
    return _judged(fine, _refined(fine, best, 0.03, span(progress, 0.9, 1)), findings)


def _judged(layer: _PositiveLayer, best: np.ndarray, findings: Findings) -> DirectionEstimate:
    (cost, misfit), (first, second) = layer.fit(best), linalg.null_space(best[None]).T
    turns = [math.cos(angle) * first + math.sin(angle) * second for angle in np.arange(8) * math.pi / 4]
    increase = min(layer.cost(best + math.tan(math.radians(PROBE_DEGREES)) * turn) for turn in turns) - cost
    spread = min(180.0, PROBE_DEGREES * math.hypot(misfit, MIN_MISFIT) / math.sqrt(max(increase, 1e-12)))
    direction, reason = Direction.of(*best), "the direction in which a non-negative layer fits best"
    findings.record("mag_inclination", direction.inclination, "°", reason)
    findings.record("mag_declination", direction.declination, "°", reason)
    findings.record("direction_spread", spread, "°", "the turn that doubles the squared misfit")
    findings.record("relative_misfit", misfit, "", "the RMS misfit over the anomaly's RMS")
    if spread > POOR_DEGREES or misfit > POOR_MISFIT:
        findings.warn(
            f"The direction is poorly determined: it may be off by {spread:.0f}°, and {misfit:.0%} of the anomaly is "
            "unexplained. Choose an extent that holds one compact anomaly, whole, and little else."
        )
    return DirectionEstimate(direction, spread, misfit)


def _refined(layer: _PositiveLayer, start: np.ndarray, step: float, progress: Progress) -> np.ndarray:
    sideways = linalg.null_space(start[None])
    calls = [0]

    def cost(turn: np.ndarray) -> float:
        calls[0] += 1
        progress(min(calls[0] / 60, 1))
        return layer.cost(start + sideways @ turn)

    simplex = [[0, 0], [step, 0], [0, step]]
    options = {"initial_simplex": simplex, "xatol": 0.004, "fatol": 1.0, "maxfev": 80}
    vector = start + sideways @ optimize.minimize(cost, [0, 0], method="Nelder-Mead", options=options).x
    return np.asarray(vector / np.linalg.norm(vector))


def _even_directions() -> np.ndarray:
    """Unit vectors on a Fibonacci spiral."""
    index = np.arange(TRIAL_DIRECTIONS) + 0.5
    down, turn = 1 - 2 * index / TRIAL_DIRECTIONS, np.pi * (3 - math.sqrt(5)) * index
    return np.column_stack([np.sqrt(1 - down**2) * np.cos(turn), np.sqrt(1 - down**2) * np.sin(turn), down])


def _around_anomaly(values: np.ndarray) -> Box:
    gradient = ndimage.gaussian_gradient_magnitude(fill_gaps(values.astype(float)), 2.0, mode="nearest")
    labels, _ = ndimage.label(ndimage.maximum_filter(gradient, 5) > ANOMALY_GRADIENT * gradient.max())
    anomaly = ndimage.find_objects(labels)[labels.flat[gradient.argmax()] - 1]
    reach = int(SURROUNDINGS * math.sqrt(math.prod(axis.stop - axis.start for axis in anomaly)))
    rows, columns = (
        slice(max(axis.start - reach, 0), min(axis.stop + reach, size)) for axis, size in zip(anomaly, values.shape)
    )
    return rows, columns


def _lattice(box: Box, lengths: list[float], side: int) -> list[np.ndarray]:
    """The rows and columns of about side² places, evenly spaced on the ground."""
    spacing = math.sqrt(lengths[0] * lengths[1]) / side
    axes = [np.linspace(cut.start, cut.stop - 1, max(2, round(length / spacing))) for cut, length in zip(box, lengths)]
    return [axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]
