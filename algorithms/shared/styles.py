"""Names and colours for results that load into the project."""

from __future__ import annotations

import enum
import math
from collections import deque

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRectangle,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from .text import tr

# Viridis, and ColorBrewer's red to blue.
SEQUENTIAL = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")
DIVERGING = ("#053061", "#2166ac", "#4393c3", "#b1d5e7", "#f7f7f7", "#f8bfa4", "#d6604d", "#b2182b", "#67001f")
STRETCH = (0.01, 0.99)
SAMPLED_CELLS = 250_000


class Style(enum.Enum):
    SEQUENTIAL = enum.auto()
    SIGNED = enum.auto()
    DEPTH_POINTS = enum.auto()
    OUTLINES = enum.auto()
    BODIES = enum.auto()


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, unit: str) -> None:
        super().__init__()
        self._style, self._unit = style, unit

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if isinstance(layer, QgsRasterLayer):
            _colour_raster(layer, self._style is Style.SIGNED, self._unit)
        elif self._style is Style.DEPTH_POINTS:
            _colour_by_depth(layer)
        elif self._style is Style.BODIES:
            outline = {"style": "no", "outline_color": "white", "outline_width": "0.5"}
            layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(outline)))
        else:
            _colour_by_sign(layer)
        layer.triggerRepaint()


# A post-processor that Python no longer refers to silently does nothing.
_stylers: deque[_Styler] = deque(maxlen=10_000)


def style_on_load(
    context: QgsProcessingContext, destination: str, label: str, title: str, unit: str, style: Style | None
) -> None:
    """`title` replaces the parameter's `label` as the layer's name; a name from a model stays."""
    if not context.willLoadLayerOnCompletion(destination):
        return
    details = context.layerToLoadOnCompletionDetails(destination)
    if details.name in ("", label):
        details.name, details.forceName = title, True
    if style is not None:
        _stylers.append(_Styler(style, unit))
        details.setPostProcessor(_stylers[-1])


def _colour_raster(layer: QgsRasterLayer, signed: bool, unit: str) -> None:
    low, high = layer.dataProvider().cumulativeCut(1, *STRETCH, QgsRectangle(), SAMPLED_CELLS)
    if not (math.isfinite(low) and math.isfinite(high)):
        return
    if signed:
        high = max(abs(low), abs(high)) or 1.0
        low = -high
    high = high if high > low else low + 1
    colours = DIVERGING if signed else SEQUENTIAL
    stops = [low + (high - low) * index / (len(colours) - 1) for index in range(len(colours))]
    ramp = QgsColorRampShader(low, high, None, QgsColorRampShader.Type.Interpolated)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(stop, QColor(colour), f"{stop:.4g} {unit}")
            for stop, colour in zip(stops, colours)
        ]
    )
    ramp.setSourceColorRamp(ramp.createColorRamp())
    legend = QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel(f"{low:.4g} {unit}")
    legend.setMaximumLabel(f"{high:.4g} {unit}")
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)


def _colour_by_depth(layer: QgsVectorLayer) -> None:
    depths = sorted(feature["depth"] for feature in layer.getFeatures())
    if not depths:
        return
    colours = SEQUENTIAL[::-2]
    breaks = [depths[(len(depths) - 1) * index // len(colours)] for index in range(len(colours) + 1)]
    ranges = []
    for low, high, colour in zip(breaks, breaks[1:], colours):
        symbol = QgsMarkerSymbol.createSimple({"color": colour, "size": "1.6", "outline_style": "no"})
        ranges.append(QgsRendererRange(low, high, symbol, f"{low:,.0f} to {high:,.0f} m"))
    layer.setRenderer(QgsGraduatedSymbolRenderer("depth", ranges))


def _colour_by_sign(layer: QgsVectorLayer) -> None:
    categories = []
    for sign, colour, label in ((1, DIVERGING[-1], tr("Positive")), (-1, DIVERGING[0], tr("Negative"))):
        symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": "0.4"})
        categories.append(QgsRendererCategory(sign, symbol, label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("sign", categories))
