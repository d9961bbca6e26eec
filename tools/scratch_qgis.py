"""The real qgis_process, in a scratch profile with the plugin installed from its zip."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from install import install


class ScratchQgis:
    def __init__(self, folder: Path) -> None:
        # The QGIS that belongs to this Python, even from a venv, and not another one on the path.
        binaries = str(Path(sys.base_prefix, "bin"))
        # Debian 12's qgis_process wrapper passes an option that its own program rejects.
        found = (shutil.which(name, path=binaries) for name in ("qgis_process.bin", "qgis_process"))
        self._program = next(filter(None, found), "qgis_process")
        runtime = folder / "runtime"
        runtime.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.environment = {
            "QT_QPA_PLATFORM": "offscreen",
            "XDG_RUNTIME_DIR": str(runtime),
            **os.environ,
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            # QGIS's embedded Python finds its library by the first python3 on the path.
            "PATH": os.pathsep.join([binaries, os.environ.get("PATH", "")]),
        }
        self.plugin = install(folder / "profiles" / "default")
        self.call("plugins", "enable", "eqlayer")

    def call(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        command = [self._program, *arguments]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True, check=False)

    def run(self, algorithm: str, **parameters: object) -> dict[str, Any]:
        """The results of an algorithm id or a model file."""
        done = self.call("--json", "run", algorithm, "--", *(f"{name}={value}" for name, value in parameters.items()))
        if done.returncode:
            raise RuntimeError(done.stdout + done.stderr)
        return dict(json.loads(done.stdout)["results"])
