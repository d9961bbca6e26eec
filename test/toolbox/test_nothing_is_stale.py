"""After a run, nothing describes the file that it replaced."""

import os
import time

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThreadPool
from support import ROOT
from support.disk import line_file, package, refused
from support.project import load
from support.toolbox import UTM, in_background, read, run, write

ELSEWHERE = ((300_000, 50, 0, 7_000_000, 0, -50), "EPSG:32750")


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()


def pixels(layer):
    block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
    return np.array([[block.value(row, column) for column in range(layer.width())] for row in range(layer.height())])


def as_a_task(project, algorithm, **parameters):
    context = QgsProcessingContext()
    context.setProject(project)
    if isinstance(algorithm, str):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"eqlayer:{algorithm}")
    in_background(algorithm, {name: str(value) for name, value in parameters.items()}, context)


@pytest.mark.parametrize("ending", ["tif", "asc", "ers", "gpkg"])
@pytest.mark.parametrize("way", ["call", "task", "model"])
def test_a_loaded_raster_shows_the_new_map(sample, tmp_path, project, ending, way):
    path = tmp_path / f"pole.{ending}"
    run("edgemap", INPUT=sample.path, OUTPUT=path)
    layer = project.addMapLayer(QgsRasterLayer(str(path), "mine"))
    layer.renderer().setOpacity(0.5)
    layer.dataProvider().bandStatistics(1), pixels(layer)
    given = {"INPUT": write(tmp_path / "a.tif", 100 * sample.full[:40, :30], *ELSEWHERE), **sample.angles}
    if way == "model":
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(ROOT / "models" / "remanent_anomaly_to_pole.model3"))
        as_a_task(project, model, **given, **{"reducetopole:pole": path})
    elif way == "task":
        as_a_task(project, "reducetopole", **given, METHOD=4, OUTPUT=path)
    else:
        run("reducetopole", **given, METHOD=4, OUTPUT=path)
    new = read(path)
    assert (layer.width(), layer.crs().authid(), layer.name(), layer.renderer().opacity()) == (
        30,
        "EPSG:32750",
        "mine",
        0.5,
    )
    np.testing.assert_allclose(pixels(layer), new, rtol=1e-6)
    assert layer.dataProvider().bandStatistics(1).maximumValue == pytest.approx(new.max())
    project.clear()
    dataset = gdal.Open(str(path))
    assert dataset.GetRasterBand(1).GetStatistics(False, True)[1] == pytest.approx(new.max())
    assert dataset.GetMetadataItem("ALGORITHM") == "eqlayer:reducetopole"


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("way", ["call", "task"])
def test_a_loaded_vector_layer_shows_the_new_features(tmp_path, project, ending, way):
    path, source = tmp_path / f"a.{ending}", line_file(tmp_path / "lines.txt", 60)
    run("importlines", INPUT=source, CRS=UTM, OUTPUT=path)
    if ending == "gpkg":
        package(path, "drillholes")
    layer = project.addMapLayer(QgsVectorLayer(str(path), "mine"))
    assert len(list(layer.getFeatures())) == 60 and layer.extent().height() == 50
    source.write_text(line_file(source, 300).read_text().replace("tmi", "mag"))
    given = {"INPUT": source, "CRS": "EPSG:32723", "OUTPUT": path}
    as_a_task(project, "importlines", **given) if way == "task" else run("importlines", **given)
    assert (layer.featureCount(), layer.extent().height(), layer.crs().authid()) == (300, 450, "EPSG:32723")
    assert sum(feature["mag"] > 0 for feature in layer.getFeatures()) == 300


def test_a_crs_outlasts_the_thread_of_an_earlier_run(tmp_path, project):
    """QGIS ends an idle thread after half a minute. This CRS is one that no other test has made on the main thread."""
    pool = getattr(QgsApplication.taskManager(), "threadPool", QThreadPool.globalInstance)()
    usual, given = pool.expiryTimeout(), {"INPUT": str(line_file(tmp_path / "a.txt")), "CRS": "EPSG:32719"}
    pool.setExpiryTimeout(600)
    try:
        (earlier,) = load("importlines", **given)
        run("importlines", **given, OUTPUT=tmp_path / "first.gpkg")
        time.sleep(1.5)
    finally:
        pool.setExpiryTimeout(usual)
    later = QgsVectorLayer(run("importlines", **given, OUTPUT=tmp_path / "a.gpkg")["OUTPUT"])
    assert all("zone 19S" in layer.crs().toWkt() for layer in (earlier, later))


def test_a_layer_that_reads_the_output_through_a_vrt_keeps_its_own_source(tmp_path, project):
    path, vrt = package(tmp_path / "a.gpkg", "a"), tmp_path / "view.vrt"
    inner = f"<SrcDataSource>{path}</SrcDataSource><SrcLayer>a</SrcLayer>"
    vrt.write_text(f'<OGRVRTDataSource><OGRVRTLayer name="view">{inner}</OGRVRTLayer></OGRVRTDataSource>')
    layer = project.addMapLayer(QgsVectorLayer(str(vrt), "view"))
    run("importlines", INPUT=line_file(tmp_path / "lines.txt"), CRS=UTM, OUTPUT=path)
    assert (layer.source(), len(list(layer.getFeatures()))) == (str(vrt), 300)


def test_edits_are_never_lost(tmp_path, project):
    path = package(tmp_path / "a.gpkg", "a", "drillholes")
    ours, other = (
        project.addMapLayer(QgsVectorLayer(f"{path}|layername={name}", name)) for name in ("a", "drillholes")
    )
    given = {"INPUT": line_file(tmp_path / "lines.txt"), "CRS": UTM, "OUTPUT": path}
    assert ours.startEditing()
    refused("being edited", "importlines", **given)
    assert ours.rollBack() and other.startEditing() and other.deleteFeature(1)
    run("importlines", **given)
    assert other.commitChanges() and (ours.featureCount(), other.featureCount()) == (300, 2)


@pytest.mark.parametrize("erdas", ["YES", "NO"])
def test_old_pyramids_go(sample, tmp_path, erdas):
    path = write(tmp_path / "a.tif", sample.full)
    gdal.SetConfigOption("USE_RRD", erdas)
    try:
        gdal.Open(str(path)).BuildOverviews("NEAREST", [2])
    finally:
        gdal.SetConfigOption("USE_RRD", None)
    assert gdal.Open(str(path)).GetFileList()[1].endswith(".aux" if erdas == "YES" else ".ovr")
    run("edgemap", INPUT=sample.path, OUTPUT=tmp_path / "a.asc")
    assert len(gdal.Open(str(path)).GetFileList()) == 2
    run("edgemap", INPUT=sample.path, OUTPUT=path)
    assert gdal.Open(str(path)).GetFileList() == [str(path)]


def test_an_old_crs_and_an_old_index_go(sample, tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    for source in (sample.path, write(tmp_path / "a.tif", sample.values, crs=None)):
        (folder / "b.qix").write_text("the index of other shapes")
        run("edgemap", INPUT=source, OUTPUT=folder / "a.asc")
        run("outlines", INPUT=source, OUTPUT=folder / "b.shp")
    assert not [name for name in os.listdir(folder) if name.endswith((".prj", ".qix"))]
    assert not gdal.Open(str(folder / "a.asc")).GetProjection()
