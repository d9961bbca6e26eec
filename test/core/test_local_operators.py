"""The quick filters that stand in for FFTs and sparse products, against their closed forms."""

import numpy as np
import pytest
from scipy import ndimage

from eqlayer.core import Cell
from eqlayer.core.layer.mesh import Coarsening, Mesh, refine
from eqlayer.core.numerics.stencils import (
    blur,
    central_difference,
    doubled,
    halved_sums,
    local_means,
    second_difference,
)


@pytest.mark.parametrize("width", [0.71, 1.0, 1.3, 1.8, 2.5, 3.3, 6, 11, 23])
def test_a_blur_is_centred_and_as_wide_as_asked(width):
    point = np.zeros((201, 181))
    point[100, 90] = 1
    kernel = blur(point, (width, 0.71)).sum(axis=1)
    assert kernel.sum() == pytest.approx(1) and kernel.min() >= 0
    np.testing.assert_allclose(kernel, kernel[::-1])
    assert np.sqrt(kernel @ np.arange(-100, 101) ** 2) == pytest.approx(width, rel=0.08)


@pytest.mark.parametrize("shape", [(3, 4), (2, 9, 30)])
def test_a_blur_wraps_around_however_small_the_grid(shape):
    values = np.random.default_rng(0).random(shape)
    expected = values
    for axis in (-2, -1):
        expected = ndimage.convolve1d(expected, np.convolve(np.ones(8), np.ones(8)) / 64, axis, mode="wrap")
    np.testing.assert_allclose(blur(values, [10.5**0.5 + 1e-6] * 2), expected)


def test_a_local_mean_ignores_gaps():
    values = np.where(np.random.default_rng(0).random((20, 30)) < 0.4, np.nan, 7.0)
    np.testing.assert_allclose(local_means([values], (2, 3))[0], 7, rtol=1e-6)


@pytest.mark.parametrize("lag", [1, 3, 5])
@pytest.mark.parametrize("axis", [0, 1])
def test_differences_of_a_parabola_and_their_rim(axis, lag):
    at = np.indices((9, 12), float)[axis]
    inside = (at >= lag) & (at < at.shape[axis] - lag)
    np.testing.assert_array_equal(second_difference(at**2, axis, lag), np.where(inside, 2 * lag**2, np.nan))
    np.testing.assert_array_equal(central_difference(at**2, axis, lag), np.where(inside, 2 * lag * at, np.nan))


@pytest.mark.parametrize("shape", [(6, 9), (7, 8)])
def test_halving_keeps_the_sum_and_mirrors(shape):
    values = np.random.default_rng(0).random(shape)
    assert halved_sums(values).sum() == pytest.approx(values.sum())
    there_and_back = [doubled(halved_sums(one), shape) for one in (values, values[::-1, ::-1])]
    np.testing.assert_allclose(there_and_back[0], there_and_back[1][::-1, ::-1])


@pytest.mark.parametrize(("steps", "origin"), [((2, 2), (0.5, 0.0)), ((8, 1), (3.5, 0.0)), ((4, 2), (1.0, 0.5))])
def test_a_smooth_wave_is_refined_to_itself(steps, origin):
    def wave(rows, columns):
        return np.cos(1.1 * rows / steps[0] + 0.4) * np.cos(1.5 * columns / steps[1])

    rows, columns = (start + step * np.arange(-10, 160) for start, step in zip(origin, steps))
    stored, cell, box = wave(rows[:, None], columns).astype(np.float32), Cell.north_up(1), np.s_[3:140, 1:102]
    refined = refine(stored, 10, Mesh(stored, None, cell, Coarsening(steps, origin)), Mesh(stored, None, cell), box)
    np.testing.assert_allclose(refined, wave(*np.ogrid[box]), atol=2e-3)
