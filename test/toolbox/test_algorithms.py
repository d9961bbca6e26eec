"""Every entry through processing.run, against a known answer."""

import datetime
import math

import numpy as np
import ppigrf
import pytest
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProcessingException, QgsVectorLayer
from support.measures import error
from support.toolbox import NORTH_UP, UTM, read, result, run, write

from eqlayer.core import Direction, Prism, prism_anomaly, prism_gravity

X0, _, _, Y0, _, _ = NORTH_UP
DEGREES = (-52, 0.1, 0, -14, 0, -0.1)


def reference_field(shape, date=datetime.datetime(1971, 7, 1), kilometres=0):
    rows, columns = np.indices(shape) + 0.5
    east, north, up = (part[0] for part in ppigrf.igrf(-52 + 0.1 * columns, -14 - 0.1 * rows, kilometres, date))
    return (
        np.sqrt(east**2 + north**2 + up**2),
        np.degrees(np.arctan2(-up, np.hypot(east, north))),
        np.degrees(np.arctan2(east, north)),
    )


@pytest.fixture
def whole(sample, tmp_path):
    return write(tmp_path / "whole.tif", sample.full)


@pytest.mark.parametrize(("method", "limit"), [(None, 0.05), (1, 0.7), (2, 0.2), (3, 0.2), (4, 0.2)])
def test_reduce_to_the_pole(sample, method, limit):
    assert error(result("reducetopole", INPUT=sample.path, METHOD=method, **sample.angles), sample.pole) < limit


def test_residual_and_uncertainty(sample):
    found = run(
        "reducetopole", INPUT=sample.path, RESIDUAL="TEMPORARY_OUTPUT", UNCERTAINTY="TEMPORARY_OUTPUT", **sample.angles
    )
    assert np.nanstd(read(found["RESIDUAL"])) == pytest.approx(0.3, rel=0.3)
    np.testing.assert_array_equal(read(found["UNCERTAINTY"]) > 0, np.isfinite(sample.values))


def test_an_inclination_of_zero_is_a_value_and_a_typed_angle_beats_the_date(sample, tmp_path):
    path = write(tmp_path / "a.tif", sample.full[:41, :41], DEGREES, "EPSG:4326")
    _, inclination, declination = (grid[20, 20] for grid in reference_field((41, 41)))
    found = run("reducetopole", INPUT=path, DATE="1971-07-01", METHOD=4)
    assert (found["INCLINATION_USED"], found["DECLINATION_USED"]) == pytest.approx((inclination, declination), abs=0.01)
    found = run("reducetopole", INPUT=path, DATE="1971-07-01", INCLINATION=0, METHOD=4)
    assert (found["INCLINATION_USED"], found["DECLINATION_USED"]) == pytest.approx((0, declination), abs=0.01)


@pytest.mark.parametrize("other_crs", [False, True])
def test_heights_on_another_grid_level_a_draped_survey(sample, tmp_path, other_crs):
    def rise(east, north):
        return 120 + 120 * np.sin(east / 900) * np.cos(north / 1100)

    east, north = sample.scene.coordinates
    draped = write(
        tmp_path / "a.tif", prism_anomaly(sample.scene.prisms, east, north, rise(east, north), field=sample.field)
    )
    rows, columns = np.indices((90, 100)) + 0.5
    heights = write(
        tmp_path / "h.tif", 700 + rise(70 * columns - 3400, 3000 - 70 * rows), (X0 - 800, 70, 0, Y0 + 800, 0, -70)
    )
    if other_crs:
        heights = gdal.Warp(
            str(tmp_path / "w.tif"), str(heights), dstSRS="EPSG:4326", resampleAlg="cubic"
        ).GetDescription()
    level = result("continuation", INPUT=draped, HEIGHT=heights, OUTPUT_HEIGHT=900)
    assert error(level, prism_anomaly(sample.scene.prisms, east, north, 200, field=sample.field)) < 0.02


def test_magnetization_and_its_outlines(sample, tmp_path):
    bodies = [Prism(-1200, 300, 1400, 1600, 200, math.inf, 2), Prism(1300, -500, 1200, 1200, 200, math.inf, -1)]
    path = write(tmp_path / "a.tif", prism_anomaly(bodies, *sample.scene.coordinates, field=sample.field))
    found = run("magnetization", INPUT=path, DEPTH=200, **sample.angles)
    assert read(found["OUTPUT"])[19, 14] == pytest.approx(2, rel=0.1)
    susceptibility = result("magnetization", INPUT=path, DEPTH=200, QUANTITY=1, FIELD_INTENSITY=25000, **sample.angles)
    assert susceptibility[19, 14] == pytest.approx(2 * 4e-7 * math.pi / 25e-6, rel=0.1)
    features = list(run("outlines", INPUT=found["OUTPUT"])["OUTPUT"].getFeatures())
    assert [feature["sign"] for feature in features] == [1, -1]
    for feature, body in zip(features, bodies):
        x, y, box = X0 + 2600 + body.easting, Y0 - 2200 + body.northing, feature.geometry().boundingBox()
        sides = (x - body.width / 2, x + body.width / 2, y - body.length / 2, y + body.length / 2)
        assert (box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()) == pytest.approx(sides, abs=50)
        assert feature["area"] == pytest.approx(body.width * body.length, rel=0.1)
        assert feature["peak"] == pytest.approx(body.magnetization, rel=0.25)


