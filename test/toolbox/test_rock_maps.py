"""Rock values, the depth to basement and the rose diagram, from files."""

import math
import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingException, QgsVectorLayer
from support.disk import refused
from support.geology import flight_lines, ragged
from support.toolbox import NORTH_UP, UTM, Log, read, result, run, transformation_between, write

import eqlayer
from eqlayer.core import Cell, Direction, Prism, Scene, prism_anomaly
from eqlayer.gridio import Frame

X0, _, _, Y0, _, _ = NORTH_UP
SHAPE, FIELD, ANGLES = (50, 60), Direction(10, -15), {"INCLINATION": 10, "DECLINATION": -15}
BODY, INSIDE = Prism(0, 0, 2000, 1600, 300, math.inf, 2), np.s_[20:30, 23:37]
TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    anomaly = Scene((BODY,), SHAPE, Cell.north_up(100)).fields(FIELD, noise=0.3)[0]
    path = tmp_path_factory.mktemp("rocks") / "survey.tif"
    return {"INPUT": write(path, np.where(ragged(SHAPE, 3), np.nan, anomaly), no_data=-99999), **ANGLES}


def level(path, value, columns=40):
    """On cells of 200 m that reach beyond the survey, unless there are few `columns`."""
    return write(path, np.full((35, columns), value, float), (X0 - 1000, 200, 0, Y0 + 1000, 0, -200))


@pytest.mark.parametrize("name", ["magnetization", "mapsuite", "reducepoints"])
def test_dialogs_and_scripts_both_get_the_rocks_own_values(name):
    sources = QgsApplication.processingRegistry().algorithmById(f"eqlayer:{name}").parameterDefinition("SOURCES")
    assert (sources.defaultValueForGui(), sources.defaultValue()) == (1, 1)


@pytest.mark.parametrize("top", ["DEPTH", "DEPTH_GRID", "HEIGHT", "CLEARANCE", "found"])
def test_each_way_to_give_the_top(given, tmp_path, top):
    dem, log = level(tmp_path / "dem.tif", 450), Log()
    more = {
        "DEPTH": {"DEPTH": 300},
        "DEPTH_GRID": {"DEPTH_GRID": level(tmp_path / "top.tif", 300)},
        "HEIGHT": {"TERRAIN": dem, "HEIGHT": level(tmp_path / "sensor.tif", 750)},
        "CLEARANCE": {"TERRAIN": dem, "CLEARANCE": 300},
    }.get(top, {})
    found = run("magnetization", log, SOURCES=1, OUTPUT_DEPTH=TEMPORARY, **given, **more)
    values, depth = read(found["OUTPUT"]), read(found["OUTPUT_DEPTH"])
    assert np.nanmean(values[INSIDE]) == pytest.approx(2, rel=0.1) and not log.warnings
    assert (np.nanmean(depth[INSIDE]), found["DEPTH_USED"]) == pytest.approx((300, 300), rel=1e-4 if more else 0.2)
    for grid in (values, depth):
        np.testing.assert_array_equal(np.isnan(grid), np.isnan(read(given["INPUT"])))


