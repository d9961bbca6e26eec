import itertools
import mmap
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from support.geology import Geology, ragged, survey_of
from support.measures import detail_error, error

from eqlayer.core import (
    Cell,
    Direction,
    Options,
    Prism,
    Site,
    apparent_magnetization,
    continuation,
    derivative,
    dipole,
    pseudogravity,
    reduction_to_pole,
    transform,
)
from eqlayer.core.layer import tiling as tiles
from eqlayer.core.physics import scenes
from eqlayer.core.storage import Workspace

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
        ("blocks", 0, 0.02, 0.5, (0.049, 0.051)),
        ("blocks", 5, 0, 0.5, (0.042, 0.037)),
        ("blocks", -5, 0.15, 0.5, (0.078, 0.079)),
        ("plutons", 3, 0.02, 0.5, (0.096, 0.063)),
        ("dykes", -8, 0.02, 0.5, (0.257, 0.334)),
        ("fractal", 2, 0.02, 1, (0.476, 0.500)),
        ("smooth", 10, 0.02, 1, (0.485, 0.422)),
        ("patchy", 50, 0.02, 1, (0.077, 0.075)),
    ],
)
def test_it_beats_the_amplitude_inclination_filter(kind, inclination, noise, share, ceilings):
    """The ceilings on the two errors are up to a tenth above what is reached."""
    geology, field = Geology(kind, 11, SHAPE), Direction(inclination, 12)
    anomaly, pole = geology.anomaly(field, noise=noise), geology.field()
    result = reduce(anomaly, field)
    assert not any(body.is_remanent for body in result.findings.bodies)
    assert kind == "plutons" or not result.findings.warnings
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
    result, pole = reduce(anomaly, options=Options(remanence=False)), aligned.field() + 0.5 * remanent.field()
    assert "magnetized far from the direction given" in result.findings.warnings[0]
    assert "REMANENCE at 1" in result.findings.warnings[0]
    assert detail_error(result.values, pole) < 0.8 * detail_error(industry_filter(anomaly, LOW), pole)


TOO_SMALL = pytest.mark.xfail(strict=True, reason="On 12 x 12 cells the prior takes so much noise for shallow rocks.")


@pytest.mark.parametrize(("noise", "method"), [(1.6, 0), pytest.param(8, 0, marks=TOO_SMALL), (1.6, 5), (8, 5)])
def test_a_tiny_noisy_grid_is_not_taken_for_noise_alone(noise, method):
    anomaly, pole = scenes.silva_prism().fields(LOW, noise=noise)
    assert error(reduce(anomaly, method=method).values, pole) < 0.8


def test_a_lone_anomaly_between_the_sampled_patches_is_not_smoothed_away():
    east, north = Cell.north_up(100).offsets(*(np.indices((130, 1600)) - np.array([60, 533])[:, None, None]))
    anomaly, pole = (1e8 * dipole(field).at(east, north, 250) for field in (LOW, Direction(90)))
    result = reduce(anomaly + np.random.default_rng(0).normal(0, 0.5, anomaly.shape)).values
    assert result.max() == pytest.approx(pole.max(), rel=0.05)


@pytest.mark.parametrize("method", [0, 5])
@pytest.mark.parametrize("noise", [0.01, 0.2])
def test_the_noise_level_is_found(noise, method):
    geology = Geology("fractal", 2, SHAPE)
    found = reduce(geology.anomaly(LOW, noise=noise), method=method).findings.chosen["noise"].value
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
    assert (
        2 / 3 * top
        < transform(survey_of(anomaly, field), apparent_magnetization()).findings.chosen["depth"].value
        < top
    )


@pytest.mark.parametrize("method", [0, 5])
def test_it_is_repeatable_and_mirrors(method):
    anomaly = np.where(ragged(SHAPE), np.nan, Geology("blocks", 1, SHAPE).anomaly(LOW))
    first = reduce(anomaly, method=method)
    np.testing.assert_array_equal(reduce(anomaly, method=method).values, first.values)
    assert error(reduce(anomaly[:, ::-1], Direction(4, 15), method=method).values[:, ::-1], first.values) < 0.005
    assert error(reduce(anomaly[::-1], Direction(4, 195), method=method).values[::-1], first.values) < 0.005


@pytest.mark.parametrize("name", ["damping", "depth"])
def test_a_setting_of_the_linear_layer_chooses_it_and_says_so(name):
    anomaly = Geology("blocks", 1, SHAPE).anomaly(LOW)
    linear = reduce(anomaly, method=5)
    given = reduce(anomaly, options=Options(**{name: linear.findings.chosen[name].value}))
    assert error(given.values, linear.values) < 0.001 and not linear.findings.warnings
    assert given.findings.warnings[0].startswith(f"{name.upper()} is a setting of the linear layer")


