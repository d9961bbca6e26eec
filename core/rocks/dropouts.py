"""Close the narrow gaps of a smooth map by minimum curvature: the filled cells minimize Σ (∇² map)².

Every gap puts short waves into a local spectrum. A dropout in one cell of twenty can take a third off a depth.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, cg

from ..numerics.differences import laplacian
from ..numerics.padding import fill_gaps
from ..runtime.progress import cancellable
from ..runtime.storage import Readable, blocks, with_halo

CLOSING_CELLS = 5  # Narrower gaps are closed.
STEPS = 60


def write_closed(values: Readable, closed: np.ndarray) -> None:
    """Write the values to `closed`, with their narrow gaps filled. Wider ones stay NaN."""
    for box in cancellable(blocks(values.shape, (256, 256))):
        wide, inner = with_halo(box, 2 * CLOSING_CELLS, values.shape)
        block = values[wide]
        missing = np.isnan(block)
        if missing.any() and not missing.all():
            narrow = missing & ~ndimage.grey_opening(missing, CLOSING_CELLS)
            block = _filled(block, narrow) if narrow.any() else block
        closed[box] = block[inner]


def _filled(block: np.ndarray, narrow: np.ndarray) -> np.ndarray:
    result = np.where(narrow, fill_gaps(block.astype(float)), block)
    counts = np.isfinite(laplacian(result))

    def bending(values: np.ndarray) -> np.ndarray:
        return np.asarray(ndimage.laplace(np.where(counts, laplacian(values), 0), mode="constant"))[narrow]

    def of_change(change: np.ndarray) -> np.ndarray:
        values = np.zeros(block.shape)
        values[narrow] = change.ravel()
        # The small share keeps the first guess where no curvature reaches, as in a corner.
        return bending(values) + 1e-4 * change.ravel()

    count = int(narrow.sum())
    result[narrow] -= cg(
        LinearOperator((count, count), of_change, dtype=float), bending(result), atol=0, maxiter=STEPS
    )[0]
    return result
