import sys

import pytest
import support  # noqa: F401  It makes the checkout importable as eqlayer.


def pytest_sessionfinish(session, exitstatus):
    session.config.exit_status = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """QGIS can crash while Python shuts down, which would hide the verdict."""
    if "support.toolbox" in sys.modules and hasattr(config, "exit_status"):
        sys.modules["support.toolbox"].leave(config.exit_status)
