"""The surroundings of one body, resampled so that a body of any size takes about the same number of cells.

    value = Σ bell(distance) x the mesh's value        C = long waves + w (short waves) w + noise

The ground is induced and has the rocks' spectrum k^-β. w is the strength of its short waves nearby.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, ndimage

from ... import tuning
from ...geometry import Waves
from ...runtime.storage import with_halo
from .candidates import MIN_CELLS, UNSEEN_CELLS
from .region import Region
from .search import Search
from .sheets import Sheets

BODY_CELLS = 50  # The cost of a trial grows as the cube of this.
OBSERVED_RATIO = 3  # The observations for each of the body's cells. The evidence is calibrated for it.
BELL_CELLS = 0.7  # The width of the bell, in the window's cells. A narrower one lets short waves alias.
KERNEL_BLUR_CELLS = 0.5  # The part of that which the kernels take. The sources are blurred by the rest.
INSIDE_SHARE = 0.25  # A cell holds sources if the body covers this much of it.
SURVEYED_SHARE = 0.7  # It is an observation if the survey covers this much of it.
PERIOD_WIDTHS = 1.6  # The period of the FFTs, over the window's width.
FREE_LEVEL_RATIO = 100.0  # The base level's variance, over the ground's. It leaves the level free.


class Window:
    """Grids on the window's cells. Vectors are by axis (east, north, down), sheet, row and column.

    inside, apron, observed: the masks of the body, of the strong rock beside it, and of the data nearest to it.
    others: the free vectors of the remanent bodies around it.
    length: of all the free vectors but those.
    """

    def __init__(self, search: Search, region: Region, remanent: list[int]) -> None:
        """`remanent` holds the numbers of the other bodies whose anomaly is explained already."""
        stride = max(1.0, math.sqrt(region.area / BODY_CELLS))
        box = with_halo(region.box, math.ceil(0.8 * stride * math.sqrt(BODY_CELLS)), search.shape)[0]
        self._bells = [_bells(cut.stop - cut.start, stride) for cut in box]
        self.site = search.site(region.centre)
        # Odd, since the shortest wave of an even period would tell a grid from its mirror image.
        self._period = tuple(int(PERIOD_WIDTHS * len(bells)) | 1 for bells in self._bells)
        cell = self.site.cell.scaled(*(stride * step for step in search.mesh.coarsening.steps))
        self._waves = Waves.of(self._period, cell, np.float64)

        has_data, inside = search.has_data(box), region.on(box)
        others = np.isin(search.owners[box], remanent) & ~inside
        self._data, self.length = self._resampled(search.level[box]), self._resampled(search.length(box) * ~others)
        self._own, self.others = (
            np.reshape([self._resampled(store[box] * cells) for store in search.vectors], (3, 2, *self._data.shape))
            for cells in (inside, others)
        )
        share = self._resampled(inside & ndimage.maximum_filter(has_data, 2 * UNSEEN_CELLS + 1))
        self.inside = share >= INSIDE_SHARE * share.max()
        count, distance = np.count_nonzero(self.inside), ndimage.distance_transform_edt(~self.inside)
        surveyed = self._resampled(has_data) > SURVEYED_SHARE
        self.observed = _nearest(surveyed, distance, OBSERVED_RATIO * max(count, BODY_CELLS // 2))
        strong = self.length > tuning.EDGE_SHARE * self.length[self.inside].max()
        self.apron = _nearest(strong & ~self.inside, distance, count)

    @property
    def is_surveyed(self) -> bool:
        """There are enough data for a trial, and they are not flat."""
        return np.count_nonzero(self.observed) >= MIN_CELLS and bool(self.length[self.inside].any())

    def model(self, sheets: Sheets) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the observations less the other bodies' anomaly, their covariance C, and the sources' filters.

        The filters are by axis, sheet and wavenumber.
        """
        waves, wavenumber = self._waves, self._waves.radial
        field, inducing = (waves.direction_factor(one.vector) for one in self.site.directions)
        blurring = np.exp(-((wavenumber * waves.cell.size * KERNEL_BLUR_CELLS) ** 2) / 2)
        filters = sheets.filters(waves) * field
        data = self._data - self._anomaly(filters, self.others)
        power = np.abs(field * inducing * blurring**2 * np.exp(-wavenumber * sheets.top)) ** 2
        power *= waves.wavelength_factor**tuning.ROCK_EXPONENT
        covariance = self._covariance(data, data - self._anomaly(filters, self._own), power)
        return data[self.observed] - data[self.observed].mean(), covariance, filters * blurring

    def matrices(self, filters: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """Return each filter as a matrix that leads to the observations, from `sources`: rows of a row and a column."""
        places, kernels = np.argwhere(self.observed), fft.irfft2(filters, self._period)
        rows, columns = ((places[:, None, axis] - sources[:, axis]) % size for axis, size in enumerate(self._period))
        return kernels.reshape(*kernels.shape[:-2], -1).take(rows * self._period[1] + columns, axis=-1)

    def _covariance(self, data: np.ndarray, ground: np.ndarray, power: np.ndarray) -> np.ndarray:
        """Return C. It scales with the mean square of the `ground`'s slope, and its noise with the `data`'s too."""
        waves, observed, width = self._waves, self.observed, tuning.GROUND_WINDOW_CELLS
        slope, ground_slope = (np.hypot(*np.gradient(one)) ** 2 for one in (data, ground))
        around = observed & ~self.inside if np.any(observed & ~self.inside) else observed
        level = ground_slope[around].mean() + 1e-30
        # Under the body, where the ground is not seen, w tends to 1.
        sums, weights = (ndimage.gaussian_filter(around * one, width) + 0.1 for one in (ground_slope / level, 1.0))
        nearby = np.sqrt(sums / weights)[observed]
        power = (
            power / fft.irfft2(power * (np.sin(waves.per_row) ** 2 + np.sin(waves.per_column) ** 2), self._period)[0, 0]
        )
        long_share = np.exp(-((waves.radial * waves.cell.size * width) ** 2))
        long, short = self.matrices(power * np.array([long_share, 1 - long_share]), np.argwhere(observed))
        noise = tuning.TRIAL_NOISE_SHARE * (1 + ndimage.gaussian_filter(slope, 1)[observed] / level)
        return level * (long + FREE_LEVEL_RATIO * long[0, 0] + short * np.outer(nearby, nearby) + np.diag(noise))

    def _anomaly(self, filters: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        spectrum = np.sum(filters * fft.rfft2(vectors, self._period), axis=(0, 1))
        return fft.irfft2(spectrum, self._period)[: vectors.shape[2], : vectors.shape[3]]

    def _resampled(self, values: np.ndarray) -> np.ndarray:
        return (self._bells[0] @ values.astype(np.float32) @ self._bells[1].T).astype(float)


def _nearest(cells: np.ndarray, distance: np.ndarray, count: int) -> np.ndarray:
    """Return the mask of about `count` of these cells, at the least distance."""
    distances = np.sort(distance[cells])
    return cells & (distance <= distances[count]) if count < len(distances) else cells


def _bells(size: int, stride: float) -> np.ndarray:
    """Return the weights of `size` cells, in a row for each place. The places lie `stride` apart, about the middle."""
    count = max(int((size - 1) / stride) + 1, 2)
    places = (size - 1) / 2 + stride * (np.arange(count) - (count - 1) / 2)
    weights = np.exp(-(((places[:, None] - np.arange(size)) / (BELL_CELLS * stride)) ** 2) / 2)
    weights[weights < 1e-6] = 0  # Denormal numbers are slow.
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
