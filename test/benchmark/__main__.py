"""make benchmark ARGS="flown lines". Without names, it runs all but `large` and `many_points`."""

import importlib
import os
import platform
import sys
import warnings

import numpy as np
import scipy
from support import ROOT

warnings.simplefilter("ignore", FutureWarning)
folder = ROOT / "build" / "benchmark"
folder.mkdir(parents=True, exist_ok=True)
print(f"{os.cpu_count()} cores, {platform.machine()}, numpy {np.__version__}, scipy {scipy.__version__}")
for name in sys.argv[1:] or [
    "flown",
    "lines",
    "raw_logs",
    "remanence",
    "rocks",
    "rocks_speed",
    "accuracy",
    "steadiness",
    "ablation",
    "filters",
    "gridding",
    "speed",
    "line_files",
    "everyday",
    "drone_log",
]:
    print(f"\n## {name}\n")
    importlib.import_module(f"benchmark.{name}").main(folder)
if "support.toolbox" in sys.modules:
    sys.modules["support.toolbox"].leave(0)
