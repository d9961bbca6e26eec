"""The band-pass and gain control, against waves whose filtered form is known."""

import numpy as np
import pytest
from scipy import fft
from support.geology import Geology, ragged

from eqlayer import core
from eqlayer.core.maps.display import RAMPS, Stretch
from eqlayer.core.maps.extrapolation import Extrapolated

SQUARE = core.Cell.north_up(100)


def filtered(values, cell=SQUARE, budget=2000, **band):
    result, options = np.empty(values.shape), core.Options(memory_budget_mb=budget)
    core.band_pass_into(core.Survey(values, core.Site(cell)), core.Band(**band), result, options=options)
    return result


def butterworth(wavelength, cut):
    return 1 / (1 + (cut / wavelength) ** 6)


@pytest.mark.parametrize("cell", [SQUARE, core.Cell.north_up(60, 130), core.Cell((80, 60), (60, -80))])
@pytest.mark.parametrize("wavelength", [500, 1000, 1700, 3000, 6000])
def test_a_wave_keeps_butterworths_share(cell, wavelength):
    east, north = cell.offsets(*np.indices((180, 240)))
    wave = np.sin(2 * np.pi * (0.6 * east + 0.8 * north) / wavelength)
    share = butterworth(wavelength, 1000) - butterworth(wavelength, 3000)
    miss = filtered(wave, cell, shortest=1000, longest=3000) - share * wave
    assert np.abs(miss[60:-60, 80:-80]).max() < 0.01


def test_low_and_high_add_up_and_a_steep_plane_does_not_ring():
    rows, columns = np.indices((90, 110))
    plane = np.where(ragged(rows.shape), np.nan, 50_000 + 30.0 * rows - 20 * columns)
    assert np.nanmax(np.abs(filtered(plane, longest=2000))) < 0.01
    values = plane + Geology("blocks", 0, rows.shape).field()
    np.testing.assert_allclose(filtered(values, longest=2000) + filtered(values, shortest=2000), values, atol=0.01)


@pytest.mark.parametrize("kind", ["fractal", "blocks"])
@pytest.mark.parametrize("cut", [800, 2400])
def test_edges_and_gaps_cost_less_than_half_of_what_mirroring_does(kind, cut):
    """The truth is the filtered field of a world that goes on beyond the survey."""
    world = Geology(kind, 1, (120, 140))
    values, truth = world.field(), world.field(1 - butterworth(2 * np.pi * 100 / world.k, cut))
    down, across = (np.pi * np.arange(size) / size for size in values.shape)
    mirrored = fft.idctn(fft.dctn(values) * (1 - 1 / (1 + (np.hypot(down[:, None], across) * cut / 200 / np.pi) ** 6)))
    assert np.std(filtered(values, longest=cut) - truth) < (0.5 if cut < 1000 else 1) * np.std(mirrored - truth)
    values[ragged(values.shape)] = values[50:70, 60:90] = np.nan
    result = filtered(values, longest=cut)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(values))
    assert np.nanstd(result - truth) < 0.2 * truth.std()


def test_blocks_and_scratch_files_leave_no_trace():
    world = Geology("patchy", 0, (700, 1100), margin=60)
    values, truth = world.field(), world.field(1 - butterworth(2 * np.pi * 100 / world.k, 1500))
    result = filtered(values, budget=1, longest=1500)
    assert np.abs(result - truth)[45:-45, 45:-45].max() < 0.005 * truth.std()


@pytest.mark.parametrize(
    ("band", "words"),
    [({}, "No wavelength"), ({"shortest": 900, "longest": 300}, "swap"), ({"longest": 2}, "in metres")],
)
def test_bands_that_keep_nothing(band, words):
    with pytest.raises(core.InputError, match=words):
        filtered(np.eye(20), **band)


@pytest.mark.parametrize("seed", range(4))
def test_any_scatter_of_gaps_is_bridged_by_a_plane_that_the_data_lie_on(seed):
    rng = np.random.default_rng(seed)
    plane = np.tensordot(rng.normal(size=2), np.indices((40, 50)), 1)
    holed = np.where(rng.random(plane.shape) < 0.2 * (seed + 1), np.nan, plane)
    np.testing.assert_allclose(Extrapolated(holed, 8).read(np.s_[0:40, 0:50]), plane, atol=0.02)


def test_gain_control_makes_a_faint_wave_like_a_strong_one():
    """A sine over its own RMS has an amplitude of √2."""
    columns = np.indices((60, 400))[1]
    values = np.sin(2 * np.pi * columns / 16) * 30 ** (columns / 400)
    values[:9, :9] = np.nan
    result = np.empty(values.shape)
    # Without that option, such even stripes are taken for levelling errors.
    findings = core.edge_map_into(
        core.Survey(values, core.Site(SQUARE)),
        core.EDGE_MAPS[3],
        result,
        gain_window=3200,
        options=core.Options(line_spacing=0),
    )
    np.testing.assert_array_equal(np.isnan(result), np.isnan(values))
    assert np.abs(result - np.sqrt(2) * np.sin(2 * np.pi * columns / 16))[20:-20, 40:-40].max() < 0.12
    assert findings.chosen["gain_window"].value == 3200


def test_the_rainbows_steps_look_equal():
    rgb = np.array([list(bytes.fromhex(colour)) for colour in RAMPS["rainbow"].split()]) / 255
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    x, y, z = np.cbrt(((rgb + 0.055) / 1.055) ** 2.4 @ to_xyz.T / to_xyz.sum(axis=1)).T
    steps = np.linalg.norm(np.diff([116 * y, 500 * (x - y), 200 * (y - z)]), axis=0)
    assert steps.max() < 1.15 * steps.min()


@pytest.mark.parametrize("values", [[5.0], [np.nan], [0] * 99 + [1], [1e-9, 3e-9, 4e-9], [5e4, 5e4 + 0.01, 6e4]])
@pytest.mark.parametrize("signed", [False, True])
def test_a_stretch_always_rises(values, signed):
    stretch = Stretch.equalized(np.array(values, float), "rainbow", signed=signed)
    assert len(stretch.values) == len(stretch.colours) > 1 and np.all(np.diff(stretch.values) > 0)
