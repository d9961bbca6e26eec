"""From a fitted layer to the maps that are wanted: map = B p, on a level or on a surface that follows the flight."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np
from scipy import ndimage

from ..assessment.spectrum import Spectrum
from ..errors import InputError
from ..findings import DATA_UNIT, Findings
from ..job import Job, Output
from ..numerics.stencils import local_means
from ..physics.green import Kernel
from ..progress import reporting
from ..storage import Readable, blocks, each_block
from ..survey.grid import Site
from .assessment import Assessment
from .frame import Frame, KernelAt, Operator
from .relief import SMOOTHING_CELLS, continued_to_level

MAX_DESCENT_DEPTHS = 0.7  # Over high ground, how far a level map may sink below the sensor.
NOTABLE_DESCENT_DEPTHS = 1.6
IMPOSSIBLE_DESCENT_DEPTHS = 5.0
NOTABLE_SLOPE = 0.7  # A pole map suffers from this rise over run on, which is 35°.
NOTABLE_STEEP_SHARE = 0.002  # A warning is given where more of the survey is that steep.
LOST_SHARE = 0.5  # A share of the data's spread. A map that leaves out more draws a warning.


@dataclass(frozen=True)
class Map:
    """A field to compute from the layer.

    kernel_at: gives a column of B at any site.
    is_draped: the map lies at each cell's own sensor.
    level: on an uneven flight, the metres above the lowest sensor of a level map. Its kernel leaves that height out.
    below: the most by which the map lies below the sensor, in metres.
    fade: for a map that amplifies short waves, a filter by wavenumber that drops those which the data lack.
    """

    kernel_at: KernelAt
    is_draped: bool = False
    level: float | None = None
    below: float = 0.0
    fade: Callable[[np.ndarray], np.ndarray] | None = None

    def is_measured_field(self, frame: Frame) -> bool:
        """Return whether it is the data's own field, at their own sensors."""
        return self.is_draped and not self.fade and self.kernel_at(frame.site) == frame.source_at(frame.site)

    def on(self, frame: Frame, strength: np.ndarray) -> np.ndarray:
        """Return the map on a frame's tile, from the spectrum of the layer's strength."""
        fade = np.float32(1) if self.fade is None else self.fade(frame.waves.radial).astype(np.float32)
        if self.level is None or frame.surface is None:
            return Operator(frame, self.kernel_at, self.is_draped).field(fade * strength)[frame.inner]
        distance = np.float32(self.level) - frame.surface
        too_deep = np.maximum(np.float32(-self.below) - distance, 0)
        distance += ndimage.gaussian_filter(too_deep, SMOOTHING_CELLS, mode="wrap")
        # Unequal distances make short waves of their own, so the fade comes last.
        strength = fade * continued_to_level(strength, distance, frame.waves.radial)
        return Operator(frame, self.kernel_at, is_draped=False, is_bent=False).field(strength)[frame.inner]


def plan_map(output: Output, job: Job, assessed: Assessment, findings: Findings, *, is_denoised: bool) -> Map:
    """Return what the layer must compute for an output. Refuse, or warn of, one that lies too far below the sensor.

    is_denoised: the layer already lacks the waves that are lost in the noise.
    """
    observations, transformation, depth = job.observations, output.transformation, 0.0
    if transformation.as_contrast:
        depth = findings.choose("depth", job.options.depth, assessed.spectrum.top_depth, "m", Spectrum.TOP_REASON)

    def kernel_at(site: Site) -> Kernel:
        return output.kernel(observations.layer(depth, site))

    def without_lift(site: Site) -> Kernel:
        return replace(kernel_at(site), lift=0.0)

    lift, relief = kernel_at(observations.survey.site).lift, observations.relief
    # A top that the user gives is level, unless the flight varies by more than its depth.
    has_level_top = transformation.as_contrast and job.options.depth is not None and relief <= depth
    if relief and transformation.as_contrast:
        findings.notes.append(f"Depths are measured down from the {'lowest ' if has_level_top else ''}sensor.")
    if relief and not output.draped and (transformation.on_output_level or has_level_top):
        wanted = Map(without_lift, level=lift, below=max(relief - lift, 0))
    else:
        wanted = Map(kernel_at, output.draped, below=max(-lift, 0))
    if wanted.below < 1e-3 * observations.cell.size:
        is_derivative = len(kernel_at(observations.survey.site).axes) > len(observations.source().axes)
        if is_derivative and not is_denoised:
            # Past the data's band the networks leave a faint pattern of their own, which a derivative would show.
            return replace(wanted, fade=partial(_within_band, assessed.spectrum))
        return wanted

    spectrum, descent = assessed.spectrum, max(-lift, 0)
    top = spectrum.top_depth
    if descent > IMPOSSIBLE_DESCENT_DEPTHS * max(top, job.options.depth or 0) or depth > spectrum.extent:
        raise InputError(
            f"The result would lie {descent:,.0f} m below the sensor, far inside the sources, which begin about "
            f"{top:.3g} m down. Choose a higher level."
        )
    if descent > NOTABLE_DESCENT_DEPTHS * top:
        findings.warn(
            f"The result lies {descent:.4g} m below the sensor, but the sources seem to begin {top:.3g} m down. "
            "Expect ringing around the shallowest ones, or choose a smaller depth."
        )
    deepest = descent + max(MAX_DESCENT_DEPTHS * top, relief if relief <= top or has_level_top else 0)
    if wanted.below > 1.01 * deepest:
        findings.warn(
            f"The level lies up to {wanted.below:.4g} m below the sensor, inside the high ground. "
            f"There the map follows the ground, {deepest:.3g} m below the sensor. Choose a higher level."
        )
    below = min(wanted.below, deepest)

    def fade(wavenumber: np.ndarray) -> np.ndarray:
        # Noise, and sources that are shallower than the map, would swamp it.
        is_clean = is_denoised and not relief
        share = spectrum.main_share(wavenumber) * (1 if is_clean else spectrum.signal_share(wavenumber, 1))
        return share ** min(below / top, 1)

    if relief and wanted.level is None:
        # The relief's series does not hold below the surface, so the layer sinks as if the ground were level.
        return Map(without_lift, output.draped, fade=lambda wavenumber: _sunk(fade(wavenumber), wavenumber * below))
    return replace(wanted, below=below, fade=fade)


