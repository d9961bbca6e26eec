"""Each anomaly's region above its own half maximum, as Leão and Silva (1989) outline their rock units.

region = the cells joined to a peak where map / peak ≥ ½
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..bodies import Body
from ..errors import InputError
from ..findings import DATA_UNIT, Findings
from ..progress import Progress, report, takes_progress
from ..storage import EVERYTHING, Box, Readable
from ..survey.no_data import NoDataAsNaN
from ..survey.observations import require_values

MAX_CELLS = 50_000_000
AUTOMATIC_PEAK_SHARE = 0.1
HALO_CELLS = 4  # A halo lies this near to stronger values of the other sign.
HALO_RATIO = 3.0  # The least ratio of those stronger values to the halo's peak.
FIRST_REACH_CELLS = 16


@dataclass(frozen=True, eq=False)
class Anomaly:
    """Within `box`, `share` is the map over the peak, and at least 0.5 in this anomaly's cells only."""

    peak: float
    box: Box
    share: np.ndarray

    @property
    def window(self) -> Box:
        """The released name of `box`."""
        return self.box


@takes_progress
def find_anomalies(
    grid: Readable,
    *,
    least_peak: float | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> Iterator[Anomaly]:
    """Find each anomaly's region above its own half maximum, measured from 0.

    A peak whose half-maximum region reaches a stronger one is a shoulder of that, and gets no outline.
    Unless `least_peak` is given, nor does the halo of opposite sign that surrounds a body of limited depth.

    Args:
        grid: A magnetization map.
        least_peak: The weakest peak to keep, in the map's unit. Unset: a tenth of the strongest.
        findings: Takes what was chosen, and any warnings.
        progress: Called with the fraction done. Raise from it to cancel.

    Returns:
        Positive anomalies, then negative ones, strongest first. Each has its `peak`, the slices of its `box`, and in
        that box the map's `share` of the peak.

    >>> import numpy as np
    >>> from eqlayer import core
    >>> values = np.zeros((20, 20))
    >>> values[5:9, 6:12] = 2
    >>> [(one.peak, int(np.sum(one.share >= 0.5))) for one in core.find_anomalies(values)]
    [(2.0, 24)]
    """
    if grid.shape[0] * grid.shape[1] > MAX_CELLS:
        raise InputError(f"Outlines take at most {MAX_CELLS:,} cells, and the map has more. Clip it into parts.")
    require_values(grid)
    findings, grid = findings or Findings(), NoDataAsNaN(grid)
    values = grid[EVERYTHING].astype(np.float32)
    findings.warn_all(grid.warnings)
    # The top ten-thousandth is left out, so that a spike does not set the limit.
    automatic = AUTOMATIC_PEAK_SHARE * float(np.quantile(np.abs(values[np.isfinite(values)]), 0.9999))
    drop_halos = least_peak is None
    least_peak = findings.choose("least_peak", least_peak, automatic, DATA_UNIT, "a tenth of the strongest")
    for sign, done in ((1, 0), (-1, 0.5)):
        signed = np.nan_to_num(sign * values, nan=0.0)
        peaks = np.flatnonzero((signed >= least_peak) & (signed > 0) & (signed == ndimage.maximum_filter(signed, 3)))
        taken = np.zeros(signed.shape, bool)
        for index, peak in enumerate(peaks[np.argsort(-signed.ravel()[peaks], kind="stable")]):
            if taken.flat[peak]:
                continue
            report(done + index / len(peaks) / 2)
            found = _region(signed, taken, *divmod(int(peak), signed.shape[1]))
            if found and not (drop_halos and _is_halo(signed[found[0]], found[1], signed.flat[peak])):
                box, inside = found
                share = signed[box] / signed.flat[peak]
                share[~inside & (share >= 0.5)] = 0.49
                yield Anomaly(sign * float(signed.flat[peak]), box, share)


def anomaly_of(body: Body, shape: tuple[int, ...]) -> Anomaly | None:
    """The region of a body, in the form that `find_anomalies` gives.

    Args:
        body: From the findings of a run with remanence.
        shape: The survey's.

    Returns:
        Its largest connected part, with its strength as the `peak`. None where it lies beyond the grid.

    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> survey = core.Survey(scene.fields(field, core.Direction(-40, 60))[0], core.Site(scene.cell, field))
    >>> result = core.transform(survey, core.reduction_to_pole())
    >>> [cut.start < 20 < cut.stop for cut in core.anomaly_of(result.findings.bodies[0], survey.shape).box]
    [True, True]
    """
    box = body.box(shape)
    share = body.share(box)
    if not np.any(share > 0.5):
        return None
    labels, _ = ndimage.label(share >= 0.5)
    largest = 1 + np.bincount(labels.ravel())[1:].argmax()
    return Anomaly(body.strength, box, np.where(labels == largest, share, np.minimum(share, 0.49)))


def _is_halo(signed: np.ndarray, inside: np.ndarray, peak: float) -> bool:
    return bool(signed[ndimage.maximum_filter(inside, 2 * HALO_CELLS + 1)].min() < -HALO_RATIO * peak)


def _region(signed: np.ndarray, taken: np.ndarray, row: int, column: int) -> tuple[Box, np.ndarray] | None:
    """Search ever wider until the region closes or meets a stronger anomaly. Marks what it visits as `taken`."""
    reach, height = FIRST_REACH_CELLS, signed[row, column]
    while True:
        rows, columns = (slice(max(at - reach, 0), at + reach + 1) for at in (row, column))
        labels, _ = ndimage.label(signed[rows, columns] >= height / 2)
        inside = labels == labels[row - rows.start, column - columns.start]
        shoulder = bool(np.any(taken[rows, columns] & inside) or signed[rows, columns][inside].max() > height)
        sides = (
            (inside[0], rows.start > 0),
            (inside[-1], rows.stop < signed.shape[0]),
            (inside[:, 0], columns.start > 0),
            (inside[:, -1], columns.stop < signed.shape[1]),
        )
        if shoulder or not any(side.any() and more for side, more in sides):
            taken[rows, columns] |= inside
            return None if shoulder else ((rows, columns), inside)
        reach *= 2
