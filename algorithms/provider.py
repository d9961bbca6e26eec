"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .clean_grid import CleanGrid
from .continuation import Continuation
from .damping_search import DampingSearch
from .derivative import Derivative
from .diagnostics import Diagnostics
from .edge_map import EdgeMap
from .euler import Euler
from .grid_points import GridPoints
from .igrf import Igrf
from .import_geosoft import ImportGeosoft
from .import_lines import ImportLines
from .magnetization import Magnetization
from .magnetization_direction import MagnetizationDirection
from .outlines import Outlines
from .pseudogravity import Pseudogravity
from .reduce_points import ReducePoints
from .reduce_to_equator import ReduceToEquator
from .reduce_to_pole import ReduceToPole
from .remove_regional import RemoveRegional
from .shared.base import icon_path
from .synthetic import Synthetic

ALGORITHMS = (
    ReduceToPole,
    Magnetization,
    DampingSearch,
    Synthetic,
    ImportGeosoft,
    Igrf,
    RemoveRegional,
    Continuation,
    Derivative,
    ReduceToEquator,
    Pseudogravity,
    EdgeMap,
    Outlines,
    Euler,
    Diagnostics,
    MagnetizationDirection,
    GridPoints,
    CleanGrid,
    ImportLines,
    ReducePoints,
)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "eqlayer"

    def name(self) -> str:
        return "EqLayer"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("eqlayer")

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def defaultRasterFileExtension(self) -> str:
        return "tif"
