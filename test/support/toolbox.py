"""A headless QGIS with the checkout's plugin, and rasters to feed it. Importing this starts QGIS."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingFeedback
from qgis.PyQt.QtCore import QEventLoop, QTimer

import eqlayer

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
_profile = tempfile.TemporaryDirectory()
APPLICATION = QgsApplication([], False, _profile.name)
APPLICATION.initQgis()
sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))

import processing  # noqa: E402  It is found only now.
from processing.core.Processing import Processing  # noqa: E402

Processing.initialize()
PLUGIN = eqlayer.classFactory(None)
PLUGIN.initProcessing()

# On a central meridian, where grid north is true north.
UTM, NORTH_UP = "EPSG:32722", (496_000, 100, 0, 9_600_000, 0, -100)


def leave(status):
    sys.stdout.flush()
    sys.stderr.flush()
    _profile.cleanup()
    os._exit(status)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, line):
        self.lines.append(line)

    def pushWarning(self, line):
        self.warnings.append(line)

    def warned(self, words):
        return any(words in line for line in self.warnings)


def run(algorithm, log=None, **parameters):
    if algorithm not in ("diagnostics", "magnetizationdirection"):
        parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    parameters = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    return processing.run(f"eqlayer:{algorithm}", parameters, feedback=log or Log())


def in_background(algorithm, parameters, context):
    """On a task, as the dialog runs it."""
    log, loop, outcome = Log(), QEventLoop(), []
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    task.executed.connect(lambda success, _: (outcome.append(success), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    QTimer.singleShot(120_000, loop.quit)
    loop.exec()
    assert outcome == [True], log.textLog()


def transformation_between(*definitions):
    """GDAL's own, with x before y."""
    references = [osr.SpatialReference() for _ in definitions]
    for reference, definition in zip(references, definitions):
        reference.SetFromUserInput(definition)
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return osr.CoordinateTransformation(*references)


def write(path, values, transform=NORTH_UP, crs=UTM, *, driver="GTiff", no_data=None, kind=gdal.GDT_Float32, edit=None):
    """`values` may be a stack of bands. `edit(dataset)` runs before the file is saved."""
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    dataset = gdal.GetDriverByName("MEM").Create("", bands.shape[2], bands.shape[1], len(bands), kind)
    if transform:
        dataset.SetGeoTransform(transform)
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetProjection(reference.ExportToWkt())
    for index, band in enumerate(bands, 1):
        dataset.GetRasterBand(index).WriteArray(band if no_data is None else np.where(np.isnan(band), no_data, band))
        if no_data is not None:
            dataset.GetRasterBand(index).SetNoDataValue(no_data)
    if edit:
        edit(dataset)
    if driver in ("ERS", "GS7BG"):
        _create_like(dataset, path, driver)
    else:
        gdal.GetDriverByName(driver).CreateCopy(str(path), dataset)
    return Path(path)


def _create_like(dataset, path, driver):
    """GDAL 3.13 fails to copy to Surfer 7, and to ER Mapper with a CRS but no dictionary."""
    band = dataset.GetRasterBand(1)
    copy = gdal.GetDriverByName(driver).Create(str(path), band.XSize, band.YSize, 1, band.DataType)
    copy.SetGeoTransform(dataset.GetGeoTransform())
    values, no_data = band.ReadAsArray().astype(float), band.GetNoDataValue()
    if driver == "GS7BG":
        values[values == no_data] = copy.GetRasterBand(1).GetNoDataValue()
    elif no_data is not None:
        copy.GetRasterBand(1).SetNoDataValue(no_data)
    copy.GetRasterBand(1).WriteArray(values)


def read(path):
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    return np.where(band.GetMaskBand().ReadAsArray() > 0, band.ReadAsArray().astype(float), np.nan)


def result(algorithm, log=None, **parameters):
    return read(run(algorithm, log, **parameters)["OUTPUT"])
