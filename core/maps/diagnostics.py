"""Checks on a survey and on its reduction: spectrum, depths, average profiles and filter responses.

depth = -½ d(log power) / dk        (Spector and Grant 1970)
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..assessment.periodogram import Bins, Periodogram
from ..assessment.spectrum import Sensitivity
from ..findings import Findings
from ..fitting import make_maps
from ..geometry import Cell, Waves
from ..job import Options, Target
from ..methods import window
from ..methods.window import WindowOperator
from ..progress import Progress, span, takes_progress
from ..run import search_damping
from ..storage import Preview, thinned
from ..survey.grid import Survey
from ..survey.observations import Observations, observe_grid
from ..transformations import reduction_to_pole

RINGS = 64
SEGMENTS = {"deep": (0.0, 0.15), "intermediate": (0.15, 0.45), "shallow": (0.45, 1.0)}
RESPONSE_SAMPLES = 129

Curve = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class SpectralDepth:
    """A straight part of the log spectrum, whose slope is -2 x depth (Spector and Grant 1970)."""

    name: str
    depth: float
    line: Curve


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """`spectrum` is variance density by radians per metre. `profiles` are means by metres, before and after reduction.

    The responses are in dB, by north and east wavenumbers from -`nyquist` to `nyquist`.
    """

    spectrum: Curve
    depths: list[SpectralDepth]
    noise: float
    profiles: dict[str, tuple[Curve, Curve]]
    reduced: np.ndarray
    theoretical_response: np.ndarray
    operator_response: np.ndarray
    nyquist: float


@takes_progress
def diagnose(
    survey: Survey,
    *,
    damping: float | None = None,
    options: Options | None = None,
    findings: Findings | None = None,
    progress: Progress | None = None,
) -> Diagnostics:
    """Check a survey, and its reduction to the pole by the whole-grid layer.

    Args:
        survey, options, progress: As in `transform`.
        damping: The λ of the window operator whose response is given, as on a level survey. Unset: searched.
        findings: Takes what was chosen, and any warnings.

    Returns:
        The radial `spectrum`, the spectral `depths` in metres, the `noise` in nT, average `profiles`, the `reduced`
        map, and the `theoretical_response` and `operator_response` in dB.

    >>> from eqlayer import core
    >>> scene, field = core.single_prism(), core.Direction(25, -20)
    >>> anomaly, truth = scene.fields(field, noise=0.1)
    >>> survey = core.Survey(anomaly, core.Site(scene.cell, field))
    >>> round(float(core.diagnose(survey).theoretical_response.max()))  # 1 / sin²(25°)
    15
    """
    findings = findings or Findings()
    observations = observe_grid(survey, True)
    survey, reduced = observations.survey, Preview(survey.shape)
    targets = [Target(reduction_to_pole(), reduced)]
    with span(0, 0.1):
        searched = search_damping(replace(survey, height=None, site_at=None))
    with span(0.1, 0.9):
        noise = make_maps(observations, targets, options, findings, wants_spectrum=True).noise
    damping = findings.choose("operator_damping", damping, searched.best, "", "Lawal and Osazuwa's search")
    spectrum, sensitivity = _radial_spectrum(observations)
    depths = _depths(spectrum, sensitivity, noise**2)
    for found in depths:
        findings.measure(f"{found.name}_depth", found.depth, "m", "half the slope of the log spectrum")
    cell, declination = observations.cell.scaled(reduced.step, reduced.step), survey.site.directions[0].declination
    before = thinned(survey.known_values)[0]
    profiles = {
        name: (average_profile(before, cell, azimuth), average_profile(reduced.values, cell, azimuth))
        for name, azimuth in (("along", declination), ("across", declination + 90))
    }
    theoretical, operator, nyquist = filter_responses(observations, damping)
    findings.measure("theoretical_peak", theoretical.max(), "dB", "the Fourier filter's greatest gain")
    findings.measure("operator_peak", operator.max(), "dB", "the window operator's greatest gain")
    return Diagnostics(spectrum, depths, noise, profiles, reduced.values, theoretical, operator, nyquist)


def average_profile(values: np.ndarray, cell: Cell, azimuth: float) -> Curve:
    """Return metres along an `azimuth`, and there the mean of all profiles less the map's (Mantovani and Shukowsky)."""
    valid = np.isfinite(values)
    east, north = cell.offsets(*np.nonzero(valid))
    distance = east * math.sin(math.radians(azimuth)) + north * math.cos(math.radians(azimuth))
    bins = Bins(np.rint((distance - distance.min()) / max(cell.spacing)).astype(int))
    full = bins.counts >= bins.counts.max() / 4  # A corner's few cells average nothing out.
    return bins.mean(distance - distance.min())[full], bins.mean(values[valid] - values[valid].mean())[full]


