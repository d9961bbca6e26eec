"""A headless QGIS with the checkout's plugin, and rasters to feed it. Importing this starts QGIS."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from qgis.core import QgsApplication, QgsProcessingFeedback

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
    gdal.GetDriverByName(driver).CreateCopy(str(path), dataset)
    return Path(path)


def read(path):
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    return np.where(band.GetMaskBand().ReadAsArray() > 0, band.ReadAsArray().astype(float), np.nan)


def result(algorithm, log=None, **parameters):
    return read(run(algorithm, log, **parameters)["OUTPUT"])
