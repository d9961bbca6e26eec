"""Each of the layer's linear operators against its transpose: ⟨A x, y⟩ = ⟨x, Aᵀ y⟩ for random x and y."""

import numpy as np
import pytest
from scipy import fft

from eqlayer.core import Cell, Direction
from eqlayer.core.geometry import Waves
from eqlayer.core.layer.forward.expansion import Term
from eqlayer.core.layer.forward.relief import Bending, Relief
from eqlayer.core.layer.forward.splines import spline_matrix
from eqlayer.core.layer.mesh.tiles import single_tile
from eqlayer.core.layer.solver.reading_sampling import ReadingSampling
from eqlayer.core.layer.solver.regularization import Gradient, with_next
from eqlayer.core.layer.solver.sampling import CellSampling
from eqlayer.core.numerics.blur import blur
from eqlayer.core.numerics.halving import doubled, halved_sums
from eqlayer.core.survey.readings import NO_LINE, Readings

pytestmark = pytest.mark.parametrize("seed", range(3))
TILE = single_tile((20, 26), 12)
WAVES = Waves.of(TILE.shape, Cell.north_up(10, 14))


def draw(seed, *shapes):
    random = np.random.default_rng(seed)
    return [random.standard_normal(shape, np.float32) for shape in shapes]


def assert_adjoint(x, forward, y, backward):
    """The tolerance is single precision's, against the size that either product has by chance."""
    size = np.linalg.norm(forward) * np.linalg.norm(y) / np.sqrt(np.size(y))
    assert size > 0 and np.sum(forward * y, dtype=float) == pytest.approx(
        np.sum(x * backward, dtype=float), abs=1e-4 * size
    )


def test_the_gradient(seed):
    x, y = draw(seed, (9, 14), (2, 9, 14))
    gradient, backward = Gradient(x.shape, (0.7, 1.4)), np.zeros_like(x)
    forward = gradient.of(x).copy()
    gradient.add_transposed(y, 1, backward)
    assert_adjoint(x, forward, y, backward)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("combine", "sign"), [(np.add, 1), (np.subtract, -1)])
def test_the_sums_and_differences_of_vectors(seed, axis, combine, sign):
    x, y = draw(seed, (3, 2, 5, 7), (3, 2, 5, 7))
    forward, backward = (
        with_next(combine, x, axis, np.empty_like(x)),
        with_next(combine, y, axis, np.empty_like(y), True),
    )
    np.testing.assert_array_equal(forward, combine(np.roll(x, -1, axis + 2), x))
    assert_adjoint(x, forward, y, sign * backward)


@pytest.mark.parametrize(("height", "order"), [(4, 1), (15, 2), (45, 3)])
def test_the_bending_of_a_layer_on_the_ground(seed, height, order):
    rows, columns = np.indices(TILE.shape)
    relief = Relief(height * np.sin(rows / 6) * np.cos(columns / 7), TILE, WAVES)
    bending = Bending(relief, np.exp(-20 * WAVES.radial), WAVES.direction_factor(Direction(20, 30).vector) ** 2)
    x, y = draw(seed, TILE.shape, TILE.shape)
    forward, backward = bending.of(fft.rfft2(x)), bending.transposed(fft.rfft2(y))
    assert relief.order == order
    assert_adjoint(x, fft.irfft2(forward, TILE.shape), y, fft.irfft2(backward, TILE.shape))


@pytest.mark.parametrize("kind", ["cells", "readings"])
def test_a_sampling_corrects_along_its_own_transpose(seed, kind):
    """Its correction is Sᵀ (S Sᵀ + ρ C)⁻¹ (d - S u). With no data that is symmetric in u, which has a field a term."""
    random, has_data = np.random.default_rng(seed), np.ones((12, 13), bool)
    x, y, weight = draw(seed, (2, 12, 13), (2, 12, 13), (12, 13) if kind == "cells" else 30)
    terms, zeros = [Term(None, np.ones(())), Term(weight, np.ones(()))], np.zeros(30)
    readings = Readings(
        random.uniform(3, 8, (2, 30)), random.uniform(0, 0.3, (2, 30)), zeros, zeros, np.full(30, NO_LINE), zeros, zeros
    )

    def corrections(fields):
        sampling = (
            CellSampling(0.0 * has_data, terms, 0.1, 0.0)
            if kind == "cells"
            else ReadingSampling(readings, has_data, terms, zeros + 0.1, 0)
        )
        sampling.set_penalty(2.0)
        return np.array(sampling.corrections(list(fields)))

    assert_adjoint(x, corrections(x), y, corrections(y))
    np.testing.assert_allclose(spline_matrix(readings, has_data.shape).sum(axis=1), 1, rtol=1e-5)


@pytest.mark.parametrize("shape", [(6, 9), (7, 8)])
def test_doubling_is_the_transpose_of_halving(seed, shape):
    x, y = draw(seed, shape, tuple(-(-size // 2) for size in shape))
    assert_adjoint(x, halved_sums(x), y, doubled(y, shape))


@pytest.mark.parametrize("periodic", [True, False])
def test_a_blur_is_its_own_transpose(seed, periodic):
    x, y = draw(seed, (17, 22), (17, 22))
    assert_adjoint(x, blur(x, (1.3, 3), periodic=periodic), y, blur(y, (1.3, 3), periodic=periodic))
