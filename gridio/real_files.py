"""The files on disk behind a dataset's name."""

from __future__ import annotations

import html
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Named as the whole file with this added: statistics, pyramids, masks and Geosoft's notes.
APPENDED = (".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".gi", "-wal", "-shm", "-journal")
# Named as the file with these in place of its own ending.
PARTS = {
    ".asc": (".prj",),
    ".bil": (".hdr", ".prj", ".stx", ".blw", ".clr"),
    ".csv": (".csvt", ".prj"),
    ".ers": ("",),
    ".flt": (".hdr", ".prj", ".stx"),
    ".gml": (".xsd", ".gfs"),
    ".img": (".ige", ".rrd", ".rde"),
    ".mif": (".mid",),
    ".rst": (".rdc", ".ref"),
    ".sdat": (".sgrd", ".mgrd", ".prj"),
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".tab": (".dat", ".id", ".map", ".ind"),
    ".tif": (".tfw",),
    ".tiff": (".tfw",),
    ".xyz": (".prj",),
}
_ARCHIVES = re.compile(r"^(/vsi(zip|gzip|tar|7z|rar)/\{?)+")
_VRT_SOURCE = re.compile(r"<(?:SourceFilename|SourceDataset|SrcDataSource)\b[^>]*>([^<]+)<", re.IGNORECASE)


def real_files(name: str) -> list[Path]:
    """Return the dataset's file, its sidecars, and those of a VRT's sources at any depth, as far as they exist."""
    found: dict[Path, None] = {}
    waiting = [(name, Path())]
    while waiting:
        name, folder = waiting.pop()
        file = container(name, folder) or container(name)
        if file is None:
            waiting += [(source, folder) for source in _vrt_sources(name)]
        elif file not in found:
            found.update(dict.fromkeys(filter(os.path.isfile, [file, *sidecars(file), Path(f"{file}.xml")])))
            if file.suffix.lower() == ".vrt":
                waiting += [(source, file.parent) for source in _vrt_sources(file.read_text("utf-8", "replace"))]
    return list(found)


def container(name: str, folder: Path = Path()) -> Path | None:
    """Return the file that holds a dataset, or None. The name may be an archive's member, or like NETCDF:"a.nc":tmi."""
    for text in _possible_paths(name):
        path = folder / _ARCHIVES.sub("", text)
        inside = Path(str(path).replace("}", "")).parents if _ARCHIVES.match(text) else ()
        for candidate in (path, *inside):
            if os.path.isfile(candidate):
                return Path(os.path.realpath(candidate))
    return None


def sidecars(path: Path) -> list[Path]:
    """Return the paths that a dataset of this name may use beside its own."""
    endings = PARTS.get(path.suffix.lower(), ())
    endings += tuple(map(str.upper, endings)) if path.suffix.isupper() else ()
    return [*(Path(f"{path}{ending}") for ending in APPENDED), *(path.with_suffix(ending) for ending in endings)]


def same_file(one: Path, other: Path) -> bool:
    """Return whether two paths lead to one file.

    Network drives may give every file one number, so size and time must agree too, and without numbers the name.
    """
    names = [os.path.realpath(path) for path in (one, other)]
    if len(set(map(str.casefold, names) if sys.platform in ("win32", "darwin") else names)) == 1:
        return True
    try:
        first, second = os.stat(one), os.stat(other)
    except OSError:
        return False
    alike = all(
        getattr(first, fact) == getattr(second, fact) for fact in ("st_ino", "st_dev", "st_size", "st_mtime_ns")
    )
    return alike and (first.st_ino != 0 or one.name.casefold() == other.name.casefold())


def _possible_paths(name: str) -> Iterator[str]:
    yield name
    if name.startswith("vrt://"):
        yield name.removeprefix("vrt://").partition("?")[0]
    elif re.match(r"\w{2,}:", name):
        # A path may hold colons of its own, after a drive's letter.
        pieces = name.replace('"', "").split(":")[1:]
        yield from (
            ":".join(pieces[start:end]) for start in range(len(pieces)) for end in range(len(pieces), start, -1)
        )


def _vrt_sources(text: str) -> list[str]:
    return [html.unescape(source).strip() for source in _VRT_SOURCE.findall(text)]
