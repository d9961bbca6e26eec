"""The one error that the core raises on purpose."""

import importlib
from typing import Any


class InputError(ValueError):
    """The input cannot be processed. The message names the cause and the remedy."""


class MissingPackage(InputError, ImportError):
    """An optional package is needed, and is not installed."""


def optional_package(name: str, need: str) -> Any:
    """Import and return a package that only notebooks use. `need` says what cannot be done without it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise MissingPackage(f"{need}. Run 'pip install {name}', or install EqLayer with its extra [all].") from None
