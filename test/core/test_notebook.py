"""The one-line calls on arrays."""

import subprocess
import sys
from contextlib import nullcontext

import numpy as np
import pytest
from support import ROOT
from support.geology import ragged, survey_of
from support.measures import error

import eqlayer
from eqlayer import core

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FIELD, ANGLES = core.Direction(30, -20), {"inclination": 30, "declination": -20}
SCENE = core.Scene((core.Prism(300, -200, 500, 600, 300, 700),), (40, 30), core.Cell.north_up(120, 80))
ANOMALY, POLE = SCENE.fields(FIELD, noise=0.2)
HOLES = ragged(SCENE.shape)


def reduce(grid=ANOMALY, **more):
    return eqlayer.reduce_to_pole(grid, **{"cell_size": (120, 80), **ANGLES, **more})


def test_an_array_gives_the_pole_field_and_says_what_was_chosen():
    pole = reduce()
    assert isinstance(pole, np.ndarray) and pole.dtype == np.float32 and error(pole, POLE) < 0.05
    assert pole.attrs["noise"] == pytest.approx(0.2, rel=0.2)
    assert [pole.attrs[key] for key in ("units", "inclination", "warnings")] == ["nT", 30, ""]
    assert type(pole.max()) is np.float32 and type(pole - 1) is np.ndarray
    pole -= 1
    assert pole.attrs["method"] == "Whole-grid equivalent layer"


@pytest.mark.parametrize(
    ("name", "given", "transformation", "unit"),
    [
        ("reduce_to_equator", ANGLES, core.reduction_to_equator(), "nT"),
        ("pseudogravity", {**ANGLES, "density_ratio": 50}, core.pseudogravity(50), "mGal"),
        ("magnetization", {**ANGLES, "sources": 0}, core.apparent_magnetization(), "A/m"),
        ("susceptibility", {**ANGLES, "field_intensity": 3e4, "sources": 0}, core.apparent_susceptibility(3e4), "SI"),
        ("continuation", {"distance": 0}, core.continuation(0), "nT or mGal"),
        ("derivative", {"direction": "north", "order": 2}, core.derivative("north", 2), "(nT or mGal)/m²"),
    ],
)
def test_each_sibling_is_the_cores_map(name, given, transformation, unit):
    with pytest.warns(eqlayer.EqLayerWarning, match="distance is 0") if name == "continuation" else nullcontext():
        result = getattr(eqlayer, name)(ANOMALY, cell_size=(120, 80), method="fourier", **given)
    expected = core.transform(survey_of(ANOMALY, FIELD, cell=SCENE.cell), transformation, method=4)
    np.testing.assert_array_equal(result, expected.values)
    assert result.attrs["units"] == unit


def test_a_chain_keeps_its_unit():
    pole = reduce(method="fourier")
    gradient = eqlayer.edge_map(pole, "Horizontal gradient", cell_size=(120, 80), method="fourier")
    east, north = (eqlayer.derivative(pole, way, cell_size=(120, 80), method="fourier") for way in ("east", "north"))
    np.testing.assert_allclose(gradient, np.hypot(east, north), rtol=1e-6)
    assert gradient.attrs["units"] == east.attrs["units"] == "nT/m"


@pytest.mark.parametrize(
    ("spelling", "number"),
    [("whole-grid", 0), ("window", 1), ("Dense equivalent layer", 2), ("iterative", 3), ("Fourier", 4), (4, 4)],
)
def test_methods_go_by_name(spelling, number):
    assert reduce(ANOMALY[8:30, 8:28], method=spelling).attrs["method"] == core.METHODS[number].name


@pytest.mark.parametrize("kind", [float, np.int32])
def test_a_masked_array_comes_back_masked(kind):
    whole = np.rint(100 * ANOMALY)
    grid = np.ma.array(np.where(HOLES, -123456, whole), kind, mask=HOLES)
    pole = reduce(grid)
    np.testing.assert_array_equal(pole.mask, HOLES)
    np.testing.assert_array_equal(pole.filled(np.nan), reduce(np.where(HOLES, np.nan, whole)))
    assert error(pole.filled(np.nan), np.where(HOLES, np.nan, 100 * POLE)) < 0.05
    assert pole.attrs["misfit"] > 0 and np.all(grid.data[HOLES] == -123456)


