"""The one setting that changes how results are shown."""

from __future__ import annotations

from contextlib import suppress

from qgis.PyQt.QtGui import QIcon

from ....workflows.styles import Look
from ..text import tr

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
