"""The splitting solver, against a dense solution of the same small objective.

The IRLS weights are held fixed, which makes the objective quadratic. Its matrices are written out here from the
equations, and owe nothing to the solver's code.
"""

import numpy as np
import pytest
from scipy import fft, linalg

from eqlayer.core import Cell, Direction, tuning
from eqlayer.core.geometry import Waves
from eqlayer.core.layer.forward.expansion import Term
from eqlayer.core.layer.forward.relief import Bending, Relief
from eqlayer.core.layer.mesh.tiles import single_tile
from eqlayer.core.layer.solver import irls
from eqlayer.core.layer.solver.admm import Solver
from eqlayer.core.layer.solver.problem import Misfit, Noise, Problem, Regularization
from eqlayer.core.layer.solver.reading_sampling import ReadingSampling
from eqlayer.core.layer.solver.sampling import CellSampling
from eqlayer.core.layer.solver.stopping import Stopping
from eqlayer.core.runtime.progress import silent
from eqlayer.core.survey.readings import Readings

TILE = single_tile((10, 12), 4)
SHAPE, SIZE, SPACING = TILE.shape, TILE.shape[0] * TILE.shape[1], (1.25, 0.8)
WAVES = Waves.of(SHAPE, Cell.north_up(SPACING[1], SPACING[0]))
# The Nyquist waves are left out, since a real grid cannot shift their phase.
POLE_FILTER = np.exp(-WAVES.radial) * (np.abs(WAVES.per_row) < 3.1) * (WAVES.per_column < 3.1)
DIRECTIONS = WAVES.direction_factor(Direction(15, -25).vector) ** 2
WHITE, CORRELATED = 0.01, 0.05 * np.exp(-2 * WAVES.radial**2)
HAS_DATA = np.isfinite(TILE.on_layer(np.where(np.eye(10, 12), np.nan, 0)))
IMPULSES = np.eye(SIZE).reshape(SIZE, *SHAPE)


def matrix_of(response):
    return fft.irfft2(response * fft.rfft2(IMPULSES), SHAPE).reshape(SIZE, SIZE).T


def gradient_matrix():
    """At the corner after each cell: the mean of the two differences down, and then of the two across."""
    corner = [np.roll(IMPULSES, (-down, -across), (1, 2)) for down in (0, 1) for across in (0, 1)]
    down, across = corner[2] + corner[3] - corner[0] - corner[1], corner[1] + corner[3] - corner[0] - corner[2]
    return np.vstack([part.reshape(SIZE, SIZE).T / (2 * step) for part, step in zip((down, across), SPACING)])


def on_cells(random, terms, noise):
    data, variance = np.where(HAS_DATA, 3 + random.normal(size=SHAPE), np.nan), noise.white + noise.extra
    picked = np.eye(SIZE)[HAS_DATA.ravel()]
    weights = [np.ones(len(picked)) if term.weight is None else term.weight[HAS_DATA] for term in terms]
    return (
        CellSampling(data, terms, noise.white, noise.extra),
        data[HAS_DATA],
        picked,
        weights,
        np.diag(variance[HAS_DATA]),
    )


def on_readings(random, terms, noise):
    """Three lines, each with an offset and a drift."""
    line, along = np.repeat(np.arange(3), 12), np.tile(np.linspace(-1, 1, 12), 3)
    places = np.array([8.6 + 4 * along, 5.3 + 3.4 * line + 0.2 * along])
    values, variance = 3 + random.normal(size=36), noise.white + random.uniform(0, 0.03, 36)
    readings = Readings(places, 0 * places, 0 * along, values, line, along, variance)
    distances = [np.abs(place[:, None] - np.arange(size)) for place, size in zip(places, SHAPE)]
    rows, columns = ((np.maximum(2 - far, 0) ** 3 - 4 * np.maximum(1 - far, 0) ** 3) / 6 for far in distances)
    covariance = np.diag(variance) + 0.3**2 * (line[:, None] == line) * (1 + np.outer(along, along))
    sampled = (rows[:, :, None] * columns[:, None]).reshape(36, SIZE)
    return ReadingSampling(readings, HAS_DATA, terms, variance, 0.3), values, sampled, [np.ones(36)], covariance