def _within_band(spectrum: Spectrum, wavenumber: np.ndarray) -> np.ndarray:
    """Return Wiener's filter, faded out before the waves that alternate from cell to cell."""
    nyquists = np.minimum(wavenumber * spectrum.cell.size / math.pi, 1)
    return spectrum.signal_share(wavenumber, 1) * (1 - nyquists**6) ** 2


def _sunk(share: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """Return share x exp(exponent), which is finite though either may leave the range of single precision."""
    return np.exp(np.minimum(np.log(share.astype(float) + 1e-300) + exponent, 30))


def write_maps(job: Job, maps: Sequence[Readable], predicted: Readable) -> None:
    """Write the job's outputs. Cells that were set aside as spikes or seams get a value too."""
    stores = {**dict(zip(job.maps, maps)), **dict.fromkeys(job.predicted, predicted)}
    for box in reporting(blocks(predicted.shape)):
        missing = np.isnan(job.observations.data[box])
        for output, store in stores.items():
            output.write(box, np.where(missing, np.float32(np.nan), store[box]), job.observations.base_level)


def judge_fit(assessed: Assessment, predicted: Readable, findings: Findings) -> float:
    """Tell of the RMS misfit in the data's unit, and return it. Warn if the map leaves much out, or of steep ground."""
    mesh, sums = assessed.meshes[0], np.zeros(4)
    for box in each_block(mesh.shape):
        data = mesh.data[box]
        known = np.isfinite(data)
        values, left = data[known].astype(float), (data - predicted[box])[known].astype(float)
        sums += values.size, values.sum(), values @ values, left @ left
    mean, square, misfit = sums[1:] / sums[0]
    if misfit > LOST_SHARE**2 * (square - mean**2) > 0:
        findings.warn(
            f"The result is strongly smoothed: {min(misfit / (square - mean**2), 1):.0%} of the grid's variance "
            "looks like noise, or like sources shallower than one cell, and is left out. Use a grid with cells finer "
            "than its anomalies, or the flight lines. Otherwise read the map as the regional field alone."
        )
    if mesh.height is not None:
        slopes = np.concatenate([_slopes(mesh.height[box], mesh.cell.spacing) for box in assessed.observations.samples])
        if (steep := np.count_nonzero(slopes > NOTABLE_SLOPE) / max(len(slopes), 1)) > NOTABLE_STEEP_SHARE:
            findings.warn(
                f"About {steep:.1%} of the flight surface is steeper than 35°. The layer follows it only roughly, so "
                "the map is less accurate. Check that the heights are elevations, in metres."
            )
    return findings.measure("misfit", math.sqrt(misfit), DATA_UNIT, "RMS of observed minus predicted")


def _slopes(height: np.ndarray, spacing: tuple[float, float]) -> np.ndarray:
    """Return the rise over run wherever it is known, without the wobble from one line to the next."""
    (smooth,) = local_means([height], (SMOOTHING_CELLS,) * 2, ndimage.gaussian_filter)
    return np.hypot(*np.gradient(smooth, *spacing))[ndimage.minimum_filter(np.isfinite(height), 3)]
