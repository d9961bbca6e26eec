"""The linear, damped layer: the best estimate under a Gaussian prior, which is Wiener's filter with gaps and heights.

    F[data] = G F[p] + correlated noise + white noise
    minimize ‖S (F⁻¹[u] + excess) - data‖²_C⁻¹ + Σ |u|² / power(k)

u is the field that a level survey would see: G p and the correlated noise together. Wiener's filter separates them. S
picks the cells that hold data, and C is the white noise. Gaps and margins make long waves converge slowly, so the
damping starts high, and falls to its value in stages. With it and the depth fixed, a map is linear in the data.

The layer is Dampney's (1969) equivalent source, inverted for the pole field as Silva (1986) proposed. At a distance r
from the survey's rim, a map has the variance

    σ²(r) = mean over the waves of  |B|² P (1 - resolution)  +  RIM_SHARE P_data |k ∇ₖT|² exp(-2 k r)

P is the pole field's power, and T the filter from the data to the map. The first part is what noise and the direction
hide. The second is for the data that are missing beyond the rim, which count as far as T changes from wave to wave.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np
from scipy import fft, ndimage

from ..assessment.spectrum import Spectrum, layer_power
from ..blas import single_threaded_blas
from ..errors import InputError
from ..findings import Findings
from ..geometry import Waves
from ..job import Job, Options, Outcome
from ..progress import nth_span, span
from ..storage import Box, Field, Readable, add_to, each_block, thinned
from ..survey.grid import Site
from ..survey.observations import Observations
from .assessment import Assessment
from .frame import Frame, Operator, improve
from .maps import Map, judge_fit, plan_map, write_maps
from .mesh import Mesh
from .tiling import Tiling

LONG_WAVE_RADIANS = 5.0  # Across the survey, the phase of the shortest wave that is too long to be measured.
STRIPES_SHARE = 0.3  # The part of the levelling errors' power that taking off the stripes leaves.
MIN_DAMPING = 1e-9
OFF_DIRECTION_SHARE = 0.003  # No direction is exact. An error of 3° leaves this much of the power to become stripes.
DAMPING_FALL = 10.0  # From one stage to the next.
STEPS_PER_STAGE = 6
LAST_STEPS = 12
Apply = Callable[[np.ndarray], np.ndarray]
RIM_SHARE = 0.03  # Calibrated on simulated surveys.
RINGS = 80
AZIMUTHS = 180
SMALL_GAP_CELLS = 5  # Narrower gaps are bridged, and are no rim.
CLIFF_CELLS = 1.0  # Where the sensor lies farther above the surface, the ground was too steep for that to follow.
NOTABLE_MISFIT_SIGMAS = 2.0
NOTABLE_MISFIT_SHARE = 0.01  # A share of the data's spread.


@dataclass(frozen=True, eq=False)
class Powers:
    """Variance densities over the data's variance, as in a `Spectrum`.

    damping: the white noise's.
    depth: of a layer that the user chose, in metres.
    """

    spectrum: Spectrum
    damping: float
    depth: float | None
    is_magnetic: bool

    @classmethod
    def of(cls, spectrum: Spectrum, is_magnetic: bool) -> Powers:
        """Return the powers that the spectrum shows."""
        return cls(spectrum, max(spectrum.damping, MIN_DAMPING), None, is_magnetic)

    @classmethod
    def chosen(cls, spectrum: Spectrum, options: Options, is_magnetic: bool, findings: Findings) -> Powers:
        """Return the powers with the user's damping and depth, or else the spectrum's, and tell which were used."""
        damping = findings.choose("damping", options.damping, spectrum.damping, "", spectrum.DAMPING_REASON)
        if findings.choose("depth", options.depth, spectrum.top_depth, "m", spectrum.TOP_REASON) > spectrum.extent:
            raise InputError(
                f"A layer {options.depth:,.0f} m down is deeper than the survey is wide, and cannot explain the data. "
                f"Give a depth near {spectrum.top_depth:.3g} m, or leave it unset."
            )
        return cls(spectrum, max(damping, MIN_DAMPING), options.depth, is_magnetic)

    def signal(self, wavenumber: np.ndarray) -> np.ndarray:
        """Return the power of the pole field, at wavenumbers in radians per metre."""
        spectrum = self.spectrum
        # Beyond the data's band the spectrum is lost in the noise, so the signal is taken to go on falling.
        within = np.minimum(wavenumber, spectrum.band_limit)
        power = spectrum.signal(within) * layer_power(wavenumber - within, spectrum.tail_depth)
        if not self.is_magnetic:
            # A survey holds too few of its longest waves to measure them. Taken as strong, they carry the field on
            # beyond the rim, where it would otherwise fall back to its mean. A reduction would amplify that guess.
            power = power * (1 + LONG_WAVE_RADIANS**2 / (1 + (wavenumber * spectrum.extent) ** 2))
        if self.depth is not None:
            # The long waves keep their power, and a deeper layer has less of the others.
            shorter = np.maximum(wavenumber - spectrum.band_limit / 10, 0)
            power = power * layer_power(shorter, self.depth - spectrum.top_depth)
        return power / spectrum.data_spread**2

    def correlated_noise(self, waves: Waves, site: Site) -> np.ndarray | float:
        """Return the power of what a reduction would amplify: errors of direction, and what is left of the stripes."""
        if not self.is_magnetic:
            return 0.0
        misdirected = OFF_DIRECTION_SHARE * self.signal(waves.radial) * (1 - abs(site.directions[0].vector[2])) ** 2
        return misdirected + STRIPES_SHARE * self.spectrum.levelling_noise(waves) / self.spectrum.data_spread**2


def fit_cells(
    frame: Frame, operator: Operator, data: np.ndarray, powers: Powers, averaged: int
) -> tuple[np.ndarray, float]:
    """Return the spectrum of p, and the base level, in the data's unit.

    data: in the frame's shape, with NaN off the survey.
    averaged: how many of the survey's cells make one of these.
    """
    known = np.isfinite(data).astype(np.float32)
    wavenumber = frame.waves.radial
    # Where the shortest wave still holds signal, a kink in the power there would carry a sharp anomaly's ringing out
    # to the rim. Elsewhere the true wavenumber serves better, since it smooths alike in all directions.
    if not powers.is_magnetic and powers.signal(np.array(math.pi / frame.site.cell.size)) > powers.damping:
        wavenumber = np.sqrt(np.add(*frame.waves.spline_curvatures))
    signal, correlated = powers.signal(wavenumber), powers.correlated_noise(frame.waves, frame.site)
    power, to_pole = _expected(signal, operator.response, correlated, powers)
    from_pole = to_pole.conj()

    def transposed(field: np.ndarray) -> np.ndarray:
        spectrum = fft.rfft2(field)
        return spectrum + from_pole * operator.excess_transposed(field) if operator.varies else spectrum

    def normal(spectrum: np.ndarray) -> np.ndarray:
        field = fft.irfft2(spectrum, frame.shape)
        return transposed(known * (operator.with_excess(field, to_pole * spectrum) if operator.varies else field))

    level = float(np.nanmean(data))
    target = transposed(np.nan_to_num(data - np.float32(level)) / np.float32(powers.spectrum.data_spread))
    # A block mean has less of the noise, but its own errors of aliasing and of height take that place.
    solution = _solve(normal, target, power, powers.damping * averaged)
    solution *= np.float32(powers.spectrum.data_spread)
    return to_pole * solution, level + float(solution[0, 0].real) / math.prod(frame.shape)


def _expected(
    signal: np.ndarray, response: np.ndarray, correlated: np.ndarray | float, powers: Powers
) -> tuple[np.ndarray, np.ndarray]:
    """Return by wavenumber the power of u, and the filter from u to p."""
    power = signal * np.abs(response) ** 2 + correlated + 1e-6 * powers.damping
    to_pole = response.conj() * (signal / power).astype(np.float32)
    power[0, 0], to_pole[0, 0] = power.max(), 0  # The mean is the base level.
    return power.astype(np.float32), to_pole


def _solve(normal: Apply, target: np.ndarray, power: np.ndarray, white: float) -> np.ndarray:
    """Return the spectrum of u."""
    solution, left, before = np.zeros_like(target), target.copy(), np.float32(0)
    stages = max(math.ceil(math.log(float(power.max()) / white, DAMPING_FALL)), 1)
    for stage in range(stages):
        damping = np.float32(white * DAMPING_FALL ** (stages - 1 - stage)) / power
        left += (before - damping) * solution
        steps = STEPS_PER_STAGE if stage < stages - 1 else LAST_STEPS
        with nth_span(stage, stages):
            improve(
                solution,
                left,
                normal,
                damping,
                partial(np.multiply, 1 / (1 + damping)),
                steps,
            )
        before = damping
    return solution


def variance_by_distance(wanted: Map, observations: Observations, powers: Powers, metres: np.ndarray) -> np.ndarray:
    """Return the map's variance in its unit squared, at these distances from the rim."""
    site, source = observations.survey.site, observations.source()
    cell = site.cell
    least, greatest = 1 / powers.spectrum.extent, 4.5 / min(cell.spacing)
    rings, step = np.linspace(math.log(least), math.log(greatest), RINGS, retstep=True)
    wavenumber, azimuth = np.exp(rings)[:, None], (np.arange(AZIMUTHS) + 0.5) * math.pi / AZIMUTHS
    east, north = wavenumber * np.sin(azimuth), wavenumber * np.cos(azimuth)
    per_row, per_column = (east * x + north * y for x, y in (cell.row_step, cell.column_step))
    waves = Waves(per_row, per_column, cell)
    is_held = np.maximum(np.abs(per_row), np.abs(per_column)) <= math.pi
    share = is_held * wavenumber**2 * step * cell.area / (2 * math.pi * AZIMUTHS)

    lift = 0.0 if wanted.level is None else max(wanted.level - observations.relief / 2, -wanted.below)
    fade = wanted.fade(waves.radial) if wanted.fade else 1
    to_map = fade * wanted.kernel_at(site).lifted(lift).response(waves, source)
    to_data, signal = source.response(waves, source), powers.signal(waves.radial)
    power = signal * np.abs(to_data) ** 2 + powers.correlated_noise(waves, site) + powers.damping
    hidden = np.abs(to_map) ** 2 * signal * (1 - signal * np.abs(to_data) ** 2 / power)
    changes = np.gradient(to_map * to_data.conj() * signal / power, step, math.pi / AZIMUTHS)
    # No wave can lose more than all its power.
    missing = np.minimum(RIM_SHARE * power * (np.abs(changes) ** 2).sum(axis=0), np.abs(to_map) ** 2 * signal)
    # A reduction is fitted without the strong long waves that may lie beyond the rim, but errs by part of them.
    missing *= np.sqrt(replace(powers, is_magnetic=False).signal(waves.radial) / (signal + 1e-300))
    by_ring = np.sum(share * missing, axis=1)
    return powers.spectrum.data_spread**2 * (np.sum(share * hidden) + by_ring @ np.exp(-2 * wavenumber * metres))


