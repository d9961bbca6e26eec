"""Every line and point is both light and dark, so that it shows on any colour."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSimpleLineSymbolLayer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...api.styles import Style
from ..wording import tr

# From shallow to deep, or from low to high.
SHADES = ("#ffffff", "#ffe97a", "#ffa040", "#d2386c", "#5b1a8c")
CASING_MM = 0.35


def symbolize(layer: QgsVectorLayer, style: Style) -> None:
    """Give the layer the symbols of this style."""
    renderers = {
        Style.DEPTH_POINTS: _by_depth,
        Style.OUTLINES: _by_sign,
        Style.LINEAMENTS: _by_height,
        Style.BODIES: _by_status,
    }
    renderer = renderers[style](layer)
    # All casings and rims are drawn first, or those of a dense cluster would hide its colours.
    renderer.setUsingSymbolLevels(True)
    layer.setRenderer(renderer)


def _cased(symbol: QgsSymbol, core: str, casing: str, width: float) -> QgsSymbol:
    symbol.changeSymbolLayer(0, QgsSimpleLineSymbolLayer(QColor(casing), width + CASING_MM))
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer(QColor(core), width))
    symbol.symbolLayer(1).setRenderingPass(1)
    return symbol


def _by_sign(layer: QgsVectorLayer) -> QgsCategorizedSymbolRenderer:
    categories = [
        QgsRendererCategory(1, _cased(QgsFillSymbol(), "white", "black", 0.35), tr("Positive")),
        QgsRendererCategory(-1, _cased(QgsFillSymbol(), "black", "white", 0.35), tr("Negative")),
    ]
    return QgsCategorizedSymbolRenderer("sign", categories)


def _by_status(layer: QgsVectorLayer) -> QgsCategorizedSymbolRenderer:
    """A polygon that the user adds has no status yet. It counts as remanent, and so takes the symbol of all others."""
    categories = [
        QgsRendererCategory(status, _cased(QgsFillSymbol(), colour, casing, 0.45), tr(label))
        for status, colour, casing, label in (
            ("doubtful", SHADES[1], "black", "Doubtful"),
            ("induced", "black", "white", "Induced"),
            ("", "white", "black", "Remanent"),
        )
    ]
    return QgsCategorizedSymbolRenderer("status", categories)


def _by_height(layer: QgsVectorLayer) -> QgsCategorizedSymbolRenderer:
    heights = sorted(layer.uniqueValues(layer.fields().lookupField("height")))
    categories = [
        QgsRendererCategory(height, _cased(QgsLineSymbol(), colour, "black", 0.3), f"{height:g} m")
        for height, colour in zip(heights, _spread(SHADES[:-1], len(heights)))
    ]
    return QgsCategorizedSymbolRenderer("height", categories)


def _by_depth(layer: QgsVectorLayer) -> QgsGraduatedSymbolRenderer:
    depths = sorted(layer.uniqueValues(layer.fields().lookupField("depth")))
    breaks = _spread(depths, len(SHADES) + 1) if depths else []
    ranges = []
    for low, high, colour in zip(breaks, breaks[1:], SHADES):
        symbol = QgsMarkerSymbol.createSimple({"color": "white", "size": "2", "outline_color": "black"})
        inner = QgsMarkerSymbol.createSimple({"color": colour, "size": "1.4", "outline_style": "no"})
        symbol.appendSymbolLayer(inner.takeSymbolLayer(0))
        symbol.symbolLayer(1).setRenderingPass(1)
        ranges.append(QgsRendererRange(low, high, symbol, f"{low:,.0f} to {high:,.0f} m"))
    return QgsGraduatedSymbolRenderer("depth", ranges)


def _spread(items: Sequence, count: int) -> list:
    return [items[round((len(items) - 1) * index / max(count - 1, 1))] for index in range(count)]
