"""How each kind of result is shown, and the one setting that changes it."""

from __future__ import annotations

import enum
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qgis.PyQt.QtGui import QIcon

from ..lazy import display
from ..text import tr

if TYPE_CHECKING:
    import numpy as np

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


@dataclass(frozen=True)
class Preference:
    ramp: str
    shaded: bool

    @classmethod
    def current(cls) -> Preference:
        """Return the look that is chosen in Processing's settings."""
        chosen = 0
        with suppress(ImportError, ValueError):
            from processing.core.ProcessingConfig import ProcessingConfig

            chosen = ProcessingConfig.getSetting(SETTING)
        return cls(*LOOKS[chosen if chosen in range(len(LOOKS)) else 0][1:])

    def stretch(self, style: Style, sample: np.ndarray) -> display.Stretch:
        """Return the colours for a sample of a map. A signed map needs a ramp with a middle that the eye can find."""
        is_signed = style not in (Style.FIELD, Style.SMOOTH, Style.DEPTH, Style.FROM_ZERO)
        ramp = "grey" if style is Style.DERIVATIVE or self.ramp == "grey" else "diverging" if is_signed else self.ramp
        if style in ANGLE_LIMITS:
            return display.Stretch.linear(ANGLE_LIMITS[style], ramp)
        if style is Style.FROM_ZERO:
            return display.Stretch.from_zero(sample, ramp)
        return display.Stretch.equalized(sample, ramp, signed=is_signed)

    def shades(self, style: Style) -> bool:
        """Return whether a map of this style is sun-shaded."""
        return self.shaded and style in (Style.FIELD, Style.SIGNED, Style.FROM_ZERO)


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
