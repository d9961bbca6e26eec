"""Background tasks, loading of results, and unloading of the plugin."""

import gc
import warnings

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from support import ROOT, toolbox
from support.measures import error


def loaded(algorithm, output="OUTPUT", **parameters):
    """Run on a background task as the dialog does, and return the styled layers by name."""
    project, context, log = QgsProject(), QgsProcessingContext(), toolbox.Log()
    context.setProject(project)
    if isinstance(algorithm, str):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"eqlayer:{algorithm}")
    parameters[output] = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
    toolbox.in_background(algorithm, parameters, context)
    gc.collect()
    layers = {}
    for source, details in context.layersToLoadOnCompletion().items():
        layer = QgsProcessingUtils.mapLayerFromString(source, context)
        details.setOutputLayerName(layer)
        details.postProcessor().postProcessLayer(layer, context, log)
        layers[layer.name()] = layer.clone()
    return layers


def test_a_pole_map_loads_named_and_with_its_unit(sample):
    layer = loaded("reducetopole", INPUT=QgsRasterLayer(str(sample.path), "Carajás"), **sample.angles)[
        "Carajás: reduced to the pole (nT)"
    ]
    assert error(toolbox.read(layer.source()), sample.reduced) < 1e-6
    assert layer.renderer().shader().rasterShaderFunction().colorRampItemList()[-1].label.endswith(" nT")


def test_outputs_left_empty_in_a_batch_row_are_skipped(sample):
    empty = {
        name: QgsProcessingOutputLayerDefinition("", QgsProject.instance()) for name in ("RESIDUAL", "UNCERTAINTY")
    }
    assert len(loaded("reducetopole", INPUT=str(sample.path), METHOD=4, REPORT="", **empty, **sample.angles)) == 1


def test_a_signed_map_diverges_about_zero(sample):
    (layer,) = loaded("magnetization", INPUT=str(sample.path), SOURCES=0, **sample.angles).values()
    stops = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
    assert stops[0].value == pytest.approx(-stops[-1].value) and stops[0].value < 0


def test_euler_points_are_coloured_by_depth(sample):
    (layer,) = loaded("euler", INPUT=str(sample.path), STRUCTURAL_INDEX=2).values()
    assert layer.renderer().classAttribute() == "depth" and layer.featureCount() > 0


def test_a_models_result_is_styled_too(sample):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "models" / "anomaly_to_outlines.model3"))
    others = dict.fromkeys(["reducetopole:pole", "magnetization:magnetization"], "TEMPORARY_OUTPUT")
    (layer,) = loaded(model, "outlines:outlines", INPUT=str(sample.path), **sample.angles, **others).values()
    assert layer.renderer().classAttribute() == "sign"


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.model3")), ids=lambda path: path.stem)
def test_the_modeler_calls_every_model_valid(path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path)) and model.validate() == (True, [])


@pytest.mark.parametrize("ending", ["tif", "tiff", "ers", "grd", "nc", "asc", "xyz", "img", "gpkg", "sdat", "bil"])
def test_the_dialog_takes_the_formats_that_work(tmp_path, ending):
    provider = toolbox.PLUGIN.provider
    output = provider.algorithm("reducetopole").parameterDefinition("OUTPUT")
    assert provider.isSupportedOutputValue(str(tmp_path / f"a.{ending}"), output, QgsProcessingContext())[0]
    assert f"*.{ending}" in output.createFileFilter()


def test_fields_are_made_without_a_deprecation_warning(sample):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        toolbox.run("outlines", INPUT=sample.path)
    assert not [str(one.message) for one in caught if one.filename.startswith(str(ROOT / "algorithms"))]


@pytest.mark.parametrize("times", [1, 2])
def test_unloading_leaves_nothing_and_reloading_works(sample, times):
    registry = QgsApplication.processingRegistry()
    for _ in range(times):
        toolbox.PLUGIN.unload()
    assert registry.providerById("eqlayer") is None
    assert not [algorithm for algorithm in registry.algorithms() if algorithm.id().startswith("eqlayer")]
    for _ in range(times):
        toolbox.PLUGIN.initGui()
    assert error(toolbox.result("reducetopole", INPUT=sample.path, **sample.angles), sample.reduced) < 1e-6
