"""Put the plugin in a QGIS profile: python3 tools/install.py [profile name]."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from package import build


def profile_folder(name: str) -> Path:
    if "QGIS_CUSTOM_CONFIG_PATH" in os.environ:
        return Path(os.environ["QGIS_CUSTOM_CONFIG_PATH"], "profiles", name)
    data = {"win32": os.environ.get("APPDATA"), "darwin": "~/Library/Application Support"}.get(sys.platform)
    settings = Path(data or os.environ.get("XDG_DATA_HOME") or "~/.local/share", "QGIS").expanduser()
    return settings / ("QGIS4" if (settings / "QGIS4").is_dir() else "QGIS3") / "profiles" / name


def install(profile: Path) -> Path:
    target = profile / "python" / "plugins" / "eqlayer"
    if target.is_symlink() or (target / ".git").exists():
        sys.exit(f"{target} is a link or a git clone, and is left as it is. Update it, or remove it first.")
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(build(Path(folder))) as archive:
        shutil.rmtree(target, ignore_errors=True)
        archive.extractall(target.parent)
    return target


if __name__ == "__main__":
    print(f"Installed in {install(profile_folder(sys.argv[1] if sys.argv[1:] else 'default'))}")
    print("Restart QGIS, and tick EqLayer under Plugins > Manage and Install Plugins > Installed.")