@pytest.mark.parametrize(("mark", "words"), [(np.inf, "infinite"), (-99999, "-99999"), (1.70141e38, "dummy")])
def test_what_is_set_aside_is_warned_of_at_the_callers_line(mark, words):
    grid = np.where(HOLES, mark, ANOMALY)
    with pytest.warns(eqlayer.EqLayerWarning, match=words) as caught:
        pole = reduce(grid, method="fourier")
    np.testing.assert_array_equal(pole, reduce(np.where(HOLES, np.nan, ANOMALY), method="fourier"))
    assert caught[0].filename == __file__ and words in pole.attrs["warnings"] and np.all(grid[HOLES] == mark)


def test_a_methods_warning_is_issued():
    with pytest.warns(eqlayer.EqLayerWarning, match="unstable"):
        reduce(inclination=0, method="fourier")


def test_heights_remanence_a_residual_and_an_uncertainty():
    (east, north), remanent = SCENE.coordinates, core.Direction(-50, 40)
    flown = 60 + 60 * np.sin(east / 500) * np.cos(north / 700)
    noise = np.random.default_rng(0).normal(0, 0.3, SCENE.shape)
    grid = core.prism_anomaly(SCENE.prisms, east, north, flown, field=FIELD, magnetization=remanent) + noise
    given = {"mag_inclination": -50, "mag_declination": 40, "height": 900 + flown, "output_height": 1100}
    pole, residual, spread = reduce(grid, residual=True, uncertainty=True, **given)
    assert error(pole, core.prism_anomaly(SCENE.prisms, east, north, 200, field=core.Direction(90))) < 0.05
    assert np.corrcoef(residual.ravel(), noise.ravel())[0, 1] > 0.7
    assert spread.attrs["long_name"] == "uncertainty" and np.all(spread > 0)
    with pytest.raises(TypeError, match="takes no argument 'output_height'"):
        eqlayer.magnetization(grid, cell_size=(120, 80), **ANGLES, **given)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"cell_size": None}, "needs cell_size"),
        ({"cell_size": (100, -100)}, "positive"),
        ({"cell_size": "wide"}, "cell_size"),
        ({"declination": None}, "direction is missing"),
        ({"inclination": None, "declination": None, "date": "2004-08-15"}, "place on the Earth"),
        ({"method": "fast"}, "'whole_grid', 'window'"),
        ({"method": "fourier", "residual": True}, "cannot give a RESIDUAL"),
        ({"grid": ANOMALY[0]}, "not a grid"),
        ({"grid": None}, "INPUT is missing"),
        ({"grid": ANOMALY * 1j}, "not real numbers"),
        ({"grid": ANOMALY * np.nan}, "only no-data"),
        ({"height": ANOMALY.T}, "different shapes"),
        ({"output": "pole.tif"}, "needs the grid's coordinates"),
        ({"remanence": 2}, "REMANENCE has no option 2"),
        ({"window_size": 7.5}, "whole number from 3 up"),
        ({"memory_budget_mb": 0}, "from 1 up"),
        ({"line_heading": "north"}, "LINE_HEADING is 'north'"),
        ({"trim_edges": "maybe"}, "True or False"),
        ({"directions": True, "remanence": "0"}, "Set REMANENCE=1"),
        ({"directions": "angles.tif"}, "a path for each"),
        ({"report": True}, "path for REPORT"),
        ({"band": 2}, "Only a raster file"),
    ],
)
def test_bad_input_names_its_cause(given, words):
    with pytest.raises(eqlayer.InputError, match=words):
        reduce(**given)


def test_an_unknown_keyword_lists_the_known_ones():
    with pytest.raises(TypeError, match=r"'dampening'.*damping"):
        reduce(dampening=0.1)


def test_the_package_imports_light_and_works_without_xarray_gdal_or_qgis():
    script = """
import sys
sys.modules.update(xarray=None, osgeo=None, rasterio=None, pyproj=None, qgis=None)
import support, eqlayer
print(eqlayer.__version__, "reduce_to_pole" in dir(eqlayer), "numpy" in sys.modules)
grid = [[row * column % 5 for row in range(9)] for column in range(9)]
print(eqlayer.reduce_to_pole(grid, inclination=90, cell_size=1, method="fourier").shape)
try:
    eqlayer.reduce_to_pole("a.tif", inclination=90, output="b.tif")
except eqlayer.InputError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-B", "-c", script], cwd=ROOT / "test", capture_output=True, text=True)
    assert done.stdout.startswith(f"{eqlayer.__version__} True False\n(9, 9)\nReading a raster needs GDAL"), done.stderr


@pytest.mark.parametrize("off", [0, False, np.False_, None])
@pytest.mark.parametrize("name", ["uncertainty", "residual"])
def test_a_false_value_asks_for_no_further_map(name, off):
    assert reduce(method="fourier", **{name: off}).shape == ANOMALY.shape