def filter_responses(observations: Observations, damping: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the gains in dB of the exact filter and of the window operator, as in Leão and Silva's figure 1.

    Both are by north and east wavenumber. The third result is the greatest of those, in radians per metre.
    """
    layer, options = window.doublet_layer(observations, window.DEPTH_CELLS * max(observations.cell.spacing)), Options()
    inversion = WindowOperator(layer.source, observations.cell, layer.depth, options.window_size, options.layer_size)
    weights = inversion.weights(reduction_to_pole().kernel(layer), damping)
    nyquist = math.pi / max(observations.cell.spacing)
    north, east = np.meshgrid(*[np.linspace(-nyquist, nyquist, RESPONSE_SAMPLES)] * 2, indexing="ij")
    per_row, per_column = (
        east * step[0] + north * step[1] for step in (observations.cell.row_step, observations.cell.column_step)
    )
    waves = Waves(per_row, per_column, observations.cell)
    rows, columns = (
        np.exp(1j * step[..., None] * np.arange(size))
        for step, size in zip((waves.per_row, waves.per_column), weights.shape)
    )
    operator = np.abs(np.einsum("nei,ij,nej->ne", rows, weights, columns, optimize=True))
    exact = 1 / np.maximum(np.abs(observations.source().response(waves, observations.source())), 1e-4)
    exact[waves.radial == 0] = 1
    return 20 * np.log10(exact), 20 * np.log10(operator + 1e-10), nyquist


def _radial_spectrum(observations: Observations) -> tuple[Curve, np.ndarray]:
    periodogram = Periodogram([observations.data[sample] for sample in observations.samples], observations.cell)
    wavenumber, nyquist = periodogram.waves.radial, math.pi / max(observations.cell.spacing)
    longest = 2 * math.pi / periodogram.extent
    rings = Bins(
        np.where((longest <= wavenumber) & (wavenumber < nyquist), wavenumber / nyquist * RINGS, -1).astype(int)
    )
    power = rings.mean(periodogram.power) / rings.mean(periodogram.gradient_gain)
    return (rings.mean(wavenumber), power), rings.mean(Sensitivity(observations)(periodogram.waves))


def _depths(spectrum: Curve, sensitivity: np.ndarray, noise_variance: float) -> list[SpectralDepth]:
    """Return a depth for each of the `SEGMENTS` of the spectrum above the noise, where its slope falls."""
    wavenumber, power = spectrum
    above = int(np.argmin(np.append(power > 5 * noise_variance, False)))
    depths = []
    for name, (start, stop) in SEGMENTS.items():
        part = slice(int(start * above), math.ceil(stop * above))
        if len(wavenumber[part]) >= 3:
            slope, intercept = np.polyfit(
                wavenumber[part], np.log((power[part] - noise_variance) / sensitivity[part]), 1
            )
            ends = wavenumber[part][[0, -1]]
            line = ends, np.exp(intercept + slope * ends) * sensitivity[part].mean()
            depths += [SpectralDepth(name, float(-slope / 2), line)] if slope < 0 else []
    return depths
