"""Where an output goes, and what lies there already."""

from __future__ import annotations

import enum
import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ..backend import attempt, library
from ..crs import same_crs
from ..real_files import PARTS, sidecars

# These hold several layers, like a GeoPackage, but GDAL cannot replace one and leave the rest as it was.
BUNDLES = (".xlsx", ".ods", ".kml", ".nc", ".gpkg", ".sqlite")
PACKAGES = (".gpkg", ".sqlite")


class Content(enum.Enum):
    RASTER = enum.auto()
    FEATURES = enum.auto()
    TEXT = enum.auto()


@dataclass(frozen=True)
class Destination:
    """`name` is the file as the user knows it. `layer` and `driver` are set where the user chose them."""

    name: str
    content: Content
    layer: str = ""
    driver: str = ""

    @property
    def path(self) -> Path:
        return Path(os.path.realpath(self.name))

    @property
    def files(self) -> list[Path]:
        return [self.path, *sidecars(self.path)]

    @property
    def layer_name(self) -> str:
        return self.layer or self.path.stem

    @property
    def takes_layers(self) -> bool:
        """Whether the output is one layer of a file that can hold others."""
        return self.content is not Content.TEXT and self.path.suffix.lower() in PACKAGES

    def check_replaceable(self) -> None:
        """Raise if a file of this name is in use, or holds other layers that would be lost."""
        if self.path.suffix.lower() in BUNDLES and self.path.is_file() and _layer_count(self.path) > 1:
            raise InputError(f"'{self.name}' holds several layers, which would be lost. Choose another name.")
        for file in filter(os.path.isfile, self.files):
            try:
                os.rename(file, file)  # This changes nothing, but Windows refuses it for a file that is open.
            except OSError:
                raise InputError(
                    f"'{file}' is in use or protected, so it cannot be replaced. "
                    "Remove it from QGIS and close it in other programs, or choose another name."
                ) from None

    def earlier_files(self) -> list[Path]:
        """Return the existing files that would be read with a new one of this name, and describe the wrong data."""
        files = [file for file in self.files if file.is_file() and not self._others_using(file)]
        pyramids = self.path.with_suffix(".aux")
        if self.content is Content.RASTER and _are_pyramids_of(pyramids, self.path):
            files += filter(os.path.isfile, (pyramids, self.path.with_suffix(".rrd")))
        return files

    def check_shared_files(self, new: Path) -> None:
        """Raise if the files in the folder `new` would replace a .prj or .hdr file that another dataset needs."""
        for file in filter(os.path.isfile, self.files):
            for other in self._others_using(file):
                if not _agree(file, new / file.name):
                    raise InputError(
                        f"'{self.name}' would share '{file.name}' with '{other.name}', which needs another. "
                        "Choose another name."
                    )

    def _others_using(self, file: Path) -> list[Path]:
        if file.stem != self.path.stem:
            return []
        users = (self.path.with_suffix(ending) for ending, parts in PARTS.items() if file.suffix.lower() in parts)
        return [user for user in users if user.suffix != self.path.suffix.lower() and user.is_file()]


def _layer_count(path: Path) -> int:
    grids = _of_raster(path, lambda file: file.grids)
    return max(len(names or ()) for names in (grids, attempt(library.layer_names, str(path))))


def _of_raster(path: Path, fact: Callable[[library.RasterFile], Any]) -> Any:
    """Return a fact about a raster, or None if the file is none. It is closed at once, since Windows locks it."""
    file = attempt(library.RasterFile.open, str(path)) if path.is_file() else None
    if file is None:
        return None
    with closing(file):
        return fact(file)


def _are_pyramids_of(aux: Path, raster: Path) -> bool:
    """As GDAL judges: an Erdas .aux file serves the raster that it names, or any where that one is gone."""
    owner = _of_raster(aux, lambda file: file.tags("HFA").get("HFA_DEPENDENT_FILE"))
    return bool(owner) and (owner.lower() == raster.name.lower() or not (aux.parent / owner).exists())


def _agree(one: Path, other: Path) -> bool:
    try:
        first, second = (path.read_text("utf-8", "replace") for path in (one, other))
        is_crs = one.suffix.lower() == ".prj"
        return first == second or (is_crs and bool(first and second) and same_crs(first, second))
    except OSError:
        return False
