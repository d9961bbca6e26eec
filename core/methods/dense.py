"""Silva's (1986) dense layer: one source below each valid cell.

    p = D (D Aᵀ A D + λ I)⁻¹ D Aᵀ d        map = B p

D scales the columns of A to unit length.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..job import Job, Method, Outcome, Output
from ..physics.green import green_matrix
from ..progress import interruptible, span
from ..storage import EVERYTHING, MEGABYTE, Readable, each_block
from .point_layer import TRIED, choose_damping, choose_depth

MAX_CELLS = 6400
DEPTH_CELLS = 3
DOUBLET_CELLS = 0.2  # The distance between the two poles of a source.
MATRICES_HELD = 4


class Ridge:
    """p = D (D Aᵀ A D + λ I)⁻¹ D Aᵀ d (Silva's equation 12), factored once for every λ.

    The base level is a free, undamped unknown, so the means are taken off A's columns.
    """

    def __init__(self, matrix: np.ndarray, data: np.ndarray) -> None:
        self._scaling = 1 / np.linalg.norm(matrix, axis=0)
        self._column_means, self._data_mean = matrix.mean(axis=0), data.mean()
        matrix -= self._column_means
        matrix *= self._scaling
        self._values, self._vectors = interruptible(
            lambda: linalg.eigh((matrix.T @ matrix).T, overwrite_a=True, check_finite=False, driver="evd")
        )
        self._projected = self._vectors.T @ (matrix.T @ (data - self._data_mean))

    def strengths(self, damping: float) -> np.ndarray:
        """Return p, the strength of each source, for this λ."""
        # Eigenvalues below rounding error carry nothing, even at λ = 0.
        floor = 100 * np.finfo(float).eps * self._values[-1]
        return self._scaling * (self._vectors @ (self._projected / (np.abs(self._values) + max(damping, floor))))

    def base_level(self, strengths: np.ndarray) -> float:
        """Return the constant that is fitted beside these strengths, in the data's unit."""
        return float(self._data_mean - self._column_means @ strengths)


def apply(job: Job) -> Outcome:
    """Fit the dense layer, write the job's maps, and return the depth and the damping as findings."""
    observations, given = job.observations, job.options.damping
    _refuse_too_many_cells(observations.data)
    data, height = observations.data[EVERYTHING], observations.height
    valid = np.isfinite(data)
    depth, findings = choose_depth(observations, job.outputs, job.options.depth, DEPTH_CELLS)
    layer = observations.layer(depth, doublet_length=DOUBLET_CELLS * min(observations.cell.spacing))
    easting, northing = observations.cell.offsets(*np.nonzero(valid))
    sources = (easting, northing, -depth)
    flight = (easting, northing, 0.0 if height is None else height[EVERYTHING][valid].astype(float))

    with span(0, 0.1):
        forward = interruptible(lambda: green_matrix(layer.source, flight, sources))
    with span(0.1, 0.9):
        ridge = Ridge(forward, data[valid].astype(float))
    del forward
    dampings = TRIED if given is None else (given,)
    strengths = [ridge.strengths(damping) for damping in dampings]

    def for_each_damping(output: Output) -> list[np.ndarray]:
        observers = flight if output.is_predicted else (easting, northing, 0.0)
        with span(0, 0):
            matrix = interruptible(lambda: green_matrix(output.kernel(layer), observers, sources))
        return [matrix @ one for one in strengths]

    trials = {output: for_each_damping(output) for output in job.outputs}
    damping, search = choose_damping(given, lambda: trials[job.maps[0]])
    findings.include(search)
    best = dampings.index(damping)
    for output in job.outputs:
        result = np.full(observations.shape, np.nan)
        result[valid] = trials[output][best]
        output.write(EVERYTHING, result, observations.base_level + ridge.base_level(strengths[best]))
    return Outcome(findings)


def _refuse_too_many_cells(data: Readable) -> None:
    count = 0
    for box in each_block(data.shape):
        count += int(np.isfinite(data[box]).sum())
        if count > MAX_CELLS:
            raise InputError(
                f"The dense layer takes at most {MAX_CELLS:,} valid cells. This grid has {count:,} or more, and "
                f"would need over {MATRICES_HELD * 8 * count**2 / MEGABYTE:,.0f} MB. "
                "Use the whole-grid layer (method 0) or the window operator (method 1), which take any size."
            )


METHOD = Method(
    "Dense equivalent layer",
    apply,
    frozenset({"damping", "depth", "height", "output_height", "residual", "search"}),
    in_space=True,
)
