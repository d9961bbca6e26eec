"""No output harms an input, another layer, or an earlier output."""

import os
import sqlite3
import time
import zipfile
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)
from support.disk import contents, feature_counts, files_limited_to, line_file, package, refused
from support.toolbox import UTM, Log, read, run, write

pytestmark = pytest.mark.usefixtures("either_gdal_mode")
QUICK = {"METHOD": 4, "INCLINATION": 60, "DECLINATION": 0}


def text_layer(path):
    return QgsVectorLayer(f"{path.as_uri()}?delimiter=,&xField=x&yField=y&crs={UTM}", "lines", "delimitedtext")


def points(tmp_path, output, count=300):
    return run("importlines", INPUT=line_file(tmp_path / "lines.txt", count), CRS=UTM, OUTPUT=output)["OUTPUT"]


@pytest.mark.parametrize("output", ["OUTPUT", "REPORT", "OUTPUT_SURFACE"])
@pytest.mark.parametrize("form", ["layer", "uri", "selection", "virtual"])
def test_the_file_behind_a_text_layer(tmp_path, output, form):
    path = line_file(tmp_path / "linhas ç.xyz")
    layer, before = text_layer(path), contents(tmp_path)
    QgsProject.instance().addMapLayer(layer)
    source = {
        "layer": lambda: layer,
        "uri": lambda: f"delimitedtext://{layer.source()}",
        "selection": lambda: QgsProcessingFeatureSourceDefinition(layer.id(), False, 200),
        "virtual": lambda: QgsVectorLayer("?query=select * from lines", "query", "virtual"),
    }[form]()
    try:
        refused("overwrite the input", "gridpoints", INPUT=source, VALUE_FIELD="tmi", **{output: path})
    finally:
        del source
        QgsProject.instance().clear()
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("algorithm", "source", "output"),
    [
        ("outlines", "a.gpkg", "a"),
        ("outlines", "a.gpkg", "a.gpkg"),
        ("outlines", "GPKG:{}/a.gpkg:a", "a.gpkg"),
        ("outlines", "b.asc", "b.shp"),  # b.prj
        ("edgemap", "c.tif", "c"),
        ("edgemap", "b.asc", "b.bil"),
        ("edgemap", "outer.vrt", "c.tif"),
        ("edgemap", "of_netcdf.vrt", "d.nc"),
        ("edgemap", 'NETCDF:"{}/d.nc":Band1', "d.nc"),
        ("edgemap", "e.tif.ers", "e.tif"),  # its data file
    ],
)
def test_inputs_by_another_name(sample, tmp_path, algorithm, source, output):
    for name, driver in (("a.gpkg", "GPKG"), ("b.asc", "AAIGrid"), ("c.tif", "GTiff"), ("d.nc", "netCDF")):
        write(tmp_path / name, sample.full, driver=driver)
    write(tmp_path / "e.tif.ers", sample.full, driver="ERS")
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), [str(tmp_path / "c.tif")])
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")])
    gdal.BuildVRT(str(tmp_path / "of_netcdf.vrt"), [f'NETCDF:"{tmp_path}/d.nc":Band1'])
    source = source.format(tmp_path) if ":" in source else tmp_path / source
    # QGIS itself saves a VRT's statistics into it, whenever it lets go of the first layer that showed it.
    assert QgsRasterLayer(str(source)).isValid()
    before = contents(tmp_path)
    refused("overwrite the input", algorithm, INPUT=source, OUTPUT=tmp_path / output)
    assert {name: data for name, data in contents(tmp_path).items() if name in before} == before


def test_an_archive_a_hard_link_and_an_expression(sample, tmp_path):
    path = write(tmp_path / "a.tif", sample.full)
    os.link(path, tmp_path / "link.tif")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "a.tif")
    refused("overwrite the input", "edgemap", INPUT=f"/vsizip/{tmp_path}/a.zip/a.tif", REPORT=tmp_path / "a.zip")
    refused("overwrite the input", "edgemap", INPUT=path, OUTPUT=tmp_path / "link.tif")
    computed = QgsProcessingOutputLayerDefinition(QgsProperty.fromExpression(f"'{tmp_path}/a' || '.tif'"))
    refused("overwrite the input", "edgemap", INPUT=path, OUTPUT=computed)


@pytest.mark.parametrize(("ending", "driver"), [("gpkg", "GPKG"), ("sqlite", "SQLite")])
def test_a_package_keeps_its_other_layers(tmp_path, ending, driver):
    path = package(tmp_path / f"project.{ending}", "drillholes", "tenements", driver=driver)
    for count in (300, 60):
        assert QgsVectorLayer(points(tmp_path, path, count)).featureCount() == count
        assert feature_counts(path) == {"drillholes": 3, "tenements": 3, "project": count}
    for output in (f"ogr:dbname='{path}' table=\"flown\" (geom)", f"{path}|layername=flown"):
        layer = QgsVectorLayer(points(tmp_path, output, 90))
        assert (layer.featureCount(), layer.crs().authid(), layer.extent().width()) == (90, UTM, 290)
        assert feature_counts(path) == {"drillholes": 3, "tenements": 3, "project": 60, "flown": 90}


