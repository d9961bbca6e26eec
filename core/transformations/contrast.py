"""Maps whose base level is unknown: contrast = value - the median of the map's outer frame."""

from __future__ import annotations

import numpy as np

from ..runtime.progress import reporting, span
from ..runtime.storage import Readable, Writable, blocks
from ..runtime.summaries import thinned


def write_contrast(values: Readable, sink: Writable) -> None:
    """Write the values less their background to the sink, block by block."""
    with span(0, 0.4):
        background = _background(values)
    with span(0.4, 1):
        for box in reporting(blocks(values.shape)):
            sink[box] = values[box] - background


def _background(values: Readable) -> float:
    """The median of the map's outer frame: a body that fills the middle does not shift it."""
    sample, _ = thinned(values)
    frame = sample.copy()
    rows, columns = (max(1, size // 8) for size in sample.shape)
    frame[rows:-rows, columns:-columns] = np.nan
    outer, every = frame[np.isfinite(frame)], sample[np.isfinite(sample)]
    return float(np.median(outer if outer.size > every.size / 10 else every)) if every.size else 0.0
