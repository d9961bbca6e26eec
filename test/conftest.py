import importlib
import os
import sys
from pathlib import Path

import pytest
import support  # noqa: F401  It makes the checkout importable as eqlayer.


def pytest_sessionfinish(session, exitstatus):
    session.config.exit_status = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """QGIS can crash while Python shuts down, which would hide the verdict."""
    if "support.toolbox" in sys.modules and hasattr(config, "exit_status"):
        sys.modules["support.toolbox"].leave(config.exit_status)


@pytest.fixture
def pyproj(monkeypatch):
    """In a venv, the system's pyproj does not find the system's data by itself."""
    if (data := Path(sys.base_prefix, "share", "proj")).is_dir() and "PROJ_DATA" not in os.environ:
        monkeypatch.setenv("PROJ_DATA", str(data))
    return importlib.import_module("pyproj")
