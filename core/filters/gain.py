"""Automatic gain control, which shows weak anomalies like strong ones: result = value / the RMS of those around it."""

from __future__ import annotations

import math

import numpy as np

from ..numerics.blur import blur
from ..runtime.progress import reporting
from ..runtime.storage import Readable, Writable, blocks, with_halo
from ..runtime.summaries import thinned

LEAST_RMS_SHARE = 1e-3  # A share of the whole map's RMS. Flat ground would otherwise show its rounding errors.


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
