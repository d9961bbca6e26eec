"""Each of the layer's linear operators against its transpose: ⟨A x, y⟩ = ⟨x, Aᵀ y⟩ for random x and y."""

import numpy as np
import pytest
from scipy import fft

from eqlayer.core import Cell, Direction, Site, dipole
from eqlayer.core.geometry import Waves
from eqlayer.core.layer.frame import Frame, Operator
from eqlayer.core.lines.layer import Layer
from eqlayer.core.numerics.stencils import blur, doubled, halved_sums, with_next

pytestmark = pytest.mark.parametrize("seed", range(3))


def draw(seed, *shapes):
    random = np.random.default_rng(seed)
    return [random.standard_normal(shape, np.float32) for shape in shapes]


def assert_adjoint(x, forward, y, backward):
    """The tolerance is single precision's, against the size that either product has by chance."""
    size = np.linalg.norm(forward) * np.linalg.norm(y) / np.sqrt(np.size(y))
    assert size > 0 and np.sum(forward * y, dtype=float) == pytest.approx(
        np.sum(x * backward, dtype=float), abs=1e-4 * size
    )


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


@pytest.mark.parametrize(("height", "order", "turn"), [(0, 0, 0.2), (4, 1, 0), (10, 2, 0), (45, 3, 0), (45, 3, 0.2)])
def test_what_relief_wobble_and_a_turning_field_add_to_the_forward_operator(seed, height, order, turn):
    rows, columns = np.indices((40, 50))
    flown = height * (1 + np.sin(rows / 6) * np.cos(columns / 7) + 0.1 * draw(seed, rows.shape)[0])

    def site_at(row, _):
        return Site(Cell.north_up(10, 14), Direction(20 + turn * row, 30))

    frame = Frame(rows.shape, site_at, lambda site: dipole(*site.directions), flown if height else None)
    (x, y), operator = draw(seed, frame.shape, frame.shape), Operator(frame)
    forward = operator.with_excess(np.zeros_like(x), fft.rfft2(x))
    assert (frame.relief.order if frame.relief else 0) == order
    assert_adjoint(x, forward, y, fft.irfft2(operator.excess_transposed(y), frame.shape))


def test_the_sampling_of_readings_at_their_own_heights(seed):
    readings, shape = np.random.default_rng(seed).uniform([4, 4, -30], [20, 20, 8], (30, 3)), (24, 26)
    sample, scatter = Layer(shape, Waves.of(shape, Cell.north_up(10, 14))).sampling(readings)
    x, y = draw(seed, shape, 30)
    assert_adjoint(x, sample(x), y, scatter(y))
    np.testing.assert_allclose(sample(np.ones(shape)), 1, rtol=1e-5)


@pytest.mark.parametrize("shape", [(6, 9), (7, 8)])
def test_doubling_is_the_transpose_of_halving(seed, shape):
    x, y = draw(seed, shape, tuple(-(-size // 2) for size in shape))
    assert_adjoint(x, halved_sums(x), y, doubled(y, shape))


@pytest.mark.parametrize("periodic", [True, False])
def test_a_blur_is_its_own_transpose(seed, periodic):
    x, y = draw(seed, (17, 22), (17, 22))
    assert_adjoint(x, blur(x, (1.3, 3), periodic=periodic), y, blur(y, (1.3, 3), periodic=periodic))