def test_outlines_keep_holes_and_close_at_the_edge(tmp_path):
    values = np.zeros((30, 30))
    values[:10, :10], values[3:6, 3:6], values[20, 20] = 2, 0, 1
    ring, cell = run("outlines", INPUT=write(tmp_path / "a.tif", values))["OUTPUT"].getFeatures()
    assert ring.geometry().isGeosValid() and len(ring.geometry().asPolygon()) == 2
    assert (ring["area"], cell["area"]) == pytest.approx((91e4, 0.5e4), rel=0.01)


def test_susceptibility_needs_a_field(sample):
    with pytest.raises(QgsProcessingException, match="FIELD_INTENSITY or DATE"):
        run("magnetization", INPUT=sample.path, QUANTITY=1, **sample.angles)


def test_the_damping_search_is_the_one_that_the_methods_use(sample):
    found = run("dampingsearch", INPUT=sample.path, **sample.angles)
    rows = [feature.attributes() for feature in found["OUTPUT"].getFeatures()]
    assert [row[0] for row in rows] == pytest.approx(1e-5 * 5.0 ** np.arange(8))
    assert [row[0] for row in rows if row[2]] == [found["DAMPING_USED"]]
    assert found["DAMPING_USED"] == run("reducetopole", INPUT=sample.path, METHOD=1, **sample.angles)["DAMPING_USED"]
    with pytest.raises(QgsProcessingException, match="Use method 1 or 2"):
        run("dampingsearch", INPUT=sample.path, METHOD=4, **sample.angles)


def test_filters(sample, tmp_path):
    def field(up=0, direction=sample.field):
        return prism_anomaly(sample.scene.prisms, *sample.scene.coordinates, up, field=direction)

    whole, down = write(tmp_path / "a.tif", field()), field(-0.5) - field(0.5)
    assert error(result("continuation", INPUT=whole, DISTANCE=200), field(200)) < 0.02
    assert error(result("derivative", INPUT=whole), down) < 0.03
    assert error(result("reducetoequator", INPUT=whole, **sample.angles), field(0, Direction(0, -20))) < 0.05
    total, horizontal = (result("edgemap", INPUT=whole, KIND=kind) for kind in (1, 2))
    assert error(total * np.sin(np.radians(result("edgemap", INPUT=whole))), down) < 0.03
    assert error(np.sqrt(total**2 - horizontal**2), np.abs(down)) < 0.05
    gravity = sum(
        prism_gravity([prism], *sample.scene.coordinates, density=80 * prism.magnetization)
        for prism in sample.scene.prisms
    )
    pseudogravity = result("pseudogravity", INPUT=whole, DENSITY_RATIO=80, **sample.angles)
    assert np.ptp(pseudogravity) == pytest.approx(np.ptp(gravity), rel=0.1)


def test_euler_and_the_magnetization_direction(sample, tmp_path):
    remanent, cubes = (
        Direction(-50, 40),
        [Prism(-1000, 200, 100, 100, 350, 450, 100), Prism(2300, -1900, 100, 100, 150, 250, -40)],
    )
    path = write(
        tmp_path / "a.tif", prism_anomaly(cubes, *sample.scene.coordinates, field=sample.field, magnetization=remanent)
    )
    centre = QgsPointXY(X0 + 1600, Y0 - 2000)
    near = [
        f
        for f in run("euler", INPUT=path, STRUCTURAL_INDEX=3)["OUTPUT"].getFeatures()
        if f.geometry().asPoint().distance(centre) < 20
    ]
    assert near and [feature["depth"] for feature in near] == pytest.approx([400] * len(near), rel=0.03)
    found = run(
        "magnetizationdirection", INPUT=path, EXTENT=f"{X0},{X0 + 3300},{Y0 - 3600},{Y0} [{UTM}]", **sample.angles
    )
    assert Direction(found["MAG_INCLINATION"], found["MAG_DECLINATION"]).angle_to(remanent) < 6


def test_diagnostics(sample, whole, tmp_path):
    found = run("diagnostics", INPUT=whole, REPORT=tmp_path / "a.html", **sample.angles)
    assert found["NOISE_USED"] == pytest.approx(0.3, rel=0.15)
    assert found["THEORETICAL_PEAK"] == pytest.approx(-40 * math.log10(math.sin(math.radians(25))), abs=0.05)
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count("<img") == 7


