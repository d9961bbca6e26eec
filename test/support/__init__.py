"""What the tests and the benchmarks share. Importing it makes the checkout `eqlayer`, unless pip has installed that."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

if importlib.util.find_spec("eqlayer") is None:
    _spec = importlib.util.spec_from_file_location(
        "eqlayer", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
    )
    sys.modules["eqlayer"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["eqlayer"])
