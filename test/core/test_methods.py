"""What every method promises, and what sets the papers' four apart."""

import numpy as np
import pytest
from support.geology import ragged, survey_of
from support.measures import error
from threadpoolctl import threadpool_info, threadpool_limits

from eqlayer.core import (
    METHODS,
    Cell,
    Direction,
    InputError,
    Options,
    Prism,
    Scene,
    Site,
    apparent_magnetization,
    blas,
    prism_anomaly,
    reduction_to_pole,
    transform,
)
from eqlayer.core.methods import iterative
from eqlayer.core.physics.green import doublet, green_matrix

FIELD = Direction(35, -20)
BODY = (Prism(100, -200, 800, 600, 300, 900),)
SMALL = Scene(BODY, (33, 38), Cell.north_up(100))
ANOMALY, POLE = SMALL.fields(FIELD, noise=0.5)
every_method = pytest.mark.parametrize("method", METHODS)


def reduce(values, method, field=FIELD, cell=None, **options):
    return transform(
        survey_of(values, field, cell=cell), reduction_to_pole(), method=method, options=Options(**options)
    )


@every_method
def test_scaling_and_a_constant_pass_through(method):
    plain = reduce(ANOMALY, method).values
    # The learned prior knows that most rocks are highs, so only the linear methods pass a change of sign.
    for scale, level in ((1e-9, 0), (-250 if method else 250, 1e6)):
        assert error(reduce(ANOMALY * scale + level, method).values, plain.astype(float) * scale) < 2e-3


@every_method
def test_a_flipped_or_transposed_array_gives_the_same_map(method):
    plain = reduce(ANOMALY, method).values
    assert error(reduce(ANOMALY[::-1], method, cell=Cell((100, 0), (0, 100))).values[::-1], plain) < 5e-3
    assert error(reduce(ANOMALY.T, method, cell=Cell((0, -100), (100, 0))).values.T, plain) < 5e-3


@every_method
def test_no_data_is_kept_and_nothing_else_is_lost(method):
    holes = ragged(SMALL.shape) | (np.random.default_rng(0).random(SMALL.shape) < 0.05)
    values = np.where(holes, np.nan, ANOMALY)
    before, result = values.copy(), reduce(values, method).values
    np.testing.assert_array_equal(np.isfinite(result), ~holes)
    np.testing.assert_array_equal(values, before)
    # Against the same method on the complete grid, whose own error is tested elsewhere.
    truth = np.where(holes, np.nan, POLE)
    assert error(result, truth) < error(reduce(ANOMALY, method).values, truth) + 0.15


@every_method
@pytest.mark.parametrize("mark", ["mask", "masked integers", np.inf, -np.inf])
def test_masked_and_infinite_cells_are_no_data(method, mark):
    holes, whole = ragged(SMALL.shape)[:20, :22], np.rint(10 * ANOMALY[:20, :22])
    if isinstance(mark, str):
        values = np.ma.array(np.where(holes, -99999, whole), int if "integers" in mark else float, mask=holes)
    else:
        values = np.where(holes, mark, whole)
    before, result = np.array(values), reduce(values, method)
    np.testing.assert_array_equal(result.values, reduce(np.where(holes, np.nan, whole), method).values)
    np.testing.assert_array_equal(np.array(values), before)
    assert any("infinite" in warning for warning in result.findings.warnings) != isinstance(mark, str)


def test_a_masked_height_under_data_is_refused():
    height = np.ma.array(np.where(ragged(SMALL.shape), -99999, 500.0), mask=ragged(SMALL.shape))
    with pytest.raises(InputError, match="height raster has no value"):
        transform(survey_of(ANOMALY, FIELD, height=height), reduction_to_pole())


@every_method
@pytest.mark.parametrize("seed", range(6))
def test_any_small_grid_gives_a_finite_map(method, seed):
    random = np.random.default_rng(seed)
    shape, field = (
        tuple(random.integers(4, 24, 2)),
        Direction(random.choice([0, 90, -3, 40]), random.uniform(-180, 180)),
    )
    values = random.normal(size=shape).cumsum(seed % 2) * 10.0 ** random.integers(-6, 6)
    values[random.random(shape) < 0.06 * seed] = np.nan
    cell = Cell.north_up(*random.uniform(20, 70, 2))
    for transformation in (reduction_to_pole(), apparent_magnetization()):
        result = transform(survey_of(values, field, cell=cell), transformation, method=method).values
        np.testing.assert_array_equal(np.isfinite(result), np.isfinite(values))