def test_a_raster_joins_a_package_and_is_replaced_there(sample, tmp_path):
    path = tmp_path / "project.gpkg"
    gdal.Translate(str(path), str(write(tmp_path / "dem.tif", np.eye(9))), creationOptions=["RASTER_TABLE=dem"])
    package(path, "drillholes")
    for values in (sample.values, sample.full[:30]):
        source = write(tmp_path / "a.tif", values)
        expected = read(run("reducetopole", INPUT=source, **QUICK)["OUTPUT"])
        output = run("reducetopole", INPUT=source, OUTPUT=path, **QUICK)["OUTPUT"]
        np.testing.assert_array_equal(read(output), expected)
        assert gdal.Open(output).GetMetadataItem("INCLINATION_USED") == "60"
        assert QgsRasterLayer(output).crs().authid() == UTM
    assert len(gdal.Open(str(path)).GetSubDatasets()) == 2 and feature_counts(path) == {"drillholes": 3}
    np.testing.assert_array_equal(read(f"GPKG:{path}:dem"), np.eye(9))
    with closing(sqlite3.connect(path)) as database:
        assert not database.execute("PRAGMA foreign_key_check").fetchall()
    refused("another kind of layer", "outlines", INPUT=sample.path, OUTPUT=path)


def test_a_package_takes_a_layer_beside_its_input_but_not_over_it(tmp_path):
    path = tmp_path / "survey.gpkg"
    given = {"INPUT": points(tmp_path, f"{path}|layername=lines"), "VALUE_FIELD": "tmi"}
    for source in (given["INPUT"], path):
        for output in (f"{path}|layername=LINES", f"spatialite:dbname='{path}' table=\"lines\" (geom)"):
            refused("overwrite the input layer", "gridpoints", **{**given, "INPUT": source}, SET_ASIDE=output)
    run("gridpoints", **given, SET_ASIDE=f"{path}|layername=aside")
    counts = feature_counts(path)
    assert counts["lines"] == 300 and set(counts) == {"lines", "aside"}


def test_other_files_of_several_layers_are_left_alone(sample, tmp_path):
    book, project = package(tmp_path / "a.xlsx", "one", "two", driver="XLSX"), package(tmp_path / "b.gpkg", "c", "d")
    before = contents(tmp_path)
    refused("several layers", "outlines", INPUT=sample.path, OUTPUT=book)
    refused("several layers", "edgemap", INPUT=sample.path, REPORT=project)
    assert contents(tmp_path) == before


def test_a_neighbours_crs_is_not_replaced(sample, tmp_path):
    points(tmp_path, tmp_path / "a.shp")
    run("edgemap", INPUT=sample.path, OUTPUT=tmp_path / "a.asc")
    other = write(tmp_path / "other.tif", sample.values, crs="EPSG:32723")
    refused("share 'a.prj' with 'a.shp'", "edgemap", INPUT=other, OUTPUT=tmp_path / "a.asc")
    assert QgsVectorLayer(str(tmp_path / "a.shp")).crs().authid() == UTM


