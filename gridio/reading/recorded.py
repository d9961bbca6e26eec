"""What a raster's metadata say that it is."""

from __future__ import annotations

from ...core.survey.provenance import Provenance
from ..bindings import gdal
from ..formats.own_formats import needs_own_reader
from ..formats.xyz_grid import noted_metadata
from ..gdal_errors import attempt


def provenance_of(path: str, band: int, opened: gdal.Dataset | None = None) -> Provenance:
    """Return the record of a raster's band, without reading its values. `opened` saves opening the file again."""
    if needs_own_reader(path):
        return Provenance.read(noted_metadata(path))
    dataset = attempt(gdal.Open, path) if opened is None else opened
    if dataset is None or not 1 <= band <= dataset.RasterCount:
        return Provenance()
    chosen = dataset.GetRasterBand(band)
    # netCDF keeps GDAL's metadata under a prefix. Its own global date is most often that of the file.
    tags = {key.removeprefix("NC_GLOBAL#GDAL_"): value for key, value in (dataset.GetMetadata() or {}).items()}
    own = {"long_name": chosen.GetDescription(), "units": chosen.GetUnitType()}
    return Provenance.read({**tags, **(chosen.GetMetadata() or {}), **{key: one for key, one in own.items() if one}})
