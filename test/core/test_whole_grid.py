import itertools

import numpy as np
import pytest
from scipy import ndimage
from support.flown import flown
from support.geology import Geology, ragged, survey_of
from support.measures import detail_error, error

from eqlayer.core import (
    Cell,
    Direction,
    Options,
    Prism,
    Site,
    continuation,
    derivative,
    dipole,
    pseudogravity,
    reduction_to_pole,
    transform,
)
from eqlayer.core.geometry import Waves
from eqlayer.core.layer.mesh import tiles
from eqlayer.core.layer.solver import stopping
from eqlayer.core.layer.solver.regularization import Gradient
from eqlayer.core.layer.uncertainty import bootstrap
from eqlayer.core.physics import scenes

LOW, SHAPE = Direction(4, -15), (100, 121)


def reduce(values, field=LOW, magnetization=None, cell=None, **more):
    return transform(survey_of(values, field, magnetization, cell), reduction_to_pole(), **more)


def industry_filter(values, field, magnetization=None, spacing=(1, 1)):
    """The amplitude-inclination filter at 20°, written out here so that it owes nothing to the code under test."""
    rows, columns = values.shape
    nearest = ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    padded = np.pad(values[tuple(nearest)] - np.nanmean(values), [(rows // 3,), (columns // 3,)], "linear_ramp")
    north, east = np.meshgrid(*map(np.fft.fftfreq, padded.shape, spacing), indexing="ij")
    response = 1
    for direction in (field, magnetization or field):
        cosine = np.cos(np.arctan2(east, -north) - np.radians(direction.declination))
        true, steeper = (
            np.sin(angle) + 1j * np.cos(angle) * cosine
            for angle in np.radians([direction.inclination, max(abs(direction.inclination), 20)])
        )
        response = response * np.exp(-1j * np.angle(true)) / np.abs(steeper)
    return np.fft.ifft2(np.fft.fft2(padded) * response).real[rows // 3 :, columns // 3 :][:rows, :columns]


@pytest.mark.parametrize(
    ("kind", "inclination", "noise", "share", "ceilings"),
    [
        ("blocks", 0, 0.02, 0.5, (0.086, 0.073)),
        ("blocks", 5, 0, 0.5, (0.113, 0.080)),
        ("blocks", -5, 0.15, 0.5, (0.110, 0.116)),
        ("plutons", 3, 0.02, 0.5, (0.118, 0.095)),
        ("dykes", -8, 0.02, 0.5, (0.408, 0.431)),
        ("fractal", 2, 0.02, 1, (0.286, 0.321)),
        ("smooth", 10, 0.02, 1, (0.287, 0.286)),
        ("patchy", 50, 0.02, 1, (0.079, 0.075)),
    ],
)
def test_it_beats_the_amplitude_inclination_filter(kind, inclination, noise, share, ceilings):
    """The ceilings on the two errors are a tenth above what is reached, so that losing either sparse term fails."""
    geology, field = Geology(kind, 11, SHAPE), Direction(inclination, 12)
    anomaly, pole = geology.anomaly(field, noise=noise), geology.field()
    result = reduce(anomaly, field)
    # Two in five of the plutons are reversed.
    assert [text[:10] for text in result.findings.warnings] == ["Remanence:"] * (kind == "plutons")
    assert error(result.values, pole) < ceilings[0] and detail_error(result.values, pole) < ceilings[1]
    assert detail_error(result.values, pole) < share * detail_error(industry_filter(anomaly, field), pole)
    assert error(result.values, pole) < share * error(industry_filter(anomaly, field), pole)


def test_it_holds_with_remanence_a_ragged_outline_and_oblong_cells():
    remanent, cell = Direction(-40, 60), Cell.north_up(160, 50)
    scene = scenes.Scene(scenes.block_survey(seed=5, shape=(70, 130)).prisms, (140, 80), cell)
    anomaly, pole = (np.where(ragged(scene.shape), np.nan, grid) for grid in scene.fields(LOW, remanent, noise=1))
    assert error(reduce(anomaly, LOW, remanent, cell).values, pole) < 0.6 * error(
        industry_filter(anomaly, LOW, remanent, cell.spacing), pole
    )


def test_smooth_noise_and_levelling_stripes_are_not_amplified():
    geology, random = Geology("blocks", 4), np.random.default_rng(2)
    clean = geology.anomaly(LOW, noise=0)
    smooth = ndimage.gaussian_filter(random.normal(size=clean.shape), 1.5)
    noise = clean.std() * (0.03 * smooth / smooth.std() + 0.02 * random.normal(size=clean.shape[1]))
    pole = geology.field()
    assert detail_error(reduce(clean + noise).values, pole) < 0.5 * detail_error(
        industry_filter(clean + noise, LOW), pole
    )


def test_unknown_remanence_is_noticed_and_leaves_no_stripes():
    aligned, remanent = Geology("blocks", 8), Geology("plutons", 9)
    anomaly = aligned.anomaly(LOW, noise=0.005) + 0.5 * remanent.anomaly(LOW, Direction(50, 40), noise=0)
    result, pole = reduce(anomaly), aligned.field() + 0.5 * remanent.field()
    assert "do not seem magnetized in the direction given" in result.findings.warnings[0]
    assert "REMANENCE=1" in result.findings.warnings[0]
    assert detail_error(result.values, pole) < 0.8 * detail_error(industry_filter(anomaly, LOW), pole)


@pytest.mark.parametrize("noise", [1.6, 8])
def test_a_tiny_noisy_grid_is_not_taken_for_noise_alone(noise):
    anomaly, pole = scenes.silva_prism().fields(LOW, noise=noise)
    assert error(reduce(anomaly).values, pole) < 0.8


def test_a_lone_anomaly_between_the_sampled_patches_is_not_smoothed_away():
    east, north = Cell.north_up(100).offsets(*(np.indices((130, 1600)) - np.array([60, 533])[:, None, None]))
    anomaly, pole = (1e8 * dipole(field).at(east, north, 250) for field in (LOW, Direction(90)))
    result = reduce(anomaly + np.random.default_rng(0).normal(0, 0.5, anomaly.shape)).values
    assert result.max() == pytest.approx(pole.max(), rel=0.05)


@pytest.mark.parametrize("noise", [0.01, 0.2])
def test_the_noise_level_is_found(noise):
    geology = Geology("fractal", 2, SHAPE)
    found = reduce(geology.anomaly(LOW, noise=noise)).findings.chosen["noise"].value
    assert found == pytest.approx(noise * geology.anomaly(LOW, noise=0).std(), rel=0.1)


@pytest.mark.parametrize("top", [200, 400, 800])
@pytest.mark.parametrize("inclination", [5, 60])
def test_the_automatic_depth_lies_just_above_the_sources(top, inclination):
    """Below their top a magnetization map rings, and a third above it the map is too weak."""
    drawn = np.random.default_rng(top + inclination).uniform(
        [-4500, -4500, 400, 400], [4500, 4500, 1600, 1600], (14, 4)
    )
    prisms = tuple(Prism(*place, top, top + 1500, strike=25 * index) for index, place in enumerate(drawn))
    field = Direction(inclination, 10)
    anomaly, _ = scenes.Scene(prisms, (100, 100), Cell.north_up(100)).fields(field, noise=0.5)
    assert 2 / 3 * top < reduce(anomaly, field).findings.chosen["depth"].value < top


def test_it_is_repeatable_and_mirrors():
    anomaly = np.where(ragged(SHAPE), np.nan, Geology("blocks", 1, SHAPE).anomaly(LOW))
    first = reduce(anomaly)
    np.testing.assert_array_equal(reduce(anomaly).values, first.values)
    assert error(reduce(anomaly[:, ::-1], Direction(4, 15)).values[:, ::-1], first.values) < 0.005
    assert error(reduce(anomaly[::-1], Direction(4, 195)).values[::-1], first.values) < 0.005
    options = Options(**{name: first.findings.chosen[name].value for name in ("damping", "depth")})
    assert error(reduce(anomaly, options=options).values, first.values) < 0.001


@pytest.mark.parametrize("options", [Options(depth=3000), Options(damping=10)])
def test_settings_that_cannot_fit_the_data_warn(options):
    warnings = reduce(Geology("blocks", 1, SHAPE).anomaly(LOW), options=options).findings.warnings
    assert any("does not fit" in warning for warning in warnings)


def test_a_fit_that_is_cut_short_warns(monkeypatch):
    monkeypatch.setattr(stopping, "MAX_STEPS", 10)
    assert "not converged" in reduce(Geology("blocks", 1, SHAPE).anomaly(LOW)).findings.warnings[0]


def test_the_uncertainty_covers_the_errors_and_follows_them():
    scores, correlations = [], []
    # A map's errors are ruled by its few longest waves, so the share within two sigma needs many maps.
    for seed, (kind, inclination) in enumerate(itertools.product(("blocks", "fractal", "patchy"), (3, 8, 20, 40)), 6):
        geology, field = Geology(kind, seed, (64, 80)), Direction(inclination, 10)
        valid = ~ragged(geology.shape)
        result = reduce(np.where(valid, geology.anomaly(field), np.nan), field, uncertainty=True)
        np.testing.assert_array_equal(np.isfinite(result.uncertainty), valid)
        wrong = (result.values - geology.field())[valid]
        scores.append(np.abs(wrong - wrong.mean()) / result.uncertainty[valid])
        correlations.append(np.corrcoef(np.abs(wrong - wrong.mean()), result.uncertainty[valid])[0, 1])
    assert 0.85 <= np.mean(np.concatenate(scores) <= 2) <= 0.99
    assert np.mean(correlations) > 0.2


def test_a_continuation_has_an_uncertainty_without_a_direction():
    geology = Geology("blocks", 6, (48, 56))
    result = transform(survey_of(geology.anomaly(Direction(90), noise=0.05)), continuation(200), uncertainty=True)
    wrong = result.values - geology.field(np.exp(-2 * geology.k))
    assert 0.5 < np.sqrt(np.mean(result.uncertainty**2)) / wrong.std() < 2


def test_an_uncertainty_is_in_the_maps_own_unit():
    survey = survey_of(Geology("blocks", 6, (32, 36)).anomaly(LOW), LOW)
    light, heavy = (transform(survey, pseudogravity(ratio), uncertainty=True).uncertainty for ratio in (10, 1000))
    np.testing.assert_allclose(heavy, 100 * light, rtol=1e-3)


def test_an_uncertainty_in_tiles_and_past_the_budget_is_as_good(monkeypatch):
    geology = Geology("patchy", 3, (280, 300), margin=100)
    anomaly = geology.anomaly(LOW)
    anomaly[:185, :185] = np.nan
    whole = reduce(anomaly, uncertainty=True).uncertainty
    monkeypatch.setattr(bootstrap, "TILE_SIDE_CELLS", 200)
    tiled = reduce(anomaly, uncertainty=True, options=Options(memory_budget_mb=1))
    assert any("on disk" in note for note in tiled.findings.notes)
    np.testing.assert_array_equal(np.isfinite(tiled.uncertainty), np.isfinite(anomaly))
    # Other draws make the short waves' share, which is the lesser one.
    assert np.nanquantile(np.abs(np.log(tiled.uncertainty / whole)), 0.95) < 0.25
    wrong = tiled.values - geology.field()
    assert np.mean((np.abs(wrong - np.nanmean(wrong)) < 2 * tiled.uncertainty)[np.isfinite(anomaly)]) > 0.85


def test_the_uncertainty_of_a_derivative_comes_from_the_short_waves():
    geology = Geology("fractal", 4, (150, 170), margin=100)
    result = transform(survey_of(geology.anomaly(Direction(90), noise=0.05)), derivative("down"), uncertainty=True)
    wrong = result.values - geology.field(geology.k / 100)
    assert 0.7 < np.sqrt(np.mean(result.uncertainty**2)) / wrong.std() < 1.4


def test_the_tolerance_leaves_the_map_near_its_converged_error(monkeypatch):
    surveys = [flown(kind, 5, inclination, shape=SHAPE) for kind, inclination in (("blocks", 6), ("patchy", -15))]

    def errors():
        return np.array([detail_error(reduce(one.grid, one.field).values, one.pole) for one in surveys])

    usual = errors()
    monkeypatch.setattr(stopping, "TOLERANCE_SHARE", 0.002)
    assert np.mean(usual / errors()) < 1.03


def test_tiles_and_scratch_files_leave_the_map_as_good(monkeypatch):
    geology = Geology("patchy", 3, (420, 400), margin=100)
    anomaly, pole = geology.anomaly(LOW), geology.field()
    anomaly[:270, :270] = pole[:270, :270] = np.nan
    whole = reduce(anomaly).values
    monkeypatch.setattr(tiles, "TILE_SIDE_CELLS", 270)
    tiled = reduce(anomaly, options=Options(memory_budget_mb=1))
    assert any("on disk" in note for note in tiled.findings.notes)
    np.testing.assert_array_equal(tiled.values, reduce(anomaly).values)
    assert error(tiled.values, pole) < 1.1 * error(whole, pole)
    assert detail_error(tiled.values, pole) < 1.1 * detail_error(whole, pole)


@pytest.mark.parametrize("size", [*range(715, 726), 1343, 1345, 1346, 2001, 4096, 9999])
def test_tile_weights_sum_to_one_and_mirror(size):
    total = np.zeros(size + 48)
    laid = tiles.lay_tiles((size, 10), 24, 24, 720)
    for tile in laid:
        total[tile.kept[0].start + 24 : tile.kept[0].stop + 24] += tile.blend[0]
    np.testing.assert_allclose(total, 1, atol=1e-6)
    assert [tile.data[0].start for tile in laid] == [size - tile.data[0].stop for tile in laid[::-1]]


def test_it_follows_a_field_that_turns_across_the_magnetic_equator():
    random, cell, shape = np.random.default_rng(0), Cell.north_up(100), (110, 100)
    rows, columns = np.indices(shape)
    east, north = cell.offsets(rows, columns)

    def field_at(row):
        return Direction((55 - row) * 0.3, -15)

    anomaly, pole = np.zeros(shape), np.zeros(shape)
    for row, column, depth in random.uniform((-10, -10, 300), (120, 110, 600), (70, 3)):
        offsets = east - 100 * column, north + 100 * row, depth
        pole += dipole(Direction(90)).at(*offsets)
        for index in range(shape[0]):
            anomaly[index] += dipole(field_at(index), field_at(row)).at(offsets[0][index], offsets[1][index], depth)
    anomaly += 0.01 * anomaly.std() * random.normal(size=shape)
    survey = survey_of(anomaly, field_at(54.5), site_at=lambda row, _: Site(cell, field_at(row)))
    following = error(transform(survey, reduction_to_pole()).values, pole)
    assert following < 0.5 * error(reduce(anomaly, field_at(54.5)).values, pole)


def test_the_gradient_its_transpose_and_its_symbol_are_one_operator():
    """Any difference would be a penalty that the weights cannot lift, and would blunt lone anomalies."""
    values = np.random.default_rng(0).standard_normal((12, 10), np.float32)
    gradient, through_space = Gradient(values.shape, (0.7, 1.4)), np.zeros_like(values)
    gradient.add_transposed(gradient.of(values).copy(), 1, through_space)
    symbol = gradient.symbol(Waves.of(values.shape, Cell.north_up(1)))
    np.testing.assert_allclose(through_space, np.fft.irfft2(symbol * np.fft.rfft2(values)), atol=1e-4)
