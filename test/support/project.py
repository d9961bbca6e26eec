"""Results loaded into a project as a dialog loads them, and drawn as the map canvas draws them."""

import numpy as np
from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage

from .toolbox import Log, in_background


def load(algorithm, outputs=("OUTPUT",), **parameters):
    """Returns the layers of the project from the top down."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    project, context, log = QgsProject.instance(), QgsProcessingContext(), Log()
    context.setProject(project)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"eqlayer:{algorithm}")
    for name in outputs:
        parameters[name] = QgsProcessingOutputLayerDefinition(str(parameters.get(name, "TEMPORARY_OUTPUT")), project)
    in_background(algorithm, parameters, context)
    assert handleAlgorithmResults(algorithm, context, log), log.textLog()
    return [node.layer() for node in project.layerTreeRoot().findLayers()]


def drawn(layers, grid, zoom=1):
    """Red, green and blue along the last axis, with `zoom` pixels for each cell of the raster layer `grid`."""
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(grid.crs())
    settings.setOutputSize(QSize(zoom * grid.width(), zoom * grid.height()))
    settings.setOutputDpi(96)
    settings.setExtent(grid.extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits().asstring(4 * image.width() * image.height()), np.uint8)
    return pixels.reshape(image.height(), image.width(), 4)[..., :3].astype(float)