def standard_deviation(wanted: Map, observations: Observations, powers: Powers, data: Readable) -> Field:
    """Return the map's standard deviation in its own unit, for a survey that has these `data`."""
    sample, step = thinned(data)
    inside = np.pad(~ndimage.grey_opening(np.isnan(sample), SMALL_GAP_CELLS), 1)
    distance = ndimage.distance_transform_edt(inside, np.multiply(observations.cell.spacing, step))[1:-1, 1:-1]
    metres = np.linspace(0, 1, 100) ** 2 * distance.max()
    spread = np.sqrt(np.interp(distance, metres, variance_by_distance(wanted, observations, powers, metres)))
    return lambda box: ndimage.map_coordinates(spread, np.mgrid[box] / step, order=1, mode="nearest")


@single_threaded_blas()
def apply(job: Job) -> Outcome:
    """Fit the layer to the job's observations, write its maps, and return what was found."""
    observations, findings = job.observations, Findings()
    with span(0, 0.1):
        assessed = Assessment(job, seeks_lines=True)
    powers = Powers.chosen(assessed.spectrum, job.options, observations.magnetic, findings)
    maps = [plan_map(output, job, assessed, findings, is_denoised=True) for output in job.maps]
    gains = [output.transformation.level_gain or 0 for output in job.maps]
    *stores, predicted = (job.workspace.zeros(observations.shape) for _ in range(len(maps) + 1))
    tiling = Tiling(partial(_fit_tile, assessed, powers, maps, gains), len(maps), job.workspace)
    with span(0.1, 0.95):
        tiling.add_fields(assessed.meshes, [partial(add_to, one) for one in (*stores, predicted)])
    with span(0.95, 1):
        write_maps(job, stores, predicted)
    for output, wanted in zip(job.maps, maps):
        if output.uncertainty is not None:
            spread = standard_deviation(wanted, observations, powers, assessed.meshes[0].data)
            for box in each_block(observations.shape):
                output.uncertainty[box] = np.where(np.isnan(observations.data[box]), np.nan, spread(box))

    findings.include(assessed.findings)
    misfit, spectrum = judge_fit(assessed, predicted, findings), assessed.spectrum
    is_set = job.options.damping is not None or job.options.depth is not None
    if is_set and misfit > NOTABLE_MISFIT_SIGMAS * spectrum.noise + NOTABLE_MISFIT_SHARE * spectrum.data_spread:
        findings.warn(
            f"The layer does not fit the data: the RMS misfit is {misfit:.3g} against noise of "
            f"{spectrum.noise:.3g}. Look at the residual, or leave DAMPING and DEPTH unset."
        )
    return Outcome(findings, misfit, spectrum.lines is None, spectrum=spectrum)


