"""The total magnetization direction of one anomaly.

The learned prior gives the pole field of the body, which is outlined for it. The anomaly is linear in the direction m:

    F[anomaly] = Θ_f Θ_m F[pole field]
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..errors import InputError
from ..findings import Findings
from ..geometry import DOWN, EAST, NORTH, Direction, Waves
from ..job import Options
from ..known_body import KnownBody
from ..numerics.padding import fill_gaps, pad
from ..run import transform
from ..runtime.progress import Progress, cancel_check, silent, span
from ..runtime.storage import EVERYTHING, Box
from ..survey.fill import without_fill
from ..survey.grid import Site, Survey
from ..survey.observations import require_values
from ..transformations.pole import reduction_to_pole

MAX_CELLS = 2**22
ANOMALY_GRADIENT_SHARE = 0.15  # A share of the greatest gradient, at which the anomaly ends.
BLUR_CELLS = 2.0  # Shorter waves are mostly noise and gridding.
POOR_DEGREES = 15.0  # A greater spread draws a warning.
POOR_MISFIT_SHARE = 0.5  # A greater misfit, over the anomaly's RMS, draws a warning.


@dataclass(frozen=True)
class DirectionEstimate:
    """`spread` is in degrees; `misfit` is the RMS of what other directions explain, over the anomaly's RMS."""

    direction: Direction
    spread: float
    misfit: float


def estimate_magnetization_direction(
    survey: Survey, *, options: Options | None = None, findings: Findings | None = None, progress: Progress = silent
) -> DirectionEstimate:
    """Estimate the total magnetization direction of one anomaly.

    Args:
        survey: It should hold the anomaly whole, with some ground around it. Of several, the steepest is taken.
        options: Of these, the memory budget counts.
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
    findings = findings or Findings()
    if math.prod(survey.shape) > MAX_CELLS:
        raise InputError(f"The area has more than {MAX_CELLS:,} cells. Give an extent around one anomaly.")
    if not np.ptp(require_values(survey.values)[1]):
        raise InputError("The area is constant, so it shows no direction. Give an extent around an anomaly.")
    values = without_fill(survey.values, cancel_check(progress))[EVERYTHING]
    rows, columns = box = _around_anomaly(values)
    ring = np.column_stack([np.repeat([rows.start, rows.stop], 2), [columns.start, *[columns.stop] * 2, columns.start]])
    budget = (options or Options()).memory_budget_mb
    outlined = Options(memory_budget_mb=budget, known_bodies=(KnownBody([[ring - 0.5]]),))
    result = transform(survey, reduction_to_pole(), options=outlined, progress=span(progress, 0, 0.95))
    (body,) = (body for body in result.findings.bodies if body.drawn)
    findings.warn_all(result.findings.warnings)
    findings.notes.append(f"The body lies at {survey.place(body.row, body.column)}.")
    direction, misfit = _fitted(values, result.values, survey.local(body.row, body.column), box)
    estimate = DirectionEstimate(direction, body.error, misfit)
    _report(estimate, findings)
    progress(1)
    return estimate


def _fitted(anomaly: np.ndarray, pole: np.ndarray, site: Site, box: Box) -> tuple[Direction, float]:
    """Return the one direction in which a pole field's sources best give the anomaly, and the share that it leaves.

    Both are compared within the box, by their vertical derivatives under a blur, which leaves out the regional field.
    """
    (of_anomaly, inner, _), (of_pole, _, _) = (pad(fill_gaps(grid.astype(np.float32))) for grid in (anomaly, pole))
    waves, known = Waves.of(of_pole.shape, site.cell), np.isfinite(anomaly[box])
    band = waves.radial * np.exp(-((waves.radial * BLUR_CELLS * site.cell.size) ** 2) / 2)

    def seen(spectrum: np.ndarray) -> np.ndarray:
        return fft.irfft2(spectrum * band, of_pole.shape)[inner][box][known].astype(float)

    along_field = fft.rfft2(of_pole) * waves.direction_factor(site.directions[0].vector)
    design = np.column_stack([seen(along_field * waves.direction_factor(axis)) for axis in (EAST, NORTH, DOWN)])
    target = seen(fft.rfft2(of_anomaly))
    vector = np.linalg.lstsq(design, target, rcond=None)[0]
    return Direction.of(*vector), float(np.std(target - design @ vector) / np.std(target))


def _report(estimate: DirectionEstimate, findings: Findings) -> None:
    reason = "the one that fits the anomaly best, given its pole field"
    findings.measure("mag_inclination", estimate.direction.inclination, "°", reason)
    findings.measure("mag_declination", estimate.direction.declination, "°", reason)
    findings.measure("direction_spread", estimate.spread, "°", "nine times in ten, the truth is within twice this")
    findings.measure("relative_misfit", estimate.misfit, "", "what other directions explain, over the anomaly's RMS")
    if estimate.spread > POOR_DEGREES or estimate.misfit > POOR_MISFIT_SHARE:
        findings.warn(
            f"The direction is poorly determined: it may be off by {min(2 * estimate.spread, 180):.0f}°, and "
            f"{estimate.misfit:.0%} of the anomaly needs other directions. Choose an extent that holds one compact "
            "anomaly, whole, with some ground around it; or see the BODIES of a pole map, which parts them."
        )


def _around_anomaly(values: np.ndarray) -> Box:
    gradient = ndimage.gaussian_gradient_magnitude(fill_gaps(values.astype(float)), 2.0, mode="nearest")
    labels, _ = ndimage.label(ndimage.maximum_filter(gradient, 5) > ANOMALY_GRADIENT_SHARE * gradient.max())
    anomaly = ndimage.find_objects(labels)[labels.flat[gradient.argmax()] - 1]
    return anomaly
