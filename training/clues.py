"""What the model is told of a survey: its data, and pictures that follow from them without any learning.

`core/layer/learned/clues.py` is the same in numpy, and explains each clue.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn.functional import avg_pool2d

from core.layer.learned.clues import (
    BLOCK_CELLS,
    DETAIL_GAIN,
    FILL_CELLS,
    FILL_FALL,
    FIRST_DAMPING,
    SPLIT_CELLS,
    TAPER_NYQUISTS,
    VECTOR_DAMPING,
)

from .waves import Waves, damped_inverse, direction_factor, masked_mean


class Survey(NamedTuple):
    """A batch of surveys as a user gives them, each in a periodic frame.

    data, mask: the anomaly, and 1 where it is known.
    field, magnetization: unit vectors. The field points down, at a declination of 0° to 45°.
    aspect: the cells' width over their height, of shape (scenes, 1, 1).
    seeks_remanence: 1 where bodies that nobody outlined may have directions of their own, in the same shape.
    outlined, held: 1 within the polygons of bodies that are remanent, and of those that keep the field's direction.
    measured, measured_directions: the polygons that have a direction, one to each channel, and those directions.
    """

    data: Tensor
    mask: Tensor
    field: Tensor
    magnetization: Tensor
    aspect: Tensor
    seeks_remanence: Tensor
    outlined: Tensor
    held: Tensor
    measured: Tensor
    measured_directions: Tensor


class Clues(NamedTuple):
    """`data` lack their mean, and are 0 off the `mask`. Spectra are those of the frame's real FFT.

    forward: the spectrum G that leads from the pole field to the anomaly.
    first_pole: the spectrum of a damped reduction, from which the stages start.
    detail, broad: the anomaly, its amplitude and five marks, on the cells and on blocks of them.
    setting: the directions, the cells' shape and the search for remanence, as twelve numbers.
    one_direction: 1 where no rock may have a direction of its own.
    """

    data: Tensor
    mask: Tensor
    forward: Tensor
    first_pole: Tensor
    detail: Tensor
    broad: Tensor
    setting: Tensor
    one_direction: Tensor


class Bands:
    """Parts the spectra of a frame with this many cells a `side` into their detail and their broad shape."""

    def __init__(self, side: int, device: torch.device) -> None:
        self.waves = waves = Waves(side, 1, device)
        self.blur = waves.bell(SPLIT_CELLS)
        self._sharpen, self._half = DETAIL_GAIN * (1 - self.blur), side // BLOCK_CELLS // 2
        nyquists = (waves.east.abs() / math.pi, waves.north.abs() / math.pi)
        east, north = (torch.sin(math.pi / 2 * ((1 - at) / TAPER_NYQUISTS).clamp(0, 1)) ** 2 for at in nyquists)
        self._taper = east * north
        to_centres = torch.exp(0.5j * (BLOCK_CELLS - 1) * (waves.east - waves.north))
        self._to_blocks = self._long_waves(self.blur * to_centres) / BLOCK_CELLS**2

    def parted(self, spectra: Tensor) -> tuple[Tensor, Tensor]:
        """Return the detail on the cells, and the broad shape at the centres of the blocks."""
        return irfft2(spectra * self._sharpen), irfft2(self._long_waves(spectra) * self._to_blocks)

    def seamless(self, response: Tensor) -> Tensor:
        """Return a filter that fades to its mean at the Nyquist wavenumbers, where a jump would make it ring."""
        mean = response.real.mean((-2, -1), keepdim=True)
        return mean + self._taper * (response - mean)

    def _long_waves(self, spectra: Tensor) -> Tensor:
        half = self._half
        return torch.cat([spectra[..., :half, : half + 1], spectra[..., -half:, : half + 1]], -2)


def gather_clues(survey: Survey, bands: Bands) -> Clues:
    """Return the clues of each survey."""
    waves, mask = bands.waves, survey.mask
    data = (survey.data - masked_mean(survey.data, mask)) * mask
    spectrum, headings = rfft2(_filled(data, mask)), waves.headings(survey.aspect)
    along_field = direction_factor(survey.field, headings)
    forward = along_field * direction_factor(survey.magnetization, headings)

    down = spectrum * damped_inverse(along_field, VECTOR_DAMPING)
    amplitude = irfft2(torch.stack([down, 1j * headings[0] * down, 1j * headings[1] * down])).square().sum(0).sqrt()
    detail, broad = bands.parted(torch.stack([spectrum, rfft2(amplitude)], 1))

    sums = waves.blurred(torch.stack([detail[:, 0].abs() * mask, mask]), SPLIT_CELLS).clamp_min(0)
    loudness = sums[0] / (sums[1] + 0.05)
    marks = torch.stack([1 - mask, survey.outlined, survey.held, survey.measured.amax(1)], 1) * loudness[:, None]

    reductions = [
        spectrum * damped_inverse(along_field * direction_factor(direction, headings), FIRST_DAMPING)
        for direction in survey.measured_directions.unbind(1)
    ]
    own_detail, own_broad = bands.parted(torch.stack(reductions, 1))
    own_detail = (own_detail * survey.measured).sum(1, keepdim=True)
    own_broad = (own_broad * avg_pool2d(survey.measured, BLOCK_CELLS)).sum(1, keepdim=True)
    return Clues(
        data,
        mask,
        forward,
        spectrum * damped_inverse(forward, FIRST_DAMPING),
        torch.cat([detail, marks, own_detail], 1),
        torch.cat([broad, avg_pool2d(marks, BLOCK_CELLS), own_broad], 1),
        _setting(survey),
        (1 - survey.seeks_remanence) * (1 - survey.outlined.amax((1, 2), keepdim=True)),
    )


def _filled(data: Tensor, mask: Tensor) -> Tensor:
    """Return the data with each gap filled by the narrowest local mean that reaches it."""
    spectra, waves = rfft2(torch.stack([data, mask]).double()), Waves(data.shape[-1], 1, data.device, torch.float64)
    means = torch.stack([irfft2(spectra * waves.bell(width)) * FILL_FALL**n for n, width in enumerate(FILL_CELLS)])
    total, weight = means[:, 0].sum(0), means[:, 1].clamp_min(0).sum(0)
    return data + (1 - mask) * (total / (weight + 4e-6)).float()


def _setting(survey: Survey) -> Tensor:
    east, north, down = survey.field.unbind(1)
    of_field = [2 * east, north, 2 * down, torch.log(down + 0.05), 2 * east * north, down**2]
    of_rocks = [*(survey.magnetization - survey.field).unbind(1), survey.magnetization[:, 2].abs() - down]
    seeks, aspect = 2 * survey.seeks_remanence.flatten() - 1, survey.aspect.log().flatten()
    return torch.stack([*of_field, seeks, *of_rocks, aspect], 1)
