"""From a file of readings to the pole map."""

import datetime

import numpy as np
import ppigrf
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.geology import flight_lines
from support.measures import error
from support.toolbox import UTM, Log, read, run, transformation_between

from eqlayer.core import Direction, Prism, prism_anomaly
from eqlayer.gridio import Frame

FIELD, POLE, BODY = Direction(20, -17), Direction(90), [Prism(200, -100, 700, 900, 300, 1400, 2)]
ANGLES = {"INCLINATION": FIELD.inclination, "DECLINATION": FIELD.declination}
LINES = flight_lines(spacing=300, size=6000, sampling=50) * [1, 1, 0.25]
VALUES = prism_anomaly(BODY, *LINES.T, field=FIELD)
CENTRE = np.array([500_000, 9_600_000, 0])
FIELDS = {"VALUE_FIELD": "tmi", "HEIGHT_FIELD": "z"}


def saved(path, values=VALUES, positions=LINES + CENTRE, spell="{:.3f}".format):
    rows = (
        f"L{index // 120},{x:.2f},{y:.2f},{z:.2f},{spell(values[index])}" for index, (x, y, z) in enumerate(positions)
    )
    path.write_text("\n".join(["line,x,y,z,tmi", *rows]))
    return path


def imported(folder, *more):
    return run("importlines", INPUT=saved(folder / "lines.csv", *more), CRS=UTM, OUTPUT=folder / "lines.gpkg")["OUTPUT"]


def as_layer(path):
    return QgsVectorLayer(f"file://{path}?type=csv&xField=x&yField=y&crs={UTM}", "lines", "delimitedtext")


def truth(found, field):
    surface = read(found["OUTPUT_SURFACE"])
    x, y = Frame(surface.shape, gdal.Open(found["OUTPUT"]).GetGeoTransform()).centres(*np.indices(surface.shape))
    return prism_anomaly(BODY, x - CENTRE[0], y - CENTRE[1], surface, field=field)


@pytest.mark.parametrize(("more", "level"), [({}, None), ({"SURFACE": 0}, 70), ({"OUTPUT_HEIGHT": 150}, 150)])
def test_every_map_lies_on_the_surface_that_is_reported(tmp_path, more, level):
    names = ("ANOMALY", "MAGNETIZATION", "OUTPUT_SURFACE")
    outputs, log = {name: tmp_path / f"{name}.tif" for name in names} | {"REPORT": tmp_path / "a.html"}, Log()
    given = {"LINE_FIELD": "line", "SOURCES": 0, **FIELDS, **ANGLES}
    found = run("reducepoints", log, INPUT=imported(tmp_path), **given, **outputs, **more)
    assert error(read(found["OUTPUT"]), truth(found, POLE)) < 0.1 and not log.warnings
    assert error(read(found["ANOMALY"]), truth(found, FIELD)) < 0.03
    assert found["OUTPUT_HEIGHT_USED"] == (level and pytest.approx(level, abs=1))
    assert np.ptp(read(found["OUTPUT_SURFACE"])) == pytest.approx(0 if level else 70, abs=3)
    assert read(found["MAGNETIZATION"])[41, 42] > 0.5 and "Magnetization" in outputs["REPORT"].read_text()
    assert any("Depths are measured down from" in line for line in log.lines)
    assert found["POINTS_SET_ASIDE"] == 0 and not any("set aside" in line for line in log.lines)


def test_a_date_takes_the_main_field_off_a_total_field(tmp_path):
    to_degrees = transformation_between(UTM, "EPSG:4326")
    longitude, latitude, height = np.array(to_degrees.TransformPoints((LINES + CENTRE).tolist())).T
    main = np.linalg.norm(ppigrf.igrf(longitude, latitude, height / 1000, datetime.datetime(1960, 1, 1)), axis=0)[0]
    given = {"INPUT": imported(tmp_path, VALUES + main), "OUTPUT_SURFACE": tmp_path / "surface.tif", "SURFACE": 1}
    found = run("gridpoints", DATE="1960-01-01", **FIELDS, **given)
    assert np.abs(np.mean(read(found["OUTPUT"]) - truth(found, FIELD))) < 1
    assert error(read(found["OUTPUT"]), truth(found, FIELD)) < 0.03


