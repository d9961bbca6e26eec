"""Write dist/eqlayer-<version>.zip for QGIS's "Install from ZIP". Needs only Python."""

from __future__ import annotations

import configparser
import zipfile
from pathlib import Path

from manual import pages

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = (
    "__init__.py",
    "plugin.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "CITATION.cff",
    "algorithms/**/*.py",
    "api/**/*.py",
    "core/**/*.py",
    "core/layer/learned/*.npz",
    "core/physics/*.shc",
    "gridio/**/*.py",
    "icons/*.svg",
    "models/*.model3",
)


def build(folder: Path = ROOT / "dist") -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"eqlayer-{metadata['general']['version']}.zip"
    files = {file.relative_to(ROOT).as_posix(): file.read_bytes() for pattern in SHIPPED for file in ROOT.glob(pattern)}
    files.update((f"help/{name}", content) for name, content in pages(ROOT))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in sorted(files.items()):
            # A bare entry has a fixed date, so the same source gives the same zip.
            entry = zipfile.ZipInfo(f"eqlayer/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    print(build())
