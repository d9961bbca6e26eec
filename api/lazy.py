"""The packages that need numpy, imported on first use: QGIS starts fast, and lists the tools even without scipy."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any


class _OnFirstUse:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(importlib.import_module(self._name, __package__), attribute)


if TYPE_CHECKING:
    import numpy as np

    from .. import core, gridio
else:
    np, core, gridio = map(_OnFirstUse, ("numpy", "..core", "..gridio"))

__all__ = ["core", "gridio", "np"]