def test_wild_points_are_counted_and_offered_as_a_layer(tmp_path):
    values, positions, log = VALUES + 30_000, LINES + CENTRE, Log()
    values[[300, 1500]], positions[700, 2], positions[900, :2] = 0, 2500, 0
    outputs = {"OUTPUT_SURFACE": tmp_path / "surface.tif", "SET_ASIDE": tmp_path / "wild.gpkg"}
    found = run("gridpoints", log, INPUT=imported(tmp_path, values, positions), **FIELDS, **outputs)
    assert (
        log.warned("1 for a wild position, 1 for a wild altitude, 2 for a wild value")
        and found["POINTS_SET_ASIDE"] == 4
    )
    wild = [(one["reason"], one.geometry().asPoint().x()) for one in QgsVectorLayer(found["SET_ASIDE"]).getFeatures()]
    rows = (("position", 900), ("altitude", 700), ("value", 300), ("value", 1500))
    assert wild == [(reason, pytest.approx(positions[row, 0], abs=0.01)) for reason, row in rows]
    assert found["OUTPUT_HEIGHT_USED"] < 71 and error(read(found["OUTPUT"]), truth(found, FIELD)) < 0.03


def test_a_remanent_body_has_its_polygon_and_direction(tmp_path):
    own = Direction(50, 60)
    source = imported(tmp_path, prism_anomaly(BODY, *LINES.T, field=FIELD, magnetization=own))
    outputs = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT_SURFACE", "OUTPUT_MAG_INCLINATION")}
    outputs["BODIES"] = tmp_path / "bodies.gpkg"
    found = run("reducepoints", INPUT=source, REMANENCE=1, CELL_SIZE=30, **FIELDS, **ANGLES, **outputs)
    assert error(read(found["OUTPUT"]), truth(found, POLE)) < 0.15
    (body,) = QgsVectorLayer(found["BODIES"]).getFeatures()
    assert list(body.geometry().centroid().asPoint()) == pytest.approx([500_200, 9_599_900], abs=100)
    assert np.nanmedian(read(found["OUTPUT_MAG_INCLINATION"])) == pytest.approx(50, abs=10)


def test_thousands_in_a_text_layer_are_thousands(tmp_path):
    layer = as_layer(saved(tmp_path / "a.csv", 10 * VALUES + 25_000, spell='"{:,.0f}"'.format))
    assert np.median(read(run("gridpoints", INPUT=layer, **FIELDS)["OUTPUT"])) == pytest.approx(25_000, abs=100)


def test_euler_says_that_its_depths_are_below_the_grids_level(tmp_path):
    grid, log = run("gridpoints", INPUT=imported(tmp_path), OUTPUT_HEIGHT=120, **FIELDS)["OUTPUT"], Log()
    run("euler", log, INPUT=grid)
    assert any("elevation of 120 m. Depths are measured down from there" in line for line in log.lines)


def test_refusals(tmp_path):
    path = saved(tmp_path / "a.csv")
    unclear = tmp_path / "b.csv"
    unclear.write_text(path.read_text().replace("z,tmi", "mag,tmi"))
    for given, words in (
        ({"INPUT": path, "VALUE_FIELD": "mag", **ANGLES}, "no column of numbers 'mag'.*line, x, y, z, tmi"),
        ({"INPUT": tmp_path, **FIELDS, **ANGLES}, "neither a point layer nor a line file"),
        ({"INPUT": as_layer(unclear), **ANGLES}, "VALUE_FIELD is missing.*tmi"),
        ({"INPUT": as_layer(path), **FIELDS}, "direction is missing"),
        ({"INPUT": as_layer(path), "REPORT": path, **FIELDS, **ANGLES}, "overwrite the input"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            run("reducepoints", **given)
    path.write_bytes(path.read_bytes().replace(b"\nL1", b"\rL1"))
    with pytest.raises(QgsProcessingException, match="mixes kinds of line ends"):
        run("reducepoints", INPUT=as_layer(path), **FIELDS, **ANGLES)


def test_a_line_file_serves_as_its_imported_points_do(tmp_path):
    given = {**FIELDS, **ANGLES, "LINE_FIELD": "line"}
    expected = run("reducepoints", INPUT=imported(tmp_path), **given)["OUTPUT"]
    found = run("reducepoints", INPUT=tmp_path / "lines.csv", INPUT_CRS=UTM, **given)["OUTPUT"]
    assert error(read(found), read(expected)) < 1e-3
    assert gdal.Open(found).GetProjection() == gdal.Open(expected).GetProjection()
