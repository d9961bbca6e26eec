"""The zip in an empty profile, through the real qgis_process."""

import csv
import html
import re
import subprocess

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange, QgsVectorLayer
from scratch_qgis import ScratchQgis
from support.disk import line_file
from support.geology import flight_lines
from support.measures import error
from support.toolbox import UTM, read, result, run, write

from eqlayer.algorithms import command
from eqlayer.core import Direction, Prism, prism_anomaly
from eqlayer.gridio import Frame


@pytest.fixture(scope="module")
def qgis(tmp_path_factory):
    return ScratchQgis(tmp_path_factory.mktemp("profile"))


def command_in(report):
    return html.unescape(re.search("<pre>(.*)</pre>", report.read_text(encoding="utf-8"))[1])


def paste(qgis, line):
    done = subprocess.run(line, shell=True, env=qgis.environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_run_and_the_line_in_its_report_give_the_same_map(qgis, sample, tmp_path):
    source, output, report = (
        write(tmp_path / "a <b> & 'c'.tif", sample.values),
        tmp_path / "pole map.tif",
        tmp_path / "a.html",
    )
    found = qgis.run("eqlayer:reducetopole", INPUT=source, METHOD=1, OUTPUT=output, REPORT=report, **sample.angles)
    assert found["INCLINATION_USED"] == 25 and found["DAMPING_USED"] > 0
    page, first = report.read_text(encoding="utf-8"), read(output)
    assert "<b>" not in page and page.count("<img") == 4 and not re.search(r'(src|href)="(?!data:)', page)
    output.unlink()
    paste(qgis, command_in(report))
    np.testing.assert_array_equal(read(output), first)


def text_layer_in_a_chosen_crs(folder):
    path = line_file(folder / "linhas & ç.csv")
    layer = QgsVectorLayer(f"{path.as_uri()}?delimiter=,&xField=x&yField=y", "lines", "delimitedtext")
    layer.setCrs(QgsCoordinateReferenceSystem(UTM))
    own = QgsCoordinateReferenceSystem("PROJ:+proj=tmerc +lon_0=-50 +x_0=1000 +ellps=GRS80 +units=m")
    return "gridpoints", {"INPUT": layer, "VALUE_FIELD": "tmi", "CRS": own}


def raster_with_an_assigned_crs(folder):
    layer = QgsRasterLayer(str(write(folder / "a b.tif", np.random.default_rng(0).normal(size=(20, 20)), crs=None)))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
    return "reducetopole", {"INPUT": layer, "DATE": "2001-02-03", "METHOD": 4}


@pytest.mark.parametrize("case", [text_layer_in_a_chosen_crs, raster_with_an_assigned_crs])
@pytest.mark.parametrize("system", ["Linux", "Windows"])
def test_the_reports_line_repeats_a_run_from_the_dialog(qgis, tmp_path, monkeypatch, case, system):
    if system == "Windows":
        monkeypatch.setattr(command, "_on_windows", lambda: True)
        monkeypatch.setattr(QgsApplication, "prefixPath", lambda: "C:/Program Files/QGIS 3.40/apps/qgis-ltr")
    algorithm, parameters = case(tmp_path)
    output = tmp_path / "the map.tif"
    run(algorithm, **parameters, OUTPUT=output, REPORT=tmp_path / "a.html")
    first, line = output.rename(tmp_path / "first.tif"), command_in(tmp_path / "a.html")
    if system == "Windows":
        # cmd passes on what is quoted, and a program reads a doubled quote as one: the rules of CSV.
        assert not re.search("[&|<>^]", re.sub('"[^"]*"', "", line))
        program, *arguments = next(csv.reader([line], delimiter=" "))
        assert program == r"C:\Program Files\QGIS 3.40\bin\qgis_process-qgis-ltr.bat"
        assert qgis.call(*arguments).returncode == 0
    else:
        paste(qgis, line)
    np.testing.assert_allclose(read(output), read(first), atol=1e-3 * np.nanstd(read(first)))
    assert gdal.Open(str(output)).GetSpatialRef().IsSame(gdal.Open(str(first)).GetSpatialRef())


def test_the_report_says_what_its_line_cannot_repeat(sample, tmp_path):
    layer = QgsRasterLayer(str(sample.path), "survey")
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7)])
    run("edgemap", INPUT=layer, REPORT=tmp_path / "a.html")
    assert "cannot carry its no-data values" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_refusal_is_plain(qgis, sample, tmp_path):
    for change, words in (({"INCLINATION": 100}, "out of range"), ({"METHOD": 1, "WINDOW_SIZE": 4}, "odd sizes")):
        with pytest.raises(RuntimeError, match=words) as caught:
            qgis.run(
                "eqlayer:magnetization",
                **{"INPUT": sample.path, "OUTPUT": tmp_path / "a.tif", **sample.angles, **change},
            )
        assert "Traceback" not in str(caught.value)


