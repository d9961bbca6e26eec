import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsPoint,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from support.geology import flight_lines
from support.measures import error
from support.toolbox import UTM, Log, read, run, transformation_between

from eqlayer.core import Direction, Prism, prism_anomaly
from eqlayer.gridio import Frame

FIELD, BODY = Direction(8, -17), [Prism(200, -100, 700, 900, 500, 1400)]
LINES = flight_lines(size=4800, sampling=50)
VALUES = prism_anomaly(BODY, *LINES.T, field=FIELD)
CENTRE = np.array([500_000, 9_600_000])


def layer_of(values, crs=UTM, kind="double", heights=None):
    to_crs = transformation_between(UTM, crs)
    layer, features = QgsVectorLayer(f"PointZ?crs={crs}&field=tmi:{kind}&field=alt:{kind}", "lines", "memory"), []
    for index, value in enumerate(values):
        east, north, up = LINES[index % len(LINES)]
        features.append(QgsFeature())
        features[-1].setGeometry(
            QgsGeometry(QgsPoint(*to_crs.TransformPoint(*(CENTRE + np.array([east, north])))[:2], 0 if heights else up))
        )
        features[-1].setAttributes([value, heights[index % len(LINES)] if heights else None])
    layer.dataProvider().addFeatures(features)
    return layer


def grid_error(found):
    dataset, grid = gdal.Open(found["OUTPUT"]), read(found["OUTPUT"])
    x, y = Frame(grid.shape, dataset.GetGeoTransform()).centres(*np.indices(grid.shape))
    to_utm = transformation_between(dataset.GetProjection(), UTM)
    east, north = (np.array(to_utm.TransformPoints(np.column_stack([x.ravel(), y.ravel()]).tolist()))[:, :2] - CENTRE).T
    return error(grid.ravel(), prism_anomaly(BODY, east, north, found["OUTPUT_HEIGHT_USED"], field=FIELD))


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
def test_any_crs_with_heights_from_z(crs):
    found = run("gridpoints", INPUT=layer_of(VALUES.tolist(), crs), VALUE_FIELD="tmi")
    assert (found["CELL_SIZE_USED"], found["OUTPUT_HEIGHT_USED"]) == (100, pytest.approx(280, abs=1))
    assert grid_error(found) < 0.02
    assert 0 < found["MISFIT"] < found["VALIDATION_ERROR"] < 0.1 * VALUES.std()


def test_text_nulls_dummies_and_duplicates_are_counted():
    values = [f" {value:.4f}".replace(".", ",") for value in np.append(VALUES, VALUES[:10])]
    values[100:105] = None, "", "*", "NULL", "-99999"
    log, layer = Log(), layer_of(values, kind="string", heights=[f"{height:.2f}" for height in LINES[:, 2]])
    assert (
        grid_error(run("gridpoints", log, INPUT=layer, VALUE_FIELD="tmi", HEIGHT_FIELD="alt", OUTPUT_HEIGHT=200)) < 0.02
    )
    for words in (
        "5 points with a null",
        "10 duplicate",
        f"'{values[0].strip()}' is read as {VALUES[0]:.4f}".rstrip("0"),
    ):
        assert any(words in line for line in log.lines)
    assert log.warned("dummies")


def test_only_selected_points():
    layer = layer_of(np.where(LINES[:, 0] < 1000, VALUES, 1e4).tolist())
    layer.selectByExpression("tmi < 1e4")
    QgsProject.instance().addMapLayer(layer)
    try:
        found = run(
            "gridpoints", INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True), VALUE_FIELD="tmi", CELL_SIZE=80
        )
    finally:
        QgsProject.instance().clear()
    assert np.nanmax(read(found["OUTPUT"])) < 100 and gdal.Open(found["OUTPUT"]).GetGeoTransform()[1] == 80


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"VALUE_FIELD": "nT"}, "Choose one of: tmi, alt"),
        ({"VALUE_FIELD": "alt"}, "0 usable points"),
        ({"CELL_SIZE": 0.1}, "larger cell size"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(QgsProcessingException, match=words):
        run("gridpoints", **{"INPUT": layer_of(VALUES.tolist()), "VALUE_FIELD": "tmi", **change})
