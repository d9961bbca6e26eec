"""Results as QGIS draws them."""

import base64
import io
import re

import numpy as np
import pytest
from matplotlib.image import imread
from osgeo import gdal
from qgis.core import QgsColorRampLegendNodeSettings, QgsMapLayer, QgsPointXY, QgsProject, QgsRaster, QgsRasterLayer
from qgis.PyQt.QtGui import QColor
from support.disk import refused
from support.geology import Geology
from support.project import drawn, load
from support.toolbox import Log, read, run, write

from eqlayer.algorithms.display.rasters import LOOKS, SETTING

# One body is a hundred times as strong as the rest.
VALUES = Geology("smooth", 0, (90, 120)).field()
VALUES += 1e4 * np.exp(-np.sum((np.indices(VALUES.shape).T - (20, 30)) ** 2, axis=2).T / 20)
UNCHANGED = {"MODEL": 2, "COEFFICIENTS": "0"}


@pytest.fixture(autouse=True)
def choose():
    from processing.core.ProcessingConfig import ProcessingConfig

    labels = [label for label, *_ in LOOKS]
    yield lambda label: ProcessingConfig.setSettingValue(SETTING, labels.index(label))
    ProcessingConfig.setSettingValue(SETTING, 0)
    QgsProject.instance().clear()


@pytest.fixture
def source(tmp_path):
    return str(write(tmp_path / "a.tif", VALUES, edit=lambda dataset: dataset.GetRasterBand(1).SetUnitType("nT")))


def stops(layer):
    return layer.renderer().shader().rasterShaderFunction().colorRampItemList()


def picture(source, **more):
    return np.moveaxis(gdal.Open(run("shadedmap", INPUT=source, **more)["OUTPUT"]).ReadAsArray(), 0, -1).astype(float)


def test_each_colour_covers_as_much_and_identify_gives_the_value(source):
    shade, colours = load("removeregional", INPUT=source, **UNCHANGED)
    shares = np.histogram(VALUES, [stop.value for stop in stops(colours)])[0] / VALUES.size
    assert shares == pytest.approx(1 / 12, abs=0.012)
    assert all(re.fullmatch(r"-?\d{1,5}(\.\d)? nT", stop.label) for stop in stops(colours))
    place = QgsPointXY(496_000 + 3050, 9_600_000 - 2050)
    found = colours.dataProvider().identify(place, QgsRaster.IdentifyFormat.IdentifyFormatValue).results()
    assert found[1] == pytest.approx(VALUES[20, 30])
    assert (
        colours.flags() & QgsMapLayer.LayerFlag.Identifiable and not shade.flags() & QgsMapLayer.LayerFlag.Identifiable
    )


@pytest.mark.parametrize("transform", [(496_000, 100, 0, 9_600_000, 0, -100), (-50, 0.001, 0, -3, 0, -0.001)])
def test_the_canvas_and_the_geotiff_show_one_picture(tmp_path, transform):
    source = str(write(tmp_path / "a.tif", VALUES, transform, "EPSG:32722" if transform[1] > 1 else "EPSG:4326"))
    layers = load("removeregional", INPUT=source, **UNCHANGED)
    canvas, flat = drawn(layers, layers[1]), drawn(layers[1:], layers[1])
    # QGIS takes slopes over 3 x 3 cells, and we over a cross. The shading itself is many times that difference.
    assert np.abs(canvas - picture(source)[..., :3])[2:-2, 2:-2].mean() < 3 and np.abs(canvas - flat).mean() > 15


@pytest.mark.parametrize(("azimuth", "lit"), [(0, (-1, 0)), (90, (0, 1)), (225, (1, -1))])
@pytest.mark.parametrize("south_up", [False, True])
def test_the_side_towards_the_sun_is_lit(tmp_path, azimuth, lit, south_up):
    hill = np.exp(-np.sum((np.indices((41, 41)) - 20) ** 2, axis=0) / 200)
    hill[0, 0] = np.nan
    path = write(tmp_path / "a.tif", hill, (496_000, 100, 0, 9_600_000, 0, 100 if south_up else -100))
    colours = picture(path, AZIMUTH=azimuth, RAMP=3)
    assert colours[0, 0, 3] == 0 and (colours[..., 3].ravel()[1:] == 255).all()
    grey, (row, column) = colours[:: -1 if south_up else 1, :, 0], 8 * np.array(lit)
    assert grey[20 + row, 20 + column] > grey[20 - row, 20 - column] + 50


def test_a_lower_sun_leaves_the_far_side_of_a_hill_darker(tmp_path):
    path = write(tmp_path / "a.tif", np.exp(-np.sum((np.indices((41, 41)) - 20) ** 2, axis=0) / 200))
    low, high = (picture(path, AZIMUTH=90, ELEVATION=elevation, RAMP=3)[20, 17, 0] for elevation in (20, 70))
    assert low < high - 20


def test_a_picture_is_a_geotiff(source, tmp_path):
    refused("Use .tif", "shadedmap", INPUT=source, OUTPUT=tmp_path / "a.asc")


def test_the_setting_chooses_the_ramp_and_the_shading(source, choose, tmp_path):
    output = tmp_path / "b.tif"
    for label, count, first in (
        ("Viridis, sun-shaded", 2, "#440154"),
        ("Rainbow, sun-shaded", 2, "#1c2cb8"),
        ("Grey, no shading", 1, "#101010"),
    ):
        choose(label)
        layers = load("removeregional", INPUT=source, OUTPUT=output, REPORT=str(tmp_path / "a.html"), **UNCHANGED)
        assert len(layers) == QgsProject.instance().count() == count and stops(layers[-1])[0].color.name() == first
        encoded = re.search('base64,([^"]+)', (tmp_path / "a.html").read_text(encoding="utf-8"))[1]
        is_grey = np.ptp(imread(io.BytesIO(base64.b64decode(encoded)))[..., :3], axis=2).max() < 0.01
        assert is_grey == (count == 1)