def test_the_model_from_anomaly_to_outlines(qgis, sample, tmp_path):
    outputs = {
        "reducetopole:pole": tmp_path / "p.tif",
        "magnetization:magnetization": tmp_path / "m.tif",
        "outlines:outlines": tmp_path / "o.gpkg",
    }
    qgis.run(str(qgis.plugin / "models" / "anomaly_to_outlines.model3"), INPUT=sample.path, **sample.angles, **outputs)
    assert error(read(tmp_path / "p.tif"), sample.pole) < 0.05
    outlines = [feature for feature in QgsVectorLayer(str(tmp_path / "o.gpkg")).getFeatures() if feature["sign"] > 0]
    for feature, body in zip(outlines[:2], sample.scene.prisms[::-1]):
        centre = feature.geometry().centroid().asPoint()
        assert (centre.x() - 498_600, centre.y() - 9_597_800) == pytest.approx((body.easting, body.northing), abs=30)
        # Within a cell on every side.
        assert (body.width - 200) * (body.length - 200) < feature["area"] < (body.width + 200) * (body.length + 200)
    assert len(outlines) >= 2


def test_the_model_from_total_field_to_pole(qgis, sample, tmp_path):
    main = result("igrf", INPUT=write(tmp_path / "a.tif", sample.full), DATE="1960-01-01")
    angles = run("igrf", INPUT=tmp_path / "a.tif", DATE="1960-01-01")
    anomaly, pole = sample.scene.fields(Direction(angles["INCLINATION_USED"], angles["DECLINATION_USED"]))
    outputs = {"removeregional:anomaly": tmp_path / "b.tif", "reducetopole:pole": tmp_path / "p.tif"}
    total = write(tmp_path / "total.tif", anomaly + main)
    qgis.run(str(qgis.plugin / "models" / "total_field_to_pole.model3"), INPUT=total, DATE="1960-01-01", **outputs)
    assert error(read(tmp_path / "p.tif"), pole) < 0.05


def test_the_model_that_feeds_a_direction_to_the_reduction(qgis, sample, tmp_path):
    def field(direction, magnetization=None):
        body = [Prism(0, 0, 600, 500, 300, 800)]
        return prism_anomaly(body, *sample.scene.coordinates, field=direction, magnetization=magnetization)

    source, output = (
        write(tmp_path / "a.tif", field(sample.field, Direction(-40, 120))),
        {"reducetopole:pole": tmp_path / "p.tif"},
    )
    qgis.run(str(qgis.plugin / "models" / "remanent_anomaly_to_pole.model3"), INPUT=source, **sample.angles, **output)
    assert error(read(tmp_path / "p.tif"), field(Direction(90))) < 0.15  # what 5° of direction costs


def test_the_model_from_a_line_file_to_the_pole(qgis, tmp_path):
    lines, body = flight_lines(300, 6000, 50) * [1, 1, 0], [Prism(0, 0, 700, 900, 300, 1400)]
    angles = run("igrf", INPUT=write(tmp_path / "a.tif", np.zeros((9, 80))), DATE="1960-01-01")
    values = prism_anomaly(body, *lines.T, field=Direction(angles["INCLINATION_USED"], angles["DECLINATION_USED"]))
    table = np.column_stack([lines[:, 0] + 500_000, lines[:, 1] + 9_600_000, values])
    np.savetxt(tmp_path / "lines.csv.gz", table, "%.2f", ";", header="Easting;Northing;tmi", comments="")
    given = {"INPUT": tmp_path / "lines.csv.gz", "CRS": "EPSG:32722", "VALUE_FIELD": "tmi", "DATE": "1960-01-01"}
    outputs = {"importlines:points": tmp_path / "p.gpkg", "reducepoints:pole": tmp_path / "p.tif"}
    qgis.run(str(qgis.plugin / "models" / "line_file_to_pole.model3"), **given, **outputs)
    pole = read(tmp_path / "p.tif")
    x, y = Frame(pole.shape, gdal.Open(str(tmp_path / "p.tif")).GetGeoTransform()).centres(*np.indices(pole.shape))
    assert error(pole, prism_anomaly(body, x - 500_000, y - 9_600_000, 0 * x, field=Direction(90))) < 0.1


def test_a_drone_log_and_its_base_file_from_a_shell(qgis, tmp_path):
    files = {name: tmp_path / f"my {name}.csv" for name in ("LOG", "BASE_STATION")}
    run("synthetic", SCENE=2, DATE="2024-06-01", CELL_SIZE=5, LINE_SPACING=10, **files)
    given = {"INPUT": files["LOG"], "BASE_STATION": files["BASE_STATION"], "REPORT": tmp_path / "a.html"}
    found = qgis.run("eqlayer:correctreadings", SCREENING="false", OUTPUT=tmp_path / "a.gpkg", **given)
    line = command_in(given["REPORT"])
    assert (
        found["POINTS_SET_ASIDE"] == 0
        and f"'BASE_STATION={files['BASE_STATION']}'" in line
        and "SCREENING=false" in line
    )