def test_susceptibility_outlines_the_suite_and_a_notebook_agree(given, tmp_path):
    found = run("magnetization", SOURCES=1, RESIDUAL=TEMPORARY, REPORT=tmp_path / "a.html", **given)
    values = read(found["OUTPUT"])
    assert np.nanstd(read(found["RESIDUAL"])) < 0.01 * np.nanstd(read(given["INPUT"]))
    assert (tmp_path / "a.html").read_text("utf-8").count("<img") == 4
    susceptibility = result("magnetization", SOURCES=1, QUANTITY=1, FIELD_INTENSITY=25_000, **given)
    np.testing.assert_allclose(susceptibility, values * 4e-7 * math.pi / 25e-6, atol=1e-6)
    suite = run("mapsuite", SOURCES=1, MAGNETIZATION=TEMPORARY, **given)
    np.testing.assert_allclose(read(suite["MAGNETIZATION"]), values, atol=1e-5)
    np.testing.assert_allclose(read(suite["OUTPUT"]), result("reducetopole", **given), atol=1e-3)
    path = eqlayer.magnetization(given["INPUT"], inclination=10, declination=-15, sources=1, output=tmp_path / "b.tif")
    np.testing.assert_allclose(read(path), values, atol=1e-5)
    (outline,) = run("outlines", INPUT=found["OUTPUT"])["OUTPUT"].getFeatures()
    assert outline["area"] == pytest.approx(2000 * 1600, rel=0.1)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"DEPTH_GRID": 0}, "at or above the sensor"),
        ({"DEPTH_GRID": -300}, "If it holds elevations"),
        ({"DEPTH_GRID": (300, 20)}, "covers only part of the survey"),
        ({"TERRAIN": (300, 20), "CLEARANCE": 80}, "covers only part of the survey"),
        ({"TERRAIN": 450}, "sensor's elevation is known"),
        ({"TERRAIN": 450, "HEIGHT": 80}, "at or above the sensor"),
        ({"TERRAIN": 450, "DEPTH_GRID": 300}, "only one of them"),
        ({"CLEARANCE": 80}, "Give TERRAIN too"),
        ({"THICKNESS": 0}, "greater than 0"),
        ({"METHOD": 4, "THICKNESS": 100}, "Use method 0 or 5"),
        ({"THICKNESS": 100, "SOURCES": 0}, "Set SOURCES=1"),
    ],
)
def test_a_top_that_cannot_be_used_is_refused(given, tmp_path, more, words):
    rasters = {"DEPTH_GRID", "TERRAIN", "HEIGHT"} & set(more)
    more = more | {name: level(tmp_path / f"{name}.tif", *np.atleast_1d(more[name])) for name in rasters}
    refused(words, "magnetization", **{"SOURCES": 1, "OUTPUT": tmp_path / "out.tif", **given, **more})
    assert not (tmp_path / "out.tif").exists()


def test_elevations_given_as_depths_are_noticed(given, tmp_path):
    log = Log()
    run("magnetization", log, SOURCES=1, DEPTH_GRID=level(tmp_path / "dem.tif", 950), **given)
    assert log.warned("Elevations are not depths")
    ours = run("basementdepth", HEIGHT=level(tmp_path / "sensor.tif", 600), ELEVATION=TEMPORARY, **given)
    np.testing.assert_allclose(read(ours["ELEVATION"]), 600 - read(ours["OUTPUT"]), atol=0.01)
    run("magnetization", log, SOURCES=1, DEPTH_GRID=ours["ELEVATION"], **given)
    assert log.warned("is a map of 'basement elevation'")
    run("magnetization", log := Log(), SOURCES=1, DEPTH_GRID=ours["OUTPUT"], **given)
    assert not log.warnings


def test_rock_values_from_uneven_lines(tmp_path):
    lines, centre = flight_lines(spacing=250, size=6000, sampling=50) * [1, 1, 0.25], [X0 + 3000, Y0 - 2500, 0]
    table = np.column_stack([lines + centre, prism_anomaly([BODY], *lines.T, field=FIELD)])
    np.savetxt(tmp_path / "lines.csv", table, "%.3f", ",", header="x,y,z,tmi", comments="")
    points = {"INPUT": tmp_path / "lines.csv", "INPUT_CRS": UTM, "VALUE_FIELD": "tmi", "SOURCES": 1, **ANGLES}
    dem = write(tmp_path / "dem.tif", np.full((9, 9), -300.0), (X0 - 1000, 1000, 0, Y0 + 2000, 0, -1000))
    outputs = dict.fromkeys(("MAGNETIZATION", "OUTPUT_DEPTH", "OUTPUT_SURFACE"), TEMPORARY)
    found = run("reducepoints", HEIGHT_FIELD="z", TERRAIN=dem, CELL_SIZE=100, **points, **outputs)
    values = read(found["MAGNETIZATION"])
    x, y = Frame(values.shape, gdal.Open(found["OUTPUT"]).GetGeoTransform()).centres(*np.indices(values.shape))
    assert values[(abs(x - centre[0]) < 700) & (abs(y - centre[1]) < 500)].mean() == pytest.approx(2, rel=0.07)
    np.testing.assert_allclose(read(found["OUTPUT_DEPTH"]), read(found["OUTPUT_SURFACE"]) + 300, atol=0.01)
    np.savetxt(tmp_path / "lines.csv", table[:, [0, 1, 3]], "%.3f", ",", header="x,y,tmi", comments="")
    refused("sensor's elevation is known", "reducepoints", TERRAIN=dem, MAGNETIZATION=TEMPORARY, **points)