@every_method
def test_a_constant_grid_gives_a_constant_map(method):
    result = reduce(np.full((20, 30), 25000.0), method)
    assert np.ptp(result.values) == 0
    assert any("same value" in warning for warning in result.findings.warnings)


@every_method
def test_raising_from_the_callback_cancels(method):
    def cancel(fraction):
        if fraction > 0.05:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        transform(survey_of(ANOMALY, FIELD), reduction_to_pole(), method=method, progress=cancel)


def test_a_method_is_refused_before_the_grid_is_read():
    """Reading this grid would raise another error, since it holds no value."""
    with pytest.raises(InputError, match="cannot give an UNCERTAINTY"):
        transform(survey_of(np.nan * ANOMALY, FIELD), reduction_to_pole(), method=4, uncertainty=True)


@pytest.mark.parametrize("method", [0, 1, 2, 3])
def test_the_residual_is_the_noise(method):
    noise = np.random.default_rng(3).normal(0, 2, SMALL.shape)
    survey = survey_of(SMALL.fields(FIELD)[0] + noise + 500, FIELD)
    options = Options(damping=0.03 if method in (1, 2) else None)
    residual = transform(survey, reduction_to_pole(), method=method, options=options, residual=True).residual
    assert abs(residual.mean()) < 0.3
    assert np.corrcoef(residual.ravel(), noise.ravel())[0, 1] > 0.6


@pytest.mark.parametrize("method", [0, 2, 3])
@pytest.mark.parametrize("level", [None, 1500.0])
def test_a_draped_survey_is_reduced_to_a_level_surface(method, level):
    field, scene = Direction(60, 10), Scene(BODY, (44, 46), Cell.north_up(100))
    east, north = scene.coordinates
    rise = 150 + 150 * np.sin(east / 600) * np.cos(north / 800 + 1)
    survey = survey_of(prism_anomaly(BODY, east, north, rise, field=field), field, height=1000 + rise)
    result = transform(survey, reduction_to_pole(), method=method, options=Options(output_height=level))
    truth = prism_anomaly(BODY, east, north, level - 1000 if level else rise.max(), field=Direction(90))
    assert error(result.values, truth) < 0.06


@pytest.mark.parametrize("inclination", [45, -35])
@pytest.mark.parametrize("declination", [25, -25])
@pytest.mark.parametrize("remanent", [None, Direction(-60, 140)])
def test_the_filter_matches_the_closed_form(inclination, declination, remanent):
    field, scene = Direction(inclination, declination), Scene(BODY, (110, 70), Cell.north_up(100, 70))
    anomaly, pole = scene.fields(field, remanent)
    assert (
        error(transform(survey_of(anomaly, field, remanent, scene.cell), reduction_to_pole(), method=4).values, pole)
        < 0.02
    )


def test_the_amplitude_inclination_steadies_the_filter_and_both_warn():
    field = Direction(0, 0)
    anomaly, pole = SMALL.fields(field, noise=1)
    plain, steadied = (reduce(anomaly, 4, field, amplitude_inclination=angle) for angle in (None, 20))
    assert np.isfinite(plain.values).all()
    assert "unstable" in plain.findings.warnings[0] and "meridian" in steadied.findings.warnings[0]
    assert error(steadied.values, pole) < 0.6 < error(plain.values, pole)