def _fit_tile(
    assessed: Assessment, powers: Powers, maps: list[Map], gains: list[float], mesh: Mesh, box: Box
) -> list[np.ndarray]:
    """Return the maps on a box of a mesh, each with its share in `gains` of the base level, and the predicted data."""
    observations, data = assessed.observations, mesh.data[box]
    height = None if mesh.height is None else np.where(np.isnan(data), np.nan, mesh.height[box])
    frame = Frame(data.shape, partial(assessed.site_on, mesh, box), observations.source, height)
    # Without a direction, p is the measured field itself, and only the maps have to allow for the relief.
    operator = Operator(frame, is_bent=observations.magnetic)
    field, level = fit_cells(frame, operator, frame.padded(data), powers, mesh.coarsening.cells)
    predicted, strength = operator.field(field)[frame.inner] + np.float32(level), field
    others = [wanted for wanted in maps if not wanted.is_measured_field(frame)]
    if others and frame.relief and not observations.magnetic:
        if frame.stand_off() < CLIFF_CELLS:
            strength = frame.relief.strength(field)
        else:  # The surface passes far under the sensor, and the field there cannot be told without the relief.
            smooth = frame.padded(np.where(np.isnan(data), np.nan, predicted))
            with span(0, 0):
                strength, level = fit_cells(frame, Operator(frame), smooth, powers, 1)
    fields = [
        wanted.on(frame, strength) + np.float32(gain * level) if wanted in others else predicted.copy()
        for wanted, gain in zip(maps, gains)
    ]
    return [*fields, predicted]
