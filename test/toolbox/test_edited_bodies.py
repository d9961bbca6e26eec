"""The loop of a geologist: run, edit the bodies, and run again."""

import json
from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.measures import error
from support.toolbox import NORTH_UP, UTM, Log, read, run, write

from eqlayer.core import Cell, Direction, Prism, Scene, prism_anomaly

ANGLES, FIELD = {"INCLINATION": -25, "DECLINATION": 10, "REMANENCE": 1}, Direction(-25, 10)
WEST, EAST = Direction(40, 120), Direction(-70, -100)
PRISMS = (Prism(-1500, 0, 1000, 1200, 250, 1800, 2.0, 0, WEST), Prism(1600, 300, 900, 900, 250, 1500, 2.0, 0, EAST))
SCENE = Scene(PRISMS, (50, 80), Cell.north_up(100))
ANOMALY, POLE = SCENE.fields(FIELD, noise=1)
CENTRE = NORTH_UP[0] + 4000, NORTH_UP[3] - 2500


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bodies")
    write(folder / "anomaly.tif", ANOMALY)
    run("reducetopole", INPUT=folder / "anomaly.tif", BODIES=folder / "bodies.gpkg", **ANGLES)
    return folder / "anomaly.tif", folder / "bodies.gpkg"


def copied(bodies, path, *options):
    gdal.VectorTranslate(str(path), str(bodies), options=list(options))
    return path


def rows(path):
    return sorted(QgsVectorLayer(str(path)).getFeatures(), key=lambda row: row.geometry().centroid().asPoint().x())


def test_bodies_fed_back_as_a_shapefile_in_degrees_keep_their_shapes_and_give_as_good_a_map(first, tmp_path):
    known, log = copied(first[1], tmp_path / "known.shp", "-t_srs", "EPSG:4326"), Log()
    outputs = {"BODIES": tmp_path / "again.gpkg", "UNCERTAINTY": tmp_path / "u.tif", "REPORT": tmp_path / "r.html"}
    done = run("reducetopole", log, INPUT=first[0], KNOWN_BODIES=known, **outputs, **ANGLES)
    missed = read(done["OUTPUT"]) - POLE
    assert missed.std() < 0.17 * POLE.std() and done["REMANENT_BODIES"] == 2 and not log.warned("KNOWN_BODIES")
    assert np.mean(np.abs(missed - missed.mean()) < 2 * read(done["UNCERTAINTY"])) > 0.8
    for before, after, own in zip(rows(first[1]), rows(done["BODIES"]), (WEST, EAST)):
        assert before.geometry().hausdorffDistance(after.geometry()) < 1
        assert after["area"] == pytest.approx(before["area"], rel=1e-3)
        assert Direction(after["inclination"], after["declination"]).angle_to(own) < 2 * after["error"]
        assert after["status"] == "remanent" and after["chance"] > 0.9
    assert "Chance" in outputs["REPORT"].read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("entry", "more"),
    [("mapsuite", {}), ("magnetization", {"SOURCES": 1}), ("pseudogravity", {}), ("basementdepth", {})],
)
def test_every_entry_leaves_a_deleted_body_out(first, tmp_path, entry, more):
    known = copied(first[1], tmp_path / "known.gpkg", "-where", "inclination > 0")
    given = {"KNOWN_BODIES": known, "ONLY_KNOWN_BODIES": True, "BODIES": tmp_path / "b.gpkg", **more, **ANGLES}
    done = run(entry, INPUT=first[0], **given)
    assert done["REMANENT_BODIES"] == 1 and [row["inclination"] > 0 for row in rows(done["BODIES"])] == [True]


def test_a_body_that_is_marked_induced_stays_so_and_stays_listed(first, tmp_path):
    known = copied(first[1], tmp_path / "known.gpkg")
    layers = ogr.Open(str(known), 1)
    layers.ExecuteSQL(f"UPDATE \"{layers.GetLayer().GetName()}\" SET status = 'induced' WHERE inclination < 0")
    del layers
    done = run("reducetopole", INPUT=first[0], KNOWN_BODIES=known, BODIES=tmp_path / "b.gpkg", **ANGLES)
    assert done["REMANENT_BODIES"] == 1 and [row["status"] for row in rows(done["BODIES"])] == ["remanent", "induced"]


def test_flight_lines_take_the_same_polygons_on_any_cells(first, tmp_path):
    east, north = (axis.T.ravel() for axis in np.meshgrid(np.arange(-3900, 3901, 300.0), np.arange(-2450, 2451, 50.0)))
    table = np.column_stack([east + CENTRE[0], north + CENTRE[1], prism_anomaly(PRISMS, east, north, field=FIELD)])
    np.savetxt(tmp_path / "lines.csv", table, "%.2f", ",", header="x,y,tmi", comments="")
    given = {"INPUT": tmp_path / "lines.csv", "INPUT_CRS": UTM, "VALUE_FIELD": "tmi", "CELL_SIZE": 200, **ANGLES}
    done = run("reducepoints", KNOWN_BODIES=first[1], ONLY_KNOWN_BODIES=True, BODIES=tmp_path / "b.gpkg", **given)
    values, (left, size, _, top, *_) = read(done["OUTPUT"]), gdal.Open(done["OUTPUT"]).GetGeoTransform()
    down, across = size * (np.indices(values.shape) + 0.5)
    induced, places = [replace(prism, direction=None) for prism in PRISMS], (left + across, top - down)
    truth = prism_anomaly(induced, places[0] - CENTRE[0], places[1] - CENTRE[1], field=Direction(90))
    assert error(values, truth) < 0.17
    for before, after in zip(rows(first[1]), rows(done["BODIES"])):
        assert before.geometry().hausdorffDistance(after.geometry()) < 1


@pytest.mark.parametrize(
    ("fields", "more", "words"),
    [
        ({"inclination": 95, "declination": 0}, {}, "inclination of feature 1"),
        ({}, {"REMANENCE": 0}, "Set REMANENCE=1"),
        ({}, {}, "Check the layer's CRS"),
    ],
)
def test_what_cannot_be_used_is_refused_and_nothing_is_written(first, tmp_path, fields, more, words):
    bow_tie = {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}
    features = [{"type": "Feature", "geometry": shape, "properties": fields} for shape in (bow_tie, None)]
    known = tmp_path / "known.geojson"
    known.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(QgsProcessingException, match=words):
        run("reducetopole", INPUT=first[0], KNOWN_BODIES=known, OUTPUT=tmp_path / "out.tif", **{**ANGLES, **more})
    assert list(tmp_path.iterdir()) == [known]
