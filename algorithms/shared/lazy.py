"""The packages that need numpy, imported on first use: QGIS starts fast, and the plugin loads even without scipy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingException

from .text import tr


class _OnFirstUse:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(packages()[self._name], attribute)


def packages() -> dict[str, Any]:
    """Import and return the packages by name, or raise with what to install."""
    try:
        from ... import core, gridio, workflows

        # By name, so that QGIS unloads them.
        from ...workflows import features, merging, points, regional, synthetic  # noqa: F401
        from ...workflows.report import basement, diagnostics, interpretation  # noqa: F401

        if gridio.bindings.failure:
            raise gridio.bindings.failure
    # A scipy that was built for another numpy fails in these other ways.
    except (ImportError, AttributeError, ValueError, OSError, RuntimeError) as error:
        message = tr(
            "EqLayer needs the Python packages numpy, scipy and GDAL, and one cannot be loaded ({error}). On Windows, "
            "add python3-scipy in the OSGeo4W Setup, and on Linux with the package manager. On macOS, some QGIS "
            "packages lack a working scipy: install another release of QGIS, or QGIS and scipy from conda-forge. "
            "Then restart QGIS."
        )
        raise QgsProcessingException(message.format(error=error)) from None
    return {"core": core, "display": core.display, "gridio": gridio, "workflows": workflows}


if TYPE_CHECKING:
    from ... import core as core
    from ... import gridio as gridio
    from ... import workflows as workflows
    from ...core import display as display
else:
    core, display, gridio, workflows = map(_OnFirstUse, ("core", "display", "gridio", "workflows"))
