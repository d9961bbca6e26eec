"""Folders and disks as outputs meet them."""

import resource
import signal
from contextlib import contextmanager

import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingException

from .toolbox import UTM, run


def refused(words, algorithm="reducetopole", log=None, **parameters):
    with pytest.raises(QgsProcessingException, match=words) as caught:
        run(algorithm, log, **parameters)
    assert "Traceback" not in str(caught.value)
    return str(caught.value)


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@contextmanager
def files_limited_to(size):
    """Writes fail beyond this many bytes of a file, as they do on a full disk."""
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def package(path, *names, driver="GPKG"):
    """Adds a layer of three points for each name."""
    dataset = ogr.Open(str(path), 1) if path.exists() else ogr.GetDriverByName(driver).CreateDataSource(str(path))
    crs = osr.SpatialReference()
    crs.SetFromUserInput(UTM)
    for name in names:
        layer = dataset.CreateLayer(name, crs, ogr.wkbPoint)
        layer.CreateField(ogr.FieldDefn("depth", ogr.OFTReal))
        for index in range(3):
            feature = ogr.Feature(layer.GetLayerDefn())
            if layer.GetGeomType() == ogr.wkbPoint:
                feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({500_000 + index} 9600000)"))
            feature["depth"] = index
            layer.CreateFeature(feature)
    return path


def feature_counts(path):
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
    return {layer.GetName(): sum(1 for _ in layer) for layer in layers}


def line_file(path, count=300):
    rows = (f"{500_000 + 10 * (index % 30)},{9_600_000 + 50 * (index // 30)},{index % 7}.25" for index in range(count))
    path.write_text("x,y,tmi\n" + "\n".join(rows) + "\n")
    return path
