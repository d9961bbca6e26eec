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
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path, PurePath
from typing import IO, Any, Callable

import numpy as np

from ...core import InputError
from ...core.runtime.progress import Progress, silent
from .limits import MAX_BYTES, MAX_ROW_CHARACTERS, TooLarge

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
HEAD_LINES = 2000
HEAD_CHARACTERS = 300_000
LINES_PER_REPORT = 1000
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
        with self._opened() as (_, unpacked):
            head = unpacked.read(SNIFFED_BYTES)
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
        """Yield the lines of text, unpacked and decoded. Raise at one that is too long."""
        encoding, size = self.encoding(), self.path.stat().st_size
        with self._opened() as (raw, unpacked), io.TextIOWrapper(unpacked, encoding, "replace") as text:
            for count, line in enumerate(iter(partial(text.readline, MAX_ROW_CHARACTERS + 1), "")):
                if count % LINES_PER_REPORT == 0:
                    progress(raw.tell() / size)
                line = line.replace("\0", "").rstrip("\n\x1a\a")
                if len(line) > MAX_ROW_CHARACTERS:
                    raise TooLarge(
                        f"Line {count + 1:,} of '{self.name.name}' has more than {MAX_ROW_CHARACTERS:,} characters. "
                        "Export a table with one reading in each row, and only the channels that you need."
                    )
                yield line.lstrip("\ufeff")

    def head(self) -> list[str]:
        """Return the first lines: enough to show the layout, and few enough to be read at once."""
        head, length = [], 0
        for line in islice(self.lines(), HEAD_LINES):
            head.append(line)
            length += len(line)
            if length > HEAD_CHARACTERS:
                break
        return head

    def is_longer(self, lines: int, progress: Progress = silent) -> bool:
        """Return whether the text has more lines than this, without decoding it. Raise if it is too large."""
        size, feeds, returns = 0, 0, 0
        with self._opened() as (raw, unpacked):
            least = 0 if self.member else self.path.stat().st_size
            while max(feeds, returns) <= lines and (block := unpacked.read(SNIFFED_BYTES)):
                progress(raw.tell() / self.path.stat().st_size)
                codes, size = np.frombuffer(block, np.uint8), size + len(block)
                feeds, returns = feeds + np.count_nonzero(codes == 10), returns + np.count_nonzero(codes == 13)
                if max(size, least) > MAX_BYTES:
                    raise TooLarge(
                        f"'{self.name.name}' holds more than {MAX_BYTES // 10**9} GB of text. Split the survey, or "
                        "export only the channels that you need."
                    )
        return max(feeds, returns) > lines

    @contextmanager
    def _opened(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The file as it is on the disk, and its text's bytes."""
        try:
            with ExitStack() as stack:
                raw = stack.enter_context(self.path.open("rb"))
                stream: Any = stack.enter_context(self._member_of(raw)) if self.member else raw
                head = stream.peek(6)
                unpack = next((unpack for magic, unpack in PACKERS.items() if head.startswith(magic)), None)
                yield raw, stack.enter_context(unpack(stream)) if unpack else stream
        except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile):
            raise InputError(f"The archive '{self.path.name}' is cut short or damaged. Copy it again.") from None

    def _member_of(self, archive: IO[bytes]) -> IO[bytes]:
        try:
            return zipfile.ZipFile(archive).open(self.member)
        except (RuntimeError, NotImplementedError):
            raise InputError(f"'{self.path.name}' has a password or a rare compression. Unpack it first.") from None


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
        for line in iter(partial(file.readline, MAX_ROW_CHARACTERS), ""):
            if "\0" in line:
                return False
            returns, feeds = returns or line.endswith("\r"), feeds or line.endswith("\n")
    return returns and feeds


def _members(path: Path) -> list[TextFile]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    return [TextFile(path, name) for name in names]
