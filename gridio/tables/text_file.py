"""The lines of a text file, whatever its compression, encoding and line ends."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any, Callable

from ...core import InputError
from ...core.runtime.progress import Progress, silent

PACKERS: dict[bytes, Callable[[Any], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
PACKED_ENDINGS = (".gz", ".bz2", ".xz")
# UTF-32's mark begins like UTF-16's, so it comes first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
LEGACY = "cp1252"
# Loggers leave a few such bytes in their text. Other files are full of them.
CONTROL = re.compile(b"[\0-\x08\x0e-\x19]")
MAX_CONTROL_SHARE = 0.03
SNIFFED_BYTES = 2**20
LINES_PER_REPORT = 10_000
NOT_TEXT = "'{name}' is not a text file. Export the readings from their program as CSV or XYZ."


@dataclass(frozen=True)
class TextFile:
    """A file, or the `member` of a zip archive."""

    path: Path
    member: str = ""

    @property
    def name(self) -> PurePath:
        """Without the ending of any compression."""
        name = PurePath(self.member or self.path.name)
        return name.with_suffix("") if name.suffix.lower() in PACKED_ENDINGS else name

    def sibling(self, ending: str) -> TextFile | None:
        """Return the file of the same name with this ending in any case, or None."""
        others = _members(self.path) if self.member else map(TextFile, sorted(self.path.parent.iterdir()))
        wanted = str(self.name.with_suffix(ending)).lower()
        return next((other for other in others if str(other.name).lower() == wanted), None)

    def encoding(self) -> str:
        """Return Python's name for the text's encoding. Raise if the file is not text."""
        with ExitStack() as stack:
            head = self._opened(stack)[1].read(SNIFFED_BYTES)
        for mark, name in MARKS:
            if head.startswith(mark):
                return name
        for name, high_bytes, low_bytes in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
            if high_bytes.count(0) > 0.8 * len(high_bytes) and not low_bytes.count(0):
                return name
        if len(CONTROL.findall(head.rstrip(b"\0"))) > MAX_CONTROL_SHARE * len(head):
            raise InputError(NOT_TEXT.format(name=self.name.name))
        try:
            codecs.getincrementaldecoder("utf-8")().decode(head)
        except UnicodeDecodeError:
            return LEGACY
        return "utf-8"

    def lines(self, progress: Progress = silent) -> Iterator[str]:
        """Yield the lines of text, unpacked and decoded."""
        try:
            encoding, size = self.encoding(), self.path.stat().st_size
            with ExitStack() as stack:
                raw, unpacked = self._opened(stack)
                for count, line in enumerate(stack.enter_context(io.TextIOWrapper(unpacked, encoding, "replace"))):
                    if count % LINES_PER_REPORT == 0:
                        progress(raw.tell() / size)
                    yield line.replace("\0", "").rstrip("\n\x1a").lstrip("\ufeff")
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile):
            raise InputError(f"The archive '{self.path.name}' is cut short or damaged. Copy it again.") from None

    def _opened(self, stack: ExitStack) -> tuple[IO[bytes], IO[bytes]]:
        raw = stack.enter_context(self.path.open("rb"))
        stream: Any = raw
        if self.member:
            try:
                stream = stack.enter_context(stack.enter_context(zipfile.ZipFile(raw)).open(self.member))
            except (RuntimeError, NotImplementedError):
                raise InputError(f"'{self.path.name}' has a password or a rare compression. Unpack it first.") from None
        head = stream.peek(6)
        unpack = next((unpack for magic, unpack in PACKERS.items() if head.startswith(magic)), None)
        return raw, stack.enter_context(unpack(stream)) if unpack else stream


def find_text(path: str) -> TextFile:
    """The file itself, or the one table in a zip archive."""
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no file '{path}'. Choose a text file of readings.")
    if not zipfile.is_zipfile(file):
        return TextFile(file)
    members = _members(file)
    if any(one.member in ("[Content_Types].xml", "mimetype") for one in members):
        raise InputError(f"'{file.name}' is a spreadsheet. Save it as CSV.")
    for endings in ((".dfn",), (".csv", ".xyz", ".dat", ".tsv"), (".txt", ".asc")):
        tables = [one for one in members if one.name.suffix.lower() in endings]
        if tables:
            break
    tables = tables or members
    if len(tables) != 1:
        names = ", ".join(one.member for one in tables[:5])
        raise InputError(f"'{file.name}' holds {len(tables)} tables ({names}). Unpack it, and choose one.")
    return tables[0]


def has_mixed_line_ends(path: str) -> bool:
    """Lone carriage returns among line feeds, of which QGIS's own reader sees only one kind."""
    returns = feeds = False
    with open(path, encoding="latin-1", newline="") as file:
        for line in file:
            if "\0" in line:
                return False
            returns, feeds = returns or line.endswith("\r"), feeds or line.endswith("\n")
    return returns and feeds


def _members(path: Path) -> list[TextFile]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    return [TextFile(path, name) for name in names]
