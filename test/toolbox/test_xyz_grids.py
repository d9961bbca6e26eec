"""A grid saved as text gives the same result in any ordinary form."""

import gzip
import zipfile

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer
from support.disk import refused
from support.toolbox import UTM, Log, read, run

VALUES = np.round(np.random.default_rng(5).normal(1000, 300, (9, 12)), 2)
TRANSFORM = (500_000, 100, 0, 9_600_000, 0, -50)
ROWS = [
    (f"{500_050 + 100 * column}.0", f"{9_599_975 - 50 * row}.0", f"{value:.2f}")
    for (row, column), value in np.ndenumerate(VALUES)
]
GAP = 17


def text(rows=ROWS, separator=" ", header="", end="\n"):
    return header + end * bool(header) + "".join(separator.join(row) + end for row in rows)


def with_gap(blank):
    return [(*row[:2], blank) if index == GAP else row for index, row in enumerate(ROWS)]


def imported(path, log=None, **more):
    """Adding a regional of zero leaves the values as they were read."""
    return run("removeregional", log, INPUT=path, MODEL=2, COEFFICIENTS="0", **more)["OUTPUT"]


FORMS = {
    "plain": text().encode(),
    "byte-order mark": text(separator=",", header="x,y,tmi").encode("utf-8-sig"),
    "UTF-16": text(separator="\t", header="X\tY\tZ", end="\r\n").encode("utf-16"),
    "Latin-1": text(separator=";", header="Leste;Norte;Anomalia magnética").encode("cp1252"),
    "quotes": text([[f'"{cell}"' for cell in row] for row in ROWS], ",", '"x","y","tmi"').encode(),
    "decimal commas": text(separator=";").replace(".", ",").encode(),
    "old Mac": text(end="\r").encode(),
    "comments": text(header="/ Survey 12\n# exported 2004\n/ X Y TMI").encode(),
    "title and total": (text(separator=",", header="Survey 12\n\nx,y,tmi") + ",,\nTotal,,108\n").encode(),
    "aligned": text([[cell.rjust(14) for cell in row] for row in ROWS]).encode(),
    "trailing separator": text([(*row, "") for row in ROWS], ",").encode(),
    "shuffled": text([ROWS[index] for index in np.random.default_rng(0).permutation(len(ROWS))]).encode(),
    "by columns": text(sorted(ROWS)).encode(),
    "repeated rows": text(ROWS + ROWS[:5]).encode(),
    "northing first": text([(y, x, z) for x, y, z in ROWS], ",", "northing,easting,tmi").encode(),
    "value first": text([(z, x, y) for x, y, z in ROWS], ",", "tmi,x,y").encode(),
    "counter first": text([(str(index), *row) for index, row in enumerate(ROWS)], ",").encode(),
    "height third": text([(x, y, "120", z) for x, y, z in ROWS]).encode(),
    "terrain third": text([(x, y, z[::-1], z) for x, y, z in ROWS], ",", "x,y,z,mag").encode(),
    "gzip": gzip.compress(text().encode()),
}


@pytest.mark.usefixtures("either_gdal_mode")
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(tmp_path, form):
    path = tmp_path / ("a.xyz.gz" if form == "gzip" else "a.csv" if b"," in FORMS[form] else "a.xyz")
    path.write_bytes(FORMS[form])
    output = imported(path)
    np.testing.assert_allclose(read(output), VALUES, rtol=1e-6)
    assert gdal.Open(output).GetGeoTransform() == TRANSFORM


@pytest.mark.parametrize(
    ("blank", "separator"),
    [("*", " "), ("", ","), ("", " "), ("NaN", " "), ("#N/A", "\t"), ("-99999", " "), (None, " ")],
)
def test_a_node_without_a_value_is_no_data(tmp_path, blank, separator):
    (tmp_path / "a.xyz").write_text(text([row for row in with_gap(blank) if row[2] is not None], separator))
    expected = VALUES.copy()
    expected.flat[GAP] = np.nan
    np.testing.assert_allclose(read(imported(tmp_path / "a.xyz")), expected, rtol=1e-6)


def test_a_member_of_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("other.xyz", text(ROWS[:48]))
        archive.writestr("grids/a.xyz", text(with_gap("*")))
    assert np.isnan(read(imported(f"/vsizip/{tmp_path}/a.zip/grids/a.xyz")).flat[GAP])


def test_a_fourth_column_is_a_second_band_and_the_choice_is_told(tmp_path):
    (tmp_path / "a.xyz").write_text(text([(*row, f"{-2 * float(row[2])}") for row in ROWS]))
    for band, factor in ((1, 1), (2, -2)):
        log = Log()
        np.testing.assert_allclose(read(imported(tmp_path / "a.xyz", log, BAND=band)), factor * VALUES, rtol=1e-6)
        assert log.warned(f"column 'field_{band + 2}'. BAND chooses")


def test_rounded_degrees(tmp_path):
    rows = [(f"{-50 + c / 120:.4f}", f"{-3 - r / 120:.4f}", str(value)) for (r, c), value in np.ndenumerate(VALUES)]
    (tmp_path / "a.csv").write_text(text(rows, ",", "lon,lat,tmi"))
    dataset = gdal.Open(imported(tmp_path / "a.csv"))
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "4326"
    assert dataset.GetGeoTransform() == pytest.approx((-50 - 1 / 240, 1 / 120, 0, -3 + 1 / 240, 0, -1 / 120), abs=1e-5)


@pytest.mark.parametrize("way", ["prj", "layer", "parameter", "our own output"])
def test_the_crs_of_a_text_grid(tmp_path, way):
    source = path = tmp_path / "a.xyz"
    path.write_text(text())
    if way == "prj":
        reference = osr.SpatialReference()
        reference.SetFromUserInput(UTM)
        path.with_suffix(".prj").write_text(reference.ExportToWkt(["FORMAT=WKT1_ESRI"]))
    elif way == "layer":
        source = QgsRasterLayer(str(path))
        source.setCrs(QgsCoordinateReferenceSystem(UTM))
    elif way == "our own output":
        source = imported(path, INPUT_CRS=UTM, OUTPUT=tmp_path / "b.xyz")
    output = imported(source, **({"INPUT_CRS": UTM} if way == "parameter" else {}))
    assert QgsRasterLayer(output).crs().authid() == UTM


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            [(f"{x:.2f}", f"{y:.2f}", "1.5") for x, y in np.random.default_rng(0).uniform(0, 900, (300, 2))],
            "flight lines",
        ),
        ([(str(80 * c + 60 * r), str(60 * c - 80 * r), "1") for r, c in np.ndindex(40, 40)], "regular, unrotated"),
        ([*ROWS, (*ROWS[0][:2], "7")], "different values"),
        ([row[:2] for row in ROWS], "no column of values"),
    ],
)
def test_text_that_is_no_grid(tmp_path, rows, words):
    (tmp_path / "a.xyz").write_text(text(rows))
    assert "damaged" not in refused(words, "edgemap", INPUT=tmp_path / "a.xyz")
