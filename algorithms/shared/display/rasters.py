"""A map is two layers of one file: its colours, and above them its shading. QGIS alone draws and saves both."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsHillshadeRenderer,
    QgsMapLayer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor, QPainter

from ....workflows.styles import Look, Style
from ..lazy import core, display, gridio
from ..text import tr

if TYPE_CHECKING:
    from ....core.runtime.progress import Progress
    from ....core.runtime.storage import Readable

# The ends of the two ramps that version 0.1 stretched linearly.
FIRST_RELEASE_ENDS = (("#440154", "#fde725"), ("#053061", "#67001f"))


@dataclass(frozen=True)
class RasterLook:
    """`height` is the shading's exaggeration in the units of the CRS, or 0 for none."""

    stretch: display.Stretch
    height: float
    unit: str

    @classmethod
    def of(
        cls, values: Readable, frame: gridio.Frame, unit: str, style: Style, wish: Look, progress: Progress
    ) -> RasterLook:
        """Return the colours and the shading that suit these values, in this style and by the user's setting."""
        height = display.exaggeration(values, frame.cell) if wish.shades(style) else 0.0
        return cls(wish.stretch(style, core.thinned(values, progress)[0]), height, unit)

    def colour(self, layer: QgsRasterLayer) -> None:
        """Give the layer these colours, with a legend."""
        low, *_, high = self.stretch.values
        ramp = QgsColorRampShader(low, high, None, QgsColorRampShader.Type.Interpolated)
        ramp.setClassificationMode(QgsColorRampShader.ClassificationMode.Quantile)
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(value, QColor(*colour), f"{value:.10g} {self.unit}".rstrip())
                for value, colour in zip(self.stretch.values, self.stretch.colours)
            ]
        )
        ramp.setSourceColorRamp(ramp.createColorRamp())
        # A continuous bar is linear in the value, and would crowd most colours into a sliver.
        legend = QgsColorRampLegendNodeSettings()
        legend.setUseContinuousLegend(False)
        ramp.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        layer.setRenderer(renderer)
        _smooth(layer, QgsRasterDataProvider.ResamplingMethod.Bilinear)

    def refresh(self, layer: QgsRasterLayer, *, is_shading: bool) -> None:
        """Fit a layer's look to its new values, if that look is still one that EqLayer gave it."""
        renderer = layer.renderer()
        if is_shading and isinstance(renderer, QgsHillshadeRenderer):
            renderer.setZFactor(self.height)
        elif isinstance(renderer, QgsSingleBandPseudoColorRenderer) and _has_our_colours(renderer):
            opacity = renderer.opacity()
            self.colour(layer)
            layer.renderer().setOpacity(opacity)

    def shading(self, layer: QgsRasterLayer) -> QgsRasterLayer | None:
        """Return a second layer of the same file that shades it, or None for a map that is not shaded."""
        if not self.height:
            return None
        shade, sun = QgsRasterLayer(layer.source(), tr("Shading of {map}").format(map=layer.name())), display.Sun()
        shade.setCrs(layer.crs())
        renderer = QgsHillshadeRenderer(shade.dataProvider(), 1, sun.azimuth, sun.elevation)
        renderer.setZFactor(self.height)
        renderer.setOpacity(display.OPACITY)
        shade.setRenderer(renderer)
        # Squared, the light on flat ground is middle grey, which as hard light changes no colour.
        shade.brightnessFilter().setGamma(0.5)
        shade.setBlendMode(QPainter.CompositionMode.CompositionMode_HardLight)
        shade.setFlags(QgsMapLayer.LayerFlag.Removable)
        _smooth(shade, QgsRasterDataProvider.ResamplingMethod.Cubic)
        return shade


def _has_our_colours(renderer: QgsSingleBandPseudoColorRenderer) -> bool:
    """By the ramp's two ends, and by a legend that QGIS would not have made by itself."""
    ramp = renderer.shader().rasterShaderFunction() if renderer.shader() else None
    if not isinstance(ramp, QgsColorRampShader) or not (stops := ramp.colorRampItemList()):
        return False
    if len(stops) > 1 and stops[0].color == QColor(*display.stretch.NEGATIVE_COLOUR):
        stops = stops[1:]
    ends, legend = (stops[0].color.name(), stops[-1].color.name()), ramp.legendSettings()
    if legend.useContinuousLegend():
        return ends in FIRST_RELEASE_ENDS and legend.minimumLabel() == stops[0].label
    return any(ends == (f"#{colours[:6]}", f"#{colours[-6:]}") for colours in display.RAMPS.values())


def _smooth(layer: QgsRasterLayer, method: QgsRasterDataProvider.ResamplingMethod) -> None:
    """The values are interpolated before they are drawn, or each cell would be shaded as a step."""
    layer.dataProvider().setZoomedInResamplingMethod(method)
    layer.setResamplingStage(QgsRasterPipe.ResamplingStage.Provider)