def wells(folder, rows, field="depth_m"):
    """In degrees. Each row is a cell's row and column, and the text of its depth."""
    to_degrees = transformation_between(UTM, "EPSG:4326")
    places = to_degrees.TransformPoints([Frame(SHAPE, NORTH_UP).centres(row, column) for row, column, _ in rows])
    lines = [f"{x:.8f},{y:.8f},{depth}" for (x, y, _), (*_, depth) in zip(places, rows)]
    (folder / "wells.csv").write_text("\n".join([f"x,y,{field}", *lines]))
    return QgsVectorLayer(
        f"{(folder / 'wells.csv').as_uri()}?xField=x&yField=y&crs=EPSG:4326", "wells", "delimitedtext"
    )


def test_wells_in_another_crs_and_the_report(given, tmp_path):
    known, log = wells(tmp_path, [(25, 22, 240), (20, 40, 170), (35, 30, 210), (25, 900, 100), (10, 30, "")]), Log()
    outputs = {"UNCERTAINTY": TEMPORARY, "REPORT": tmp_path / "a.html"}
    found = run("basementdepth", log, KNOWN_DEPTHS=known, CLEARANCE=100, **given, **outputs)
    assert read(found["OUTPUT"])[(25, 20, 35), (22, 40, 30)] == pytest.approx([340, 270, 310], rel=0.01)
    assert log.warned("1 of the 5 KNOWN_DEPTHS lie beyond") and log.warned("1 of the 5 KNOWN_DEPTHS have no depth")
    np.testing.assert_array_equal(read(found["UNCERTAINTY"]) > 0, np.isfinite(read(given["INPUT"])))
    page = (tmp_path / "a.html").read_text("utf-8")
    errors = np.array(re.findall(r"<td>([-+]\d+)</td></tr>", page), float)
    assert len(errors) == 3 and math.sqrt(np.mean(errors**2)) == pytest.approx(found["LEFT_OUT_ERROR"], abs=1)
    assert page.count("<img") == 5
    for method in ("Depth along contacts", "Euler deconvolution", "Source parameter imaging"):
        assert float(re.search(f"{method}</td><td>[\\d,]+</td><td>([\\d]+)", page)[1]) == pytest.approx(300, rel=0.4)
    with pytest.raises(QgsProcessingException, match=r"DEPTH_FIELD\. It has: x, y, z"):
        run("basementdepth", KNOWN_DEPTHS=wells(tmp_path, [(25, 22, 240)], "z"), **given)


@pytest.mark.parametrize(("strike", "easting"), [(30, 496_000), (110, 496_000), (30, 800_000)])
def test_a_lineament_has_its_azimuth_from_true_north_and_fills_one_petal(tmp_path, strike, easting):
    """At 60° south and 300 km from the central meridian, grid north is turned by about λ sin φ."""
    east, north = Scene((), (60, 60), Cell.north_up(100)).coordinates
    across = east * math.cos(math.radians(strike)) - north * math.sin(math.radians(strike))
    path = write(tmp_path / "a.tif", 200 * np.arctan(across / 400), (easting, 100, 0, 3_340_000, 0, -100))
    to_degrees = transformation_between(UTM, "EPSG:4326")
    longitude, latitude, _ = to_degrees.TransformPoint(easting + 3000, 3_337_000)
    true = strike + (longitude + 51) * math.sin(math.radians(latitude))
    lines = list(run("lineaments", INPUT=path, HEIGHTS="0 200", REPORT=tmp_path / "a.html")["OUTPUT"].getFeatures())
    assert [line["azimuth"] for line in lines] == pytest.approx([true, true], abs=0.5)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("<img") == 2 and "under-counted" in page
    length, petal = map(float, re.search(r"<td>0</td><td>1</td><td>([\d.]+)</td><td>(\d+)", page).groups())
    assert length == pytest.approx(lines[0].geometry().length() / 1000, abs=0.1) and abs(petal - true) < 6


def test_a_method_that_cannot_give_the_rocks_own_values_gives_contrasts_and_says_so(sample):
    given, log = {"INPUT": sample.path, "METHOD": 4, **sample.angles}, Log()
    found, contrasts = run("magnetization", log, **given), run("magnetization", SOURCES=0, **given)
    np.testing.assert_array_equal(read(found["OUTPUT"]), read(contrasts["OUTPUT"]))
    assert log.warned("gives contrasts")
