"""Follow the tutorial in desktop QGIS on a virtual display, and save its pictures in the folder given."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

from package import build

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        walk = Path(__file__).with_name("tutorial_walk.py")
        settings = [
            f"EQLAYER_ZIP={build(Path(profile))}",
            f"EQLAYER_PICTURES={Path(sys.argv[1]).resolve()}",
            "PATH=/usr/bin:/bin",
        ]
        qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", profile, "--code", str(walk)]
        screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x900x24"]
        sys.exit(subprocess.run(["env", *settings, *screen, *qgis], timeout=300, check=False).returncode)
