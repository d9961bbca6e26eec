"""What is refused, or warned of, before any method starts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from .errors import InputError
from .findings import Findings
from .methods import METHODS
from .methods.job import Method, Options
from .runtime.progress import Progress
from .runtime.storage import Box, Readable, each_block, sample_boxes
from .survey.grid import Survey

MIN_VALID_CELLS = 9
NOTABLE_DEGREES = 3.0
NOTABLE_STRETCH = 0.05
FEATURES = {
    "height": "use a HEIGHT raster",
    "residual": "give a RESIDUAL",
    "uncertainty": "give an UNCERTAINTY",
    "search": "search for a damping λ",
}


def check_supported(method: int, features: Sequence[str]) -> Method:
    """The method, if it exists and has all these `FEATURES`."""
    if method not in METHODS:
        raise InputError(f"There is no method {method}. Choose one of {', '.join(map(str, METHODS))}.")
    for feature in features:
        if feature not in METHODS[method].honours:
            able = " or ".join(str(index) for index, other in METHODS.items() if feature in other.honours)
            raise InputError(f"The method '{METHODS[method].name}' cannot {FEATURES[feature]}. Use method {able}.")
    return METHODS[method]


def require_values(values: Readable) -> tuple[list[Box], np.ndarray]:
    """Boxes that sample the grid, and the valid values in them."""
    samples = sample_boxes(values)
    sampled = np.concatenate([block[np.isfinite(block)] for block in (values[box] for box in samples)])
    if sampled.size < MIN_VALID_CELLS:
        raise InputError(
            f"The grid holds only {f'{sampled.size} values' if sampled.size else 'no-data'}. "
            "Check the band and the no-data value, or choose another raster."
        )
    return samples, sampled


def warn_of_ignored(method: Method, survey: Survey, options: Options, findings: Findings) -> None:
    for option in fields(options):
        if getattr(options, option.name) != option.default and option.name not in {*method.honours, "memory_budget_mb"}:
            findings.warn(f"The method '{method.name}' has no use for {option.name.upper()}, and ignores it.")
    if options.output_height is not None and survey.height is None and "output_height" in method.honours:
        findings.warn(
            "OUTPUT_HEIGHT is ignored, because the sensor's height is unknown. Give a HEIGHT raster, "
            "or continue the result by a distance."
        )
    if "region" not in method.honours:
        degrees, stretch = survey.variation()
        if degrees > NOTABLE_DEGREES or stretch > NOTABLE_STRETCH:
            findings.warn(
                f"Away from the grid's centre the field direction varies by up to {degrees:.1f}° and the cell by "
                f"{stretch:.0%}, but this method uses the centre's. The whole-grid layer (method 0) follows both."
            )


def height_range(values: Readable, height: Readable, progress: Progress) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for box in each_block(values.shape, progress):
        flown = height[box][np.isfinite(values[box])]
        if not np.isfinite(flown).all():
            raise InputError(
                "The height raster has no value at some cells that hold data. Fill or extend it, or clip the data."
            )
        low, high = min(low, flown.min(initial=math.inf)), max(high, flown.max(initial=-math.inf))
    return float(low), float(high)