@pytest.mark.parametrize("case", ["cells", "from a start", "uneven flight", "readings", "rugged ground"])
def test_the_solver_reaches_the_dense_minimum(monkeypatch, case):
    random = np.random.default_rng(len(case))
    tensor = np.array([random.uniform(low, high, SHAPE) for low, high in ((1, 3), (-0.8, 0.8), (1, 3))], np.float32)
    reference, smallness = 0.4, random.uniform(0.05, 0.5, SHAPE).astype(np.float32)
    monkeypatch.setattr(irls, "smoothness_weights", lambda *_: tuple(tensor.copy()))
    monkeypatch.setattr(irls, "smallness_weights", lambda *_: (reference, smallness))
    monkeypatch.setattr(tuning, "GAP_SMALLNESS_CUT_SHARE", 0)
    monkeypatch.setattr(tuning, "OUTLIER_SIGMAS", 1e6)

    terms, bending, start, long_waves = [Term(None, POLE_FILTER * DIRECTIONS)], None, None, 0.0
    if case == "from a start":
        start, long_waves = random.normal(size=SHAPE).astype(np.float32), 0.3 * WAVES.wavelength_factor**2
    elif case == "uneven flight":
        terms.append(Term(random.normal(size=SHAPE).astype(np.float32), -0.3 * WAVES.radial * terms[0].response))
    elif case == "rugged ground":
        rows, columns = np.indices(SHAPE)
        bending = Bending(Relief(np.sin(rows / 3) * np.cos(columns / 4), TILE, WAVES), POLE_FILTER, DIRECTIONS)
    noise = Noise(WHITE, random.uniform(0, 0.03, SHAPE).astype(np.float32), CORRELATED)
    sampling, data, sampled, weights, covariance = (on_readings if case == "readings" else on_cells)(
        random, terms, noise
    )

    forward = sum(weight[:, None] * sampled @ matrix_of(term.response) for weight, term in zip(weights, terms))
    covariance = covariance + sampled @ matrix_of(CORRELATED) @ sampled.T
    if bending:
        forward += sampled @ np.array([fft.irfft2(bending.of(fft.rfft2(one)), SHAPE).ravel() for one in IMPULSES]).T
    first = np.zeros(SHAPE) if start is None else start
    gradient, (w00, w01, w11) = gradient_matrix(), (np.diag(part.ravel()) for part in tensor.astype(float))
    first_gradient = (gradient @ first.ravel()).reshape(2, *SHAPE)
    first_gradient[:, -1] = first_gradient[:, :, -1] = 0  # A start is cut from a larger grid, and does not wrap.
    weighted = gradient.T @ np.block([[w00, w01], [w01, w11]])
    design = np.column_stack([forward, np.ones(len(data))])  # The last unknown is the base level.
    pulled = design.T @ linalg.inv(covariance)
    penalty = weighted @ gradient + np.diag(smallness.ravel()) + matrix_of(long_waves + 0 * CORRELATED)
    right = (smallness * (reference - first)).ravel() - weighted @ first_gradient.ravel()
    expected = linalg.solve(pulled @ design + linalg.block_diag(penalty, 0), pulled @ data + np.append(right, 0))

    regularization = Regularization(SPACING, 1.0, 1.0, irls.Reweighting((1, 1), (1, 1), 1, 1), long_waves)
    problem = Problem(Misfit(sampling, terms, noise, bending), regularization, WAVES, start, POLE_FILTER, False)
    solution = Solver(problem, Stopping(0, 1500)).solve(silent)
    # Single precision, through a system whose condition number is about a thousand.
    np.testing.assert_allclose(
        fft.irfft2(solution.change, SHAPE).ravel(), expected[:-1], atol=1e-3 * np.ptp(expected[:-1])
    )
    assert solution.base_level == pytest.approx(expected[-1], abs=1e-3)
    unexplained = sampled.T @ linalg.solve(covariance, data - design @ expected)
    np.testing.assert_allclose(
        fft.irfft2(solution.weighted_residual, SHAPE).ravel(), unexplained, atol=5e-3 * np.ptp(unexplained)
    )


@pytest.mark.parametrize("observed", [on_cells, on_readings])
def test_reweighting_frees_the_fit_from_one_wild_value(monkeypatch, observed):
    """Under Huber's loss a wild value's pull is bounded. Under Gaussian noise it grows in proportion."""
    terms, pulls = [Term(None, POLE_FILTER * DIRECTIONS)], {}
    regularization = Regularization(SPACING, 1.0, 1.0, irls.Reweighting((1, 1), (1, 1), 1, 1))
    for heavy_tailed, sigmas in ((True, tuning.OUTLIER_SIGMAS), (False, 1e6)):
        monkeypatch.setattr(tuning, "OUTLIER_SIGMAS", sigmas)
        noise = Noise(WHITE, np.zeros(SHAPE, np.float32), 0 * CORRELATED)
        sampling = observed(_OneWildValue(), terms, noise)[0]
        problem = Problem(Misfit(sampling, terms, noise), regularization, WAVES, None, POLE_FILTER, True)
        change = Solver(problem, Stopping(0, 150)).solve(silent).change
        pulls[heavy_tailed] = np.ptp(fft.irfft2(terms[0].response * change, SHAPE))
    assert pulls[True] < 0.1 * pulls[False]


class _OneWildValue:
    """In place of a random generator: flat data with one value 30 standard deviations off, and no extra variance."""

    def normal(self, size):
        values = np.zeros(size)
        values[(8, 10) if values.ndim == 2 else 17] = 30 * WHITE**0.5
        return values

    def uniform(self, low, high, size):
        return np.zeros(size)


def test_under_hubers_loss_an_outlier_pulls_no_harder_than_a_value_at_the_outlier_limit():
    residuals = np.array([0, 2, -50], np.float32)
    pulls = residuals / irls.robust_variance(4.0, residuals, power=1)
    np.testing.assert_allclose(pulls, [0, 0.5, -tuning.OUTLIER_SIGMAS / 2], rtol=1e-6)


def test_an_outliers_variance_puts_it_at_the_outlier_limit():
    raised = irls.robust_variance(4.0, np.array([0, 2, -50], np.float32))
    np.testing.assert_allclose(raised, [4, 4, (50 / tuning.OUTLIER_SIGMAS) ** 2], rtol=1e-6)


@pytest.mark.parametrize("degrees", [0, 30, 90, 135])
def test_smoothing_is_strongest_along_the_strike(degrees):
    across = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    gradient = np.multiply.outer(across, np.ones(SHAPE)).astype(np.float32)
    w00, w01, w11 = (
        part[5, 5] for part in irls.smoothness_weights(gradient, 0.01, irls.Reweighting((1, 1), (2, 2), 1, 1))
    )
    costs, axes = np.linalg.eigh([[w00, w01], [w01, w11]])
    assert abs(axes[:, 0] @ across) == pytest.approx(1) and costs[1] > 10 * costs[0] > 0
