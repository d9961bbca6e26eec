"""The standard deviation of a map from the linear layer, by the distance r from the survey's rim.

    σ²(r) = mean over the waves of  |B|² S (1 - resolution)  +  RIM_SHARE S_data |k ∇ₖT|² exp(-2 k r)

S is the pole field's power, and T the filter from the data to the map. The first part is what noise and the direction
hide. The second is for the data that are missing beyond the rim, which count as far as T changes from wave to wave.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...geometry import Waves
from ...runtime.storage import Field, Readable
from ...runtime.summaries import thinned
from ...survey.observations import Observations
from ..maps import Map
from .powers import Powers

RIM_SHARE = 0.03  # Calibrated on simulated surveys.
RINGS = 80
AZIMUTHS = 180
SMALL_GAP_CELLS = 5  # Narrower gaps are bridged, and are no rim.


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