def test_a_built_in_scene_is_seeded_and_has_its_noise():
    angles = {"INCLINATION": 90, "SCENE": 2}
    found = run("synthetic", NOISE=5, SEED=4, POLE="TEMPORARY_OUTPUT", **angles)
    assert np.std(read(found["OUTPUT"]) - read(found["POLE"])) == pytest.approx(5, rel=0.1)
    np.testing.assert_array_equal(result("synthetic", NOISE=5, SEED=4, **angles), read(found["OUTPUT"]))


def test_polygons_of_any_shape_become_prisms(sample):
    layer, features = QgsVectorLayer(f"Polygon?crs={UTM}&field=top:string", "bodies", "memory"), []
    shapes = {
        "250,0": [(0, 0), (800, 0), (800, 300), (400, 300), (400, 600), (0, 600)],
        None: [(-1500, 0), (-1100, 300), (-1700, 1100), (-2100, 800)],
    }
    for top, corners in shapes.items():
        features.append(QgsFeature())
        features[-1].setGeometry(
            QgsGeometry.fromPolygonXY([[QgsPointXY(X0 + 2600 + x, Y0 - 2200 + y) for x, y in corners]])
        )
        features[-1].setAttributes([top])
    layer.dataProvider().addFeatures(features)
    extent = f"{X0},{X0 + 5200},{Y0 - 4400},{Y0} [{UTM}]"
    anomaly = result("synthetic", INPUT=layer, TOP_FIELD="top", TOP=300, BOTTOM=900, EXTENT=extent, **sample.angles)
    prisms = [
        Prism(400, 150, 800, 300, 250, 900),
        Prism(200, 450, 400, 300, 250, 900),
        Prism(-1600, 550, 500, 1000, 300, 900, strike=-36.87),
    ]
    assert error(anomaly, prism_anomaly(prisms, *sample.scene.coordinates, field=sample.field)) < 0.005


def test_igrf_on_a_raster_and_on_an_extent(tmp_path):
    values = np.ones((130, 120))
    values[3, 4] = np.nan
    outputs = dict.fromkeys(["OUTPUT", "OUTPUT_INCLINATION", "OUTPUT_DECLINATION"], "TEMPORARY_OUTPUT")
    found = run(
        "igrf", INPUT=write(tmp_path / "a.tif", values, DEGREES, "EPSG:4326"), DATE="1971-07-01", HEIGHT=1200, **outputs
    )
    for name, expected, tolerance in zip(outputs, reference_field(values.shape, kilometres=1.2), (0.2, 0.001, 0.001)):
        np.testing.assert_allclose(read(found[name]), expected * values, atol=tolerance)
    covering = result("igrf", EXTENT="-52,-32,-24,-14 [EPSG:4326]", DATE="1971-07-01")
    np.testing.assert_allclose(covering, reference_field((100, 200))[0], atol=0.2)


def test_long_wavelengths_are_recovered_from_a_map_that_lost_a_polynomial(tmp_path):
    rows, columns = np.indices((60, 70)) + 0.5
    x, y, main = (0.1 * columns - 3) / 2, (2 - 0.1 * rows) / 2, reference_field((60, 70))[0]
    anomaly, polynomial = 60 * np.sin(rows / 9), 24104.1 + 85 * x + 29 * y + 5 * x**2 + 3 * x * y + 4 * y**2
    path = write(tmp_path / "old.tif", anomaly + main - polynomial, DEGREES, "EPSG:4326")
    given = {"MODEL": 2, "COEFFICIENTS": "24104.1 85 29 5 3 4", "ORIGIN_X": -49, "ORIGIN_Y": -16, "COORDINATE_SCALE": 2}
    found = run("removeregional", INPUT=path, OPERATION=2, DATE="1971-07-01", **given)
    np.testing.assert_allclose(read(found["OUTPUT"]), anomaly, atol=0.2)
    assert (found["DIFFERENCE_MEAN"], found["DIFFERENCE_STD"]) == pytest.approx(
        (np.mean(main - polynomial), np.std(main - polynomial)), abs=0.2
    )
    total = run("removeregional", INPUT=path, OPERATION=1, REGIONAL="TEMPORARY_OUTPUT", **given)
    np.testing.assert_allclose(read(total["REGIONAL"]), polynomial, atol=0.01)
    np.testing.assert_allclose(result("removeregional", INPUT=total["OUTPUT"], DATE="1971-07-01"), anomaly, atol=0.2)
    assert np.abs(result("removeregional", INPUT=total["REGIONAL"], MODEL=1, DEGREE=2)).max() < 0.01
