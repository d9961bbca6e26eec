"""How each kind of result is coloured, alike in QGIS, in reports and in notebooks."""

from __future__ import annotations

import enum
from dataclasses import dataclass

from .lazy import core, np


class Style(enum.Enum):
    FIELD = enum.auto()
    # A trend or an error, whose relief says nothing.
    SMOOTH = enum.auto()
    # A smooth one that a report shows with contours.
    DEPTH = enum.auto()
    # The rocks' own values, where 0 is barren.
    FROM_ZERO = enum.auto()
    SIGNED = enum.auto()
    RESIDUAL = enum.auto()
    DERIVATIVE = enum.auto()
    TILT = enum.auto()
    DECLINATION = enum.auto()
    DEPTH_POINTS = enum.auto()
    OUTLINES = enum.auto()
    BODIES = enum.auto()
    LINEAMENTS = enum.auto()


ANGLE_LIMITS = {Style.TILT: 90, Style.DECLINATION: 180}
# The first of these words in a map's name gives its style.
STYLES_BY_WORD = {
    "IGRF ": Style.SMOOTH,
    "regional field": Style.SMOOTH,
    "uncertainty": Style.SMOOTH,
    "elevation": Style.SMOOTH,
    "depth": Style.DEPTH,
    "residual": Style.RESIDUAL,
    "derivative": Style.DERIVATIVE,
    "gain control": Style.DERIVATIVE,
    "tilt": Style.TILT,
    "inclination": Style.TILT,
    "declination": Style.DECLINATION,
    "magnetization": Style.SIGNED,
    "susceptibility": Style.SIGNED,
}


def style_of(name: str, of_rocks: bool = False) -> Style:
    """Return the style of the map with this name. A magnetization `of_rocks` is their own, and no contrast."""
    style = next((style for word, style in STYLES_BY_WORD.items() if word in name), Style.FIELD)
    return Style.FROM_ZERO if of_rocks and style is Style.SIGNED else style


@dataclass(frozen=True)
class Look:
    """The user's choice of a ramp, and of sun shading."""

    ramp: str = "rainbow"
    shaded: bool = True

    def stretch(self, style: Style, sample: np.ndarray) -> core.Stretch:
        """Return the colours for a sample of a map. A signed map needs a ramp with a middle that the eye can find."""
        is_signed = style not in (Style.FIELD, Style.SMOOTH, Style.DEPTH, Style.FROM_ZERO)
        ramp = "grey" if style is Style.DERIVATIVE or self.ramp == "grey" else "diverging" if is_signed else self.ramp
        if style in ANGLE_LIMITS:
            return core.Stretch.linear(ANGLE_LIMITS[style], ramp)
        if style is Style.FROM_ZERO:
            return core.Stretch.from_zero(sample, ramp)
        return core.Stretch.equalized(sample, ramp, signed=is_signed)

    def shades(self, style: Style) -> bool:
        """Return whether a map of this style is sun-shaded."""
        return self.shaded and style in (Style.FIELD, Style.SIGNED, Style.FROM_ZERO)