def test_a_suite_loads_as_a_group_of_maps_each_in_its_style(sample):
    names = ["OUTPUT", "MAGNETIZATION", "VERTICAL_DERIVATIVE", "TILT", "TOTAL_GRADIENT"]
    load("mapsuite", names, SOURCES=0, INPUT=str(sample.path), **sample.angles)
    (group,) = QgsProject.instance().layerTreeRoot().children()
    assert [node.isVisible() for node in group.children()] == [True, False, False, False, False]
    maps = [node.layer() for node in group.findLayers() if not node.name().startswith("Shading")]
    pole, magnetization, derivative, tilt, _ = ([stop.value for stop in stops(layer)] for layer in maps)
    assert pole[0] != -pole[-1] and (tilt[0], tilt[6], tilt[-1]) == (-90, 0, 90)
    for signed in (magnetization, derivative):
        assert signed == [-value for value in signed[::-1]]
    assert {stop.color.saturation() for stop in stops(maps[2])} == {0}


@pytest.mark.parametrize(
    ("algorithm", "more"),
    [("outlines", {}), ("euler", {"STRUCTURAL_INDEX": 2}), ("lineaments", {}), ("sourcedepth", {})],
)
def test_lines_and_points_have_light_and_dark_on_any_ground(sample, tmp_path, algorithm, more):
    grid = QgsRasterLayer(str(write(tmp_path / "a.tif", sample.full_pole)))
    (layer,) = load(algorithm, INPUT=grid, **more)
    ground = QgsRasterLayer(str(write(tmp_path / "grey.tif", np.full((3, 44, 52), 128), kind=gdal.GDT_Byte)))
    lightness = drawn([layer, ground], grid, zoom=12).mean(axis=2)
    assert (lightness < 80).sum() > 10 and (lightness > 190).sum() > 10


def test_specks_are_left_out_unless_they_are_strong(tmp_path):
    values, log = np.zeros((40, 40)), Log()
    values[5:15, 5:15], values[30, 30], values[25:37:4, 5:20:4] = 1, 2, 0.5
    source = write(tmp_path / "a.tif", values)
    assert sorted(one["peak"] for one in run("outlines", log, INPUT=source)["OUTPUT"].getFeatures()) == [1, 2]
    assert any("12 smaller ones left out" in line for line in log.lines)
    assert run("outlines", INPUT=source, LEAST_AREA=0)["OUTPUT"].featureCount() == 14


def test_a_warning_stays_with_the_layer_and_the_file_until_a_run_has_none(sample, tmp_path):
    given = {"INPUT": str(sample.path), "METHOD": 4, "DECLINATION": -15, "OUTPUT": tmp_path / "a.tif"}
    for inclination in (5, 25):
        layer = load("reducetopole", **given, INCLINATION=inclination)[-1]
        in_file = gdal.Open(layer.source()).GetMetadataItem("WARNING_1") or ""
        assert ("unstable" in layer.metadata().abstract()) == ("unstable" in in_file) == (inclination == 5)
    assert np.isfinite(read(layer.source())).any()


def test_names_tell_runs_apart_by_what_was_changed(sample):
    given, title = {"INPUT": str(sample.path), **sample.angles}, "survey: reduced to the pole (nT)"
    for change in ({}, {"METHOD": 4}, {"INCLINATION": 20}, {}, {"METHOD": 4}):
        layers = load("reducetopole", **given | change)
    assert sorted(layer.name().removeprefix(title) for layer in layers if layer.name().startswith(title)) == [
        "",
        " [Fourier filter, run 2]",
        " [Fourier filter]",
        " [field inclination 20]",
        " [run 2]",
    ]


@pytest.mark.parametrize("names", [("a.tif", "b.gpkg"), ("b.tif", "a.gpkg")])
def test_bodies_load_above_their_map(sample, tmp_path, names):
    outputs = dict(zip(("OUTPUT", "BODIES"), (tmp_path / name for name in names)))
    layers = load("reducetopole", tuple(outputs), INPUT=str(sample.path), REMANENCE=1, **sample.angles, **outputs)
    assert [isinstance(layer, QgsRasterLayer) for layer in layers] == [False, True, True]
    # A run to the same files is no rival of the first.
    names = [layer.name() for layer in layers]
    again = load("reducetopole", tuple(outputs), INPUT=str(sample.path), REMANENCE=1, **sample.angles, **outputs)
    assert [layer.name() for layer in again] == names


@pytest.mark.parametrize("is_loaded", [False, True])
@pytest.mark.parametrize("look", ["today's", "the user's"])
def test_a_new_run_refreshes_our_colours_and_keeps_the_users(source, tmp_path, look, is_loaded):
    path = tmp_path / "map.tif"
    layer = load("removeregional", INPUT=source, OUTPUT=path, **UNCHANGED)[-1]
    if look != "today's":
        ramp = layer.renderer().shader().rasterShaderFunction()
        ends = "#000000", "#ff0000"
        ramp.setColorRampItemList([ramp.ColorRampItem(n, QColor(end), f"{n} nT") for n, end in enumerate(ends)])
        legend = QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel("0 nT")
        ramp.setLegendSettings(legend)
        for key in layer.customPropertyKeys():
            layer.removeCustomProperty(key)
    (load if is_loaded else run)("removeregional", INPUT=source, OUTPUT=path, MODEL=2, COEFFICIENTS="-50000")
    assert (stops(layer)[0].value > 49_000) == (is_loaded or look != "the user's")
