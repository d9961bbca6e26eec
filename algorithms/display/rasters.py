"""A map is two layers of one file: its colours, and above them its shading. QGIS alone draws and saves both."""

from __future__ import annotations

from contextlib import suppress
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
from qgis.PyQt.QtGui import QColor, QIcon, QPainter

from ...api.lazy import core, gridio
from ...api.styles import Look, Style
from ..wording import tr

if TYPE_CHECKING:
    from ...core.storage import Readable


SETTING = "EQLAYER_LOOK"
# QGIS stores the position of the user's choice, so only append.
LOOKS = (
    ("Rainbow, sun-shaded", "rainbow", True),
    ("Viridis, sun-shaded", "viridis", True),
    ("Grey, sun-shaded", "grey", True),
    ("Rainbow, no shading", "rainbow", False),
    ("Viridis, no shading", "viridis", False),
    ("Grey, no shading", "grey", False),
)


def chosen_look() -> Look:
    """Return the look that is chosen in Processing's settings."""
    chosen = 0
    with suppress(ImportError, ValueError):
        from processing.core.ProcessingConfig import ProcessingConfig

        chosen = ProcessingConfig.getSetting(SETTING)
    return Look(*LOOKS[chosen if chosen in range(len(LOOKS)) else 0][1:])


def add_setting(group: str, icon: QIcon) -> None:
    """Add the look to Settings > Options > Processing > Providers. A script may run without the Processing plugin."""
    with suppress(ImportError):
        from processing.core.ProcessingConfig import ProcessingConfig, Setting

        options = [tr(label) for label, *_ in LOOKS]
        setting = Setting(
            group, SETTING, tr("Colours of maps"), options[0], valuetype=Setting.SELECTION, options=options
        )
        ProcessingConfig.settingIcons[group] = icon
        ProcessingConfig.addSetting(setting)
        setting.read()


def remove_setting() -> None:
    """Take the look out of Processing's settings."""
    with suppress(ImportError, KeyError):
        from processing.core.ProcessingConfig import ProcessingConfig

        ProcessingConfig.removeSetting(SETTING)


@dataclass(frozen=True)
class RasterLook:
    """`height` is the shading's exaggeration in the units of the CRS, or 0 for none."""

    stretch: core.Stretch
    height: float
    unit: str

    @classmethod
    def of(cls, values: Readable, frame: gridio.Frame, unit: str, style: Style, look: Look) -> RasterLook:
        """Return the colours and the shading that suit these values, in this style and by the user's setting."""
        height = core.exaggeration(values, frame.step) if look.shades(style) else 0.0
        return cls(look.stretch(style, core.thinned(values)[0]), height, unit)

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
        shade, sun = QgsRasterLayer(layer.source(), tr("Shading of {map}").format(map=layer.name())), core.Sun()
        shade.setCrs(layer.crs())
        renderer = QgsHillshadeRenderer(shade.dataProvider(), 1, sun.azimuth, sun.elevation)
        renderer.setZFactor(self.height)
        renderer.setOpacity(core.OPACITY)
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
    if len(stops) > 1 and stops[0].color == QColor(*core.NEGATIVE_COLOUR):
        stops = stops[1:]
    ends, legend = (stops[0].color.name(), stops[-1].color.name()), ramp.legendSettings()
    is_our_ramp = any(ends == (f"#{colours[:6]}", f"#{colours[-6:]}") for colours in core.RAMPS.values())
    return is_our_ramp and not legend.useContinuousLegend()


def _smooth(layer: QgsRasterLayer, method: QgsRasterDataProvider.ResamplingMethod) -> None:
    """The values are interpolated before they are drawn, or each cell would be shaded as a step."""
    layer.dataProvider().setZoomedInResamplingMethod(method)
    layer.setResamplingStage(QgsRasterPipe.ResamplingStage.Provider)
