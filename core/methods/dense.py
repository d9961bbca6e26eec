"""Silva's (1986) dense layer: one source below each valid cell."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ..errors import InputError
from ..physics.green import green_matrix
from ..runtime.progress import Progress, interruptible, span
from ..runtime.storage import EVERYTHING, MEGABYTE, each_block
from ..transformations.base import PREDICTED
from .job import Job, Method, Target
from .point_layer import choose_damping, choose_depth

MAX_CELLS = 6400
DEPTH_CELLS = 3
DOUBLET_CELLS = 0.2
MATRICES_HELD = 4


class Ridge:
    """p = D (D Aᵀ A D + λ I)⁻¹ D Aᵀ d (Silva's equation 12), factored once for every λ.

    The base level is a free, undamped unknown, so the means are taken off A's columns.
    """

    def __init__(self, matrix: np.ndarray, data: np.ndarray, progress: Progress) -> None:
        self._scaling = 1 / np.linalg.norm(matrix, axis=0)
        self._column_means, self._data_mean = matrix.mean(axis=0), data.mean()
        matrix -= self._column_means
        matrix *= self._scaling
        self._values, self._vectors = interruptible(
            lambda: linalg.eigh((matrix.T @ matrix).T, overwrite_a=True, check_finite=False, driver="evd"), progress
        )
        self._projected = self._vectors.T @ (matrix.T @ (data - self._data_mean))

    def strengths(self, damping: float) -> np.ndarray:
        # Eigenvalues below rounding error carry nothing, even at λ = 0.
        floor = 100 * np.finfo(float).eps * self._values[-1]
        return self._scaling * (self._vectors @ (self._projected / (np.abs(self._values) + max(damping, floor))))

    def base_level(self, strengths: np.ndarray) -> float:
        return float(self._data_mean - self._column_means @ strengths)


def apply(job: Job) -> None:
    _refuse_too_many_cells(job)
    data = job.data[EVERYTHING]
    valid = np.isfinite(data)
    depth = choose_depth(job, DEPTH_CELLS)
    length = DOUBLET_CELLS * min(job.cell.spacing)
    easting, northing = job.cell.offsets(*np.nonzero(valid))
    sources = (easting, northing, -depth)
    flight = (easting, northing, 0.0 if job.rise is None else job.rise[EVERYTHING][valid].astype(float))

    def matrix_of(target: Target) -> np.ndarray:
        observers = flight if target.transformation is PREDICTED else (easting, northing, 0.0)
        kernel = job.kernel(target, depth, doublet_length=length)
        return interruptible(lambda: green_matrix(kernel, observers, sources), span(job.progress, 0.9, 0.9))

    source = job.source(doublet_length=length)
    forward = interruptible(lambda: green_matrix(source, flight, sources), span(job.progress, 0, 0.1))
    ridge = Ridge(forward, data[valid].astype(float), span(job.progress, 0.1, 0.9))
    del forward
    first = matrix_of(job.targets[0])

    def maps_for(dampings: Sequence[float]) -> list[np.ndarray]:
        return [first @ ridge.strengths(damping) for damping in dampings]

    strengths = ridge.strengths(choose_damping(job, maps_for))
    for target in job.targets:
        result = np.full(job.shape, np.nan)
        result[valid] = (first if target is job.targets[0] else matrix_of(target)) @ strengths
        job.write(target, EVERYTHING, result, ridge.base_level(strengths))


def _refuse_too_many_cells(job: Job) -> None:
    count = 0
    for box in each_block(job.shape):
        count += int(np.isfinite(job.data[box]).sum())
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