def test_the_window_operator_is_equation_13_at_every_cell():
    """Inside, against the paper's matrices; and across the seams of blocks and FFT pieces."""
    values = np.random.default_rng(1).normal(size=(300, 600))
    values -= np.median(values)
    grid = lambda size: Cell.north_up(100).offsets(*(np.indices((size, size)) - size // 2))  # noqa: E731
    sources = (*grid(15), -200)
    forward = green_matrix(doublet(FIELD, length=10), (*grid(7), 0), sources)
    scaling = np.diag(1 / np.linalg.norm(forward, axis=1))
    inverse = forward.T @ scaling @ np.linalg.inv(scaling @ forward @ forward.T @ scaling + 0.01 * np.eye(49)) @ scaling
    weights = (green_matrix(doublet(Direction(90), length=10), (0, 0, 0), sources) @ inverse).reshape(7, 7)
    expected = np.einsum("ijkl,kl", np.lib.stride_tricks.sliding_window_view(values, (7, 7)), weights)
    assert error(reduce(values, 1, damping=0.01).values[3:-3, 3:-3], expected) < 1e-5


@pytest.fixture(params=["through the modules", "as on Windows"])
def either_search_for_blas(request, monkeypatch):
    """Windows finds no name through a module that links to it, and lists the loaded libraries instead."""
    if request.param == "as on Windows":
        monkeypatch.setattr(blas, "LINKED_MODULES", ())
        monkeypatch.setattr(blas, "_loaded_dlls", lambda: [pool["filepath"] for pool in threadpool_info()])
    blas._switches.cache_clear()
    yield
    blas._switches.cache_clear()


@pytest.mark.usefixtures("either_search_for_blas")
@pytest.mark.parametrize("method", [0, 1])
def test_blas_has_one_thread_during_a_run_and_its_own_after(method):
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["internal_api"] == "openblas"}

    if not counts():
        pytest.skip("only OpenBLAS is controlled")
    during = []
    # Set here, since the environment may already ask for one thread.
    with threadpool_limits(3, "blas"):
        assert counts() == {3}
        transform(
            survey_of(ANOMALY, FIELD), reduction_to_pole(), method=method, progress=lambda _: during.append(counts())
        )
        assert {1} in during and counts() == {3}


def test_trimming_blanks_half_a_window_around_edges_and_gaps():
    values, expected = ANOMALY.copy(), np.zeros(SMALL.shape, bool)
    values[15, 20] = np.nan
    expected[3:-3, 3:-3], expected[12:19, 17:24] = True, False
    np.testing.assert_array_equal(np.isfinite(reduce(values, 1, trim_edges=True).values), expected)


@pytest.mark.parametrize("method", [1, 2])
@pytest.mark.parametrize(("depth", "warns"), [(150, True), (200, False), (600, False), (700, True)])
def test_a_depth_outside_two_to_six_cells_warns(method, depth, warns):
    assert bool(reduce(ANOMALY[:14, :14], method, depth=depth).findings.warnings) == warns


@pytest.mark.parametrize(
    ("method", "option"),
    [
        (0, {"window_size": 9}),
        (4, {"damping": 0.1}),
        (4, {"depth": 300}),
        (3, {"damping": 0.1}),
        (2, {"trim_edges": True}),
        (0, {"output_height": 5}),
    ],
)
def test_an_option_that_is_not_used_warns(method, option):
    assert "ignore" in reduce(ANOMALY, method, **option).findings.warnings[0]


@pytest.mark.parametrize(("method", "budget"), [(2, 2000), (3, 1), (4, 1)])
def test_a_method_that_cannot_fit_names_its_need_and_the_alternative(method, budget):
    with pytest.raises(InputError, match=r"MB.*method 0"):
        reduce(np.random.default_rng(0).normal(size=(300, 300)), method, memory_budget_mb=budget)


def test_a_method_with_one_direction_warns_where_it_varies():
    survey = survey_of(ANOMALY, FIELD, site_at=lambda row, _: Site(SMALL.cell, Direction(27 + row / 2, -20)))
    assert "varies by up to 8" in transform(survey, reduction_to_pole(), method=4).findings.warnings[0]


def test_the_iteration_logs_its_misfit_and_detects_divergence(monkeypatch):
    notes = reduce(ANOMALY, 3).findings.notes
    assert "RMS misfit" in notes[1] and "maximum" in notes[1]
    # A forward model that overshoots fourfold diverges at the full step.
    forward = iterative._Forward.__call__
    monkeypatch.setattr(iterative._Forward, "__call__", lambda self, layer: 4 * forward(self, layer))
    assert "diverges" in reduce(ANOMALY, 3).findings.notes[1]