@pytest.mark.parametrize("transformation", [continuation(300), derivative("down"), reduction_to_pole()])
def test_the_linear_layer_scales_and_changes_sign_with_the_data(transformation):
    anomaly = np.where(ragged(SHAPE), np.nan, Geology("patchy", 2, SHAPE).anomaly(LOW))
    plain, negated = (
        transform(survey_of(one, LOW), transformation, method=5).values for one in (anomaly, -3 * anomaly)
    )
    assert error(negated, -3 * plain) < 0.002


@pytest.mark.parametrize("options", [Options(depth=3000), Options(damping=10)])
def test_settings_that_cannot_fit_the_data_warn(options):
    warnings = reduce(Geology("blocks", 1, SHAPE).anomaly(LOW), options=options).findings.warnings
    assert any("does not fit" in warning for warning in warnings)


def test_the_uncertainty_covers_the_errors_and_follows_them():
    scores, correlations = [], []
    # A map's errors are dominated by its few longest waves, so the share within two sigma needs many maps.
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
    """The error of one small map depends on what lies just beyond its rim, so several are pooled."""
    ratios = []
    for geology in (Geology(kind, seed, (48, 56)) for kind in ("blocks", "patchy") for seed in range(6, 10)):
        result = transform(survey_of(geology.anomaly(Direction(90), noise=0.05)), continuation(200), uncertainty=True)
        wrong = result.values - geology.field(np.exp(-2 * geology.k))
        ratios.append(np.sqrt(np.mean(result.uncertainty**2)) / wrong.std())
    assert 0.5 < np.median(ratios) < 2


def test_an_uncertainty_is_in_the_maps_own_unit():
    survey = survey_of(Geology("blocks", 6, (32, 36)).anomaly(LOW), LOW)
    light, heavy = (transform(survey, pseudogravity(ratio), uncertainty=True).uncertainty for ratio in (10, 1000))
    np.testing.assert_allclose(heavy, 100 * light, rtol=1e-3)


def test_an_uncertainty_in_tiles_and_past_the_budget_is_as_good(monkeypatch):
    geology = Geology("patchy", 3, (280, 300), margin=100)
    anomaly = geology.anomaly(LOW)
    anomaly[:185, :185] = np.nan
    whole = reduce(anomaly, uncertainty=True).uncertainty
    monkeypatch.setattr(tiles, "TILE_SIDE_CELLS", 200)
    tiled = reduce(anomaly, uncertainty=True, options=Options(memory_budget_mb=1))
    assert any("on disk" in note for note in tiled.findings.notes)
    np.testing.assert_array_equal(np.isfinite(tiled.uncertainty), np.isfinite(anomaly))
    assert 1 < np.nanmedian(tiled.uncertainty / whole) < 2  # Tiles take their long waves from coarser cells.
    wrong = tiled.values - geology.field()
    assert np.mean((np.abs(wrong - np.nanmean(wrong)) < 2 * tiled.uncertainty)[np.isfinite(anomaly)]) > 0.85


def test_the_uncertainty_of_a_derivative_comes_from_the_short_waves():
    geology = Geology("fractal", 4, (150, 170), margin=100)
    result = transform(survey_of(geology.anomaly(Direction(90), noise=0.05)), derivative("down"), uncertainty=True)
    wrong = result.values - geology.field(geology.k / 100)
    assert 0.7 < np.sqrt(np.mean(result.uncertainty**2)) / wrong.std() < 1.4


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


@pytest.mark.parametrize("size", [400, 401, *range(750, 756), 1463, 1464, 1465, 2001, 4096, 9999])
def test_tile_weights_sum_to_one_and_mirror(size):
    total = np.zeros(size + 48)
    laid = tiles.lay_tiles((size, 10), 24, 24)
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
    assert following < 0.6 * error(reduce(anomaly, field_at(54.5)).values, pole)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the address space from /proc")
def test_scratch_grids_on_disk_take_no_address_space():
    """Else a cap on memory would count them, however small the budget."""

    def pages():
        return int(Path("/proc/self/statm").read_text().split()[0])

    with Workspace(0) as workspace:
        before, store = pages(), workspace.zeros((8192, 8192))
        store[5000:5003, 10:12] = 7
        store[5002:5004, 11:13] += 1
        assert store[5001:5005, 10:13].tolist() == [[7, 7, 0], [7, 8, 1], [0, 1, 1], [0, 0, 0]]
        assert (pages() - before) * mmap.PAGESIZE < 4 * 8192**2 / 8
