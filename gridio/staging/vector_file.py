"""How many features a vector file really holds."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..bindings import gdal
from ..gdal_errors import attempt


def holds_features(path: Path, driver: str, count: int) -> bool:
    """Return whether `count` features can be read back from the file.

    It is true for formats that GDAL can only write, and for a count of 0, since some files do not open while empty.
    """
    writer = gdal.GetDriverByName(driver)
    if not (count and writer and writer.GetMetadataItem("DCAP_OPEN")):
        return True
    dataset = attempt(gdal.OpenEx, str(path), gdal.OF_VECTOR)
    layers = map(dataset.GetLayer, range(dataset.GetLayerCount())) if dataset else ()
    return sum(attempt(readable_count, layer) or 0 for layer in layers) >= count


def readable_count(layer: Any) -> int:
    """Return the number of features, or 0 unless the last one is there. The count may come from a header."""
    count = int(layer.GetFeatureCount())
    return count if count and not layer.SetNextByIndex(count - 1) and layer.GetNextFeature() is not None else 0