@pytest.mark.parametrize("ending", ["geojson", "csv", "shp", "gpkg", "fgb", "gml", "kml", "xlsx"])
def test_a_full_disk_leaves_the_earlier_features(tmp_path, ending):
    output = tmp_path / "out" / f"a.{ending}"
    output.parent.mkdir()
    points(tmp_path, output, 1000)
    whole = max(path.stat().st_size for path in output.parent.iterdir())
    for path in output.parent.iterdir():
        path.unlink()
    points(tmp_path, output, 60)
    before, source = contents(output.parent), line_file(tmp_path / "lines.txt", 1000)
    for size in (500, whole // 2, whole - 40):
        with files_limited_to(size):
            refused("free some space", "importlines", INPUT=source, CRS=UTM, OUTPUT=output)
        assert contents(output.parent) == before


@pytest.mark.parametrize("ending", ["tif", "asc", "xyz", "grd", "ers", "nc"])
def test_a_disk_that_fills_at_a_rasters_last_bytes(sample, tmp_path, ending):
    given = {"INPUT": sample.path, "OUTPUT": tmp_path / f"a.{ending}", **QUICK}
    run("reducetopole", **given)
    before = contents(tmp_path)
    with files_limited_to(max(map(len, before.values())) - 20):
        assert "damaged" not in refused("free some space", **given)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("algorithm", ["importlines", "edgemap"])
def test_a_disk_that_fills_while_a_package_grows(tmp_path, algorithm):
    def given(size):
        if algorithm == "importlines":
            return {"INPUT": line_file(tmp_path / "lines.txt", 10 * size), "CRS": UTM, "OUTPUT": path}
        return {"INPUT": write(tmp_path / "a.tif", np.random.default_rng(0).normal(size=(size, size))), "OUTPUT": path}

    def size_of(source):
        return QgsVectorLayer(source).featureCount() // 10 if algorithm == "importlines" else len(read(source))

    path = package(tmp_path / "project.gpkg", *(f"other{index}" for index in range(40)))
    earlier, larger = run(algorithm, **given(12))["OUTPUT"], given(200)
    counts = feature_counts(path)
    with files_limited_to(path.stat().st_size + 20_000):
        refused("cannot be changed", algorithm, **larger)
    assert feature_counts(path) == counts and size_of(earlier) == 12 and "GPKG:" not in earlier


@pytest.mark.parametrize("ending", ["json", "geojsonl", "mif", "tab", "ods", "sqlite", "GPKG"])
def test_features_are_saved_under_the_name_given(tmp_path, ending):
    path = tmp_path / f"a.{ending}"
    assert points(tmp_path, path) == str(path) and sum(feature_counts(path).values()) == 300


def test_a_format_without_fields_is_refused_before_the_work(sample, tmp_path):
    log = Log()
    refused("Use a GeoPackage", "euler", log, INPUT=sample.path, OUTPUT=tmp_path / "a.dxf")
    assert log.progress() == 0 and not os.listdir(tmp_path)


def test_a_locked_package_is_refused_before_the_work(tmp_path):
    path, log = package(tmp_path / "a.gpkg", "b"), Log()
    with closing(sqlite3.connect(path)) as other:
        other.execute("DELETE FROM gpkg_ogr_contents")
        refused("locked", "importlines", log, INPUT=line_file(tmp_path / "a.txt"), CRS=UTM, OUTPUT=path)
    assert log.progress() == 0


def test_a_cancelled_import_leaves_the_package(tmp_path):
    path, log = package(tmp_path / "a.gpkg", "a", "b"), Log()
    log.progressChanged.connect(lambda percent: percent > 30 and log.cancel())
    assert run("importlines", log, INPUT=line_file(tmp_path / "a.txt", 20_000), CRS=UTM, OUTPUT=path) == {}
    assert feature_counts(path) == {"a": 3, "b": 3}


def test_a_killed_runs_folder_is_cleared_once_it_is_old(sample, tmp_path):
    for name, days in ((".eqlayer-old", 8), (".eqlayer-recent", 1)):
        (tmp_path / name / "new").mkdir(parents=True)
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
    run("edgemap", INPUT=sample.path, OUTPUT=tmp_path / "a.tif")
    assert sorted(os.listdir(tmp_path)) == [".eqlayer-recent", "a.tif"]


@pytest.mark.parametrize("name", ["it's.gpkg", "a.geojson", "a.sqlite"])
def test_any_column_keeps_its_name_its_values_and_its_gaps(tmp_path, name):
    rows = [f"{500_000 + index},9600000,{index},=a 'b' {index},{index or ''},{index}.5" for index in range(30)]
    (tmp_path / "a.csv").write_text("\n".join(["x,y,fid,geometry,geom,a<b", *rows]))
    layer = QgsVectorLayer(run("importlines", INPUT=tmp_path / "a.csv", CRS=UTM, OUTPUT=tmp_path / name)["OUTPUT"])
    first, *_, last = layer.getFeatures()
    assert last.attributes()[-4:] == [29, "=a 'b' 29", 29, 29.5] and not first["geom"]
    assert last.geometry().asWkt() == "Point (500029 9600000)" and layer.extent().width() == 29
    if name.endswith(".gpkg"):
        assert layer.hasSpatialIndex() == layer.dataProvider().SpatialIndexPresence.SpatialIndexPresent


def test_a_table_of_a_database_is_written_last(sample, tmp_path):
    path = tmp_path / "a.sqlite"
    gdal.GetDriverByName("SQLite").Create(str(path), 0, 0, 0, gdal.GDT_Unknown, ["SPATIALITE=YES"])
    given = {"INPUT": sample.path, "OUTPUT": f"spatialite:dbname='{path}' table=\"search\"", **sample.angles}
    with pytest.raises(QgsProcessingException, match="folder"):
        run("dampingsearch", **given, REPORT=tmp_path)
    assert "search" not in feature_counts(path)
    run("dampingsearch", **given)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM search").fetchone()[0] > 3
