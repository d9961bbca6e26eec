import numpy as np
import pytest
from osgeo import gdal
from support import toolbox
from support.geology import ragged

from eqlayer.core import Cell, Direction, Prism, Scene

BODIES = (Prism(-400, 200, 500, 600, 300, 700), Prism(500, -300, 400, 600, 300, 600, 1.5, 30))


class Sample:
    """A small survey with a ragged outline, in memory and as a clean GeoTIFF."""

    field = Direction(25, -20)
    angles = {"INCLINATION": 25, "DECLINATION": -20}  # noqa: RUF012

    def __init__(self, folder):
        self.scene = Scene(BODIES, (44, 52), Cell.north_up(100))
        self.full, self.full_pole = self.scene.fields(self.field, noise=0.3)
        self.values, self.pole = (
            np.where(ragged(self.scene.shape), np.nan, grid) for grid in (self.full, self.full_pole)
        )
        self.path = toolbox.write(folder / "survey.tif", self.values, no_data=-99999)
        self.reduced = toolbox.result("reducetopole", INPUT=self.path, **self.angles)


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    return Sample(tmp_path_factory.mktemp("sample"))


@pytest.fixture(params=["exceptions off", "exceptions on"])
def either_gdal_mode(request):
    """QGIS 3.22 leaves GDAL's exceptions off, and newer versions turn them on."""
    before = gdal.GetUseExceptions()
    (gdal.UseExceptions if request.param == "exceptions on" else gdal.DontUseExceptions)()
    yield
    (gdal.UseExceptions if before else gdal.DontUseExceptions)()
